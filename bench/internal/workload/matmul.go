package workload

import (
	"context"
	"math"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/contexts/vms/spawnsync"
	"github.com/sparcle/sparcle/futures"
)

// Both workloads multiply a dense matrix by another several times over. Each product is a
// fork and a join, with a task for each tile of the result.
func matmulWorkload() Workload {
	return matmulOn("matmul", "blocked matrix multiplication, with the spawn and sync plug-in", matmulSpawning)
}

func matmulFuturesWorkload() Workload {
	return matmulOn("matmul-futures", "blocked matrix multiplication, with futures", matmulForking)
}

func matmulOn(name, about string, run func(*contexts.Thread, *matmul, []matmulTile) error) Workload {
	return Workload{
		Name: name, About: about,
		Unit: "rows", Simulated: 32, Fine: 64, Coarse: 128, Least: 1, Most: 1296,
		prepare: func(s Setup) (*Program, error) {
			m := newMatmul(s.Size)
			want, tiles := m.sequential(), m.tiles(s.Threads)
			return &Program{
				Run: func(ctx context.Context, r contexts.Runner) error {
					return r.Run(ctx, func(t *contexts.Thread) error { return run(t, m, tiles) })
				},
				Rivals: rivalsOfBothSizes("sync.WaitGroup", s.Threads, m.goroutines),
				Check: func() error {
					defer clear(m.results[0].Edit(nil, 0, len(want)))
					defer clear(m.results[1].Edit(nil, 0, len(want)))
					return compareFloats("the product", m.result(m.products-1).View(nil, 0, len(want)), want, 1e-9)
				},
			}, nil
		},
	}
}

func matmulSpawning(t *contexts.Thread, m *matmul, tiles []matmulTile) error {
	return spawnsync.Run(t, nil, func(t *contexts.Thread, f *spawnsync.Frame) error {
		for k := range m.products {
			m.spawn(t, f, k, tiles)
			if err := f.Sync(t); err != nil {
				return err
			}
		}
		return nil
	})
}

// spawn computes the first of some tiles, and has a thread of its own compute each other. It
// halves them, so that a thief takes whole rows, which it then keeps from product to product.
func (m *matmul) spawn(t *contexts.Thread, f *spawnsync.Frame, k int, tiles []matmulTile) {
	for n := len(tiles); n > 1; n /= 2 {
		half := tiles[n/2 : n]
		f.Spawn(t, func(t *contexts.Thread, f *spawnsync.Frame) error {
			m.spawn(t, f, k, half)
			return nil
		})
	}
	m.multiply(t, k, &tiles[0])
}

func matmulForking(t *contexts.Thread, m *matmul, tiles []matmulTile) error {
	for k := range m.products {
		if err := futures.For(t, len(tiles), func(t *contexts.Thread, i int) error {
			m.multiply(t, k, &tiles[i])
			return nil
		}); err != nil {
			return err
		}
	}
	return nil
}

func (m *matmul) goroutines(n int) func() error {
	tiles := m.tiles(n)
	return func() error {
		for k := range m.products {
			runGoroutines(len(tiles), func(i int) { m.multiply(nil, k, &tiles[i]) })
		}
		return nil
	}
}

const (
	matmulTerms    = 1 << 27 // in a whole run, unless that would be less than one product,
	matmulProducts = 32      // or more than this many
)

// A matmul is the chain of products first × right × right × ⋯, of n × n matrices stored by rows.
type matmul struct {
	n, products  int
	first, right *contexts.Array[float64]
	results      [2]*contexts.Array[float64] // in turn
}

func newMatmul(n int) *matmul {
	matrix := func(name string) *contexts.Array[float64] {
		a := contexts.NewArray[float64](n*n, contexts.Interleaved)
		a.SetName(name)
		return a
	}
	m := &matmul{n: n, products: min(max(matmulTerms/n/n/n, 1), matmulProducts), first: matrix("first"), right: matrix("right")}
	m.results = [...]*contexts.Array[float64]{matrix("even products"), matrix("odd products")}
	// Right is the cosine transform. Being orthogonal, it lets no mistake fade away.
	for i := range n {
		scale := math.Sqrt(float64(min(i+1, 2)) / float64(n))
		for j := range n {
			m.first.Store(nil, i*n+j, 1+scrambleFloat(i*n+j))
			m.right.Store(nil, i*n+j, scale*math.Cos(math.Pi*float64(i*(2*j+1))/float64(2*n)))
		}
	}
	return m
}

// result returns where product k is, or for -1 the first factor.
func (m *matmul) result(k int) *contexts.Array[float64] {
	if k < 0 {
		return m.first
	}
	return m.results[k%2]
}

// sequential returns the last product, by the definition.
func (m *matmul) sequential() []float64 {
	n := m.n
	left, right := m.first.View(nil, 0, n*n), m.right.View(nil, 0, n*n)
	for range m.products {
		product := make([]float64, n*n)
		for i := range n {
			for k, x := range left[i*n:][:n] {
				for j, y := range right[k*n:][:n] {
					product[i*n+j] += x * y
				}
			}
		}
		left = product
	}
	return left
}
