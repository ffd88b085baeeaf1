package workload

import (
	"context"
	"fmt"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/jstruct"
)

func wavefrontWorkload() Workload {
	return Workload{
		Name: "wavefront", About: "the edit distance of two strings, in tiles whose edges are J-structures",
		Unit: "letters in each string", Simulated: 512, Fine: 1024, Coarse: 4096, Least: 1, Most: 1 << 14,
		prepare: prepareWavefront,
	}
}

const (
	wavefrontTiles  = 32   // on a side, though there are more strips for more threads
	wavefrontStrips = 1024 // at most
	cyclesPerEntry  = 12   // 2 loads, 8 operations, a store, a branch
)

// A wavefront is the table of distances between the prefixes of two strings. It is cut
// into strips of rows, and those into tiles. A tile needs the bottom row of the one above.
type wavefront struct {
	a, b          *contexts.Array[byte]
	strips, tiles int
	below         []*jstruct.J[int32] // the rows between strips; a run that succeeds leaves them empty
}

func newWavefront(n, threads int) *wavefront {
	w := &wavefront{
		a: contexts.NewArray[byte](n, contexts.Interleaved), b: contexts.NewArray[byte](n, contexts.Interleaved),
		strips: min(n, max(wavefrontTiles, threads), wavefrontStrips), tiles: min(n, wavefrontTiles),
	}
	w.a.SetName("first string")
	w.b.SetName("second string")
	for i := range n {
		w.a.Store(nil, i, "ACGT"[scramble(i)%4])
		w.b.Store(nil, i, "ACGT"[scramble(n+i)%4])
	}
	return w
}

// editTile turns row from the distances above a tile into its last ones, and edge from
// those on its left into its rightmost. Edge begins one row higher than the tile.
func editTile(a, b []byte, row, edge []int32) {
	b = b[:len(row)]
	corner := edge[0]
	edge[0] = row[len(row)-1]
	for i, letter := range a {
		diagonal, left := corner, edge[i+1]
		corner = left
		for j, above := range row {
			if letter != b[j] {
				diagonal++
			}
			left = min(left+1, min(above+1, diagonal))
			row[j], diagonal = left, above
		}
		edge[i+1] = left
	}
}

// countFrom fills s with first, first+1, and so on: the distances from the empty string.
func countFrom(s []int32, first int) []int32 {
	for i := range s {
		s[i] = int32(first + i)
	}
	return s
}

// strip computes a strip from left to right. Take returns the distances above some
// columns, and give is passed the same slice when it holds the strip's last.
func (w *wavefront) strip(t *contexts.Thread, s int, take func(lo, hi int) ([]int32, error), give func(lo int, row []int32) error) error {
	top, bottom := shareOf(w.a.Len(), s, w.strips)
	edge := countFrom(make([]int32, 1+bottom-top, 1+bottom-top+16), top) // and a cache line to spare
	ctx := t.Context()
	for tile := range w.tiles {
		if err := ctx.Err(); err != nil {
			return err
		}
		lo, hi := shareOf(w.b.Len(), tile, w.tiles)
		row, err := take(lo, hi)
		if err != nil {
			return err
		}
		editTile(w.a.View(t, top, bottom), w.b.View(t, lo, hi), row, edge)
		t.Work(cyclesPerEntry * (bottom - top) * len(row))
		if err := give(lo, row); err != nil {
			return err
		}
	}
	return nil
}

// threads deals the strips out in turn. Each reads the J-structure above it, and then resets it.
func (w *wavefront) threads(ctx context.Context, r contexts.Runner, n int, last []int32) error {
	below := w.below
	w.below = nil
	for s := len(below); s < w.strips-1; s++ {
		below = append(below, jstruct.NewJ[int32](len(last)))
		below[s].SetName("rows")
	}
	err := runThreads(ctx, r, n, loosely(r, inTurn), func(t *contexts.Thread, s int) (err error) {
		buffer := make([]int32, len(last)/w.tiles+16)
		take := func(lo, hi int) ([]int32, error) {
			row := buffer[:hi-lo]
			if s == 0 {
				return countFrom(row, lo+1), nil
			}
			return row, below[s-1].ReadRange(t, lo, row)
		}
		give := func(lo int, row []int32) error {
			if s == w.strips-1 {
				copy(last[lo:], row)
				return nil
			}
			return below[s].WriteRange(t, lo, row)
		}
		for ; s < w.strips && err == nil; s += n {
			if err = w.strip(t, s, take, give); err == nil && s > 0 {
				err = below[s-1].Reset(t)
			}
		}
		return err
	})
	if err == nil {
		w.below = below
	}
	return err
}

// goroutines keeps one row, whose pieces the strips pass down by channels.
func (w *wavefront) goroutines(n int, row []int32) {
	countFrom(row, 1)
	below := make([]chan struct{}, w.strips)
	for s := range below {
		below[s] = make(chan struct{}, w.tiles)
	}
	runGoroutines(n, func(s int) {
		take := func(lo, hi int) ([]int32, error) {
			if s > 0 {
				<-below[s-1]
			}
			return row[lo:hi], nil
		}
		give := func(int, []int32) error {
			below[s] <- struct{}{}
			return nil
		}
		for ; s < w.strips; s += n {
			_ = w.strip(nil, s, take, give) // which cannot fail
		}
	})
}

func prepareWavefront(s Setup) (*Program, error) {
	w := newWavefront(s.Size, s.Threads)
	got, want := make([]int32, s.Size), countFrom(make([]int32, s.Size), 1)
	editTile(w.a.View(nil, 0, s.Size), w.b.View(nil, 0, s.Size), want, countFrom(make([]int32, 1+s.Size), 0))
	forget := func() { countFrom(got, -s.Size) }
	forget()
	return &Program{
		Run: func(ctx context.Context, r contexts.Runner) error { return w.threads(ctx, r, s.Threads, got) },
		Rivals: rivalsOfBothSizes("channels", s.Threads, func(n int) func() error {
			return func() error {
				w.goroutines(n, got)
				return nil
			}
		}),
		Check: func() error {
			defer forget()
			for j, d := range want {
				if got[j] != d {
					return fmt.Errorf("the distance to the first %d letters is %d, but the sequential one is %d", j+1, got[j], d)
				}
			}
			return nil
		},
	}, nil
}
