package workload

import (
	"math"
	"slices"

	"github.com/sparcle/sparcle/contexts"
)

// sequential returns the results and the changes, computed point by point.
func (s *stencil) sequential() (out, changes []float64) {
	n := s.n
	for a := range slices.Chunk(slices.Clone(s.source.View(nil, 0, s.source.Len())), n*n) {
		at := func(i, j int) float64 {
			if i < 0 || i >= n || j < 0 || j >= n {
				return 0
			}
			return a[i*n+j]
		}
		next, change := make([]float64, n*n), 0.0
		for range stencilSweeps {
			change = 0
			for i := range n {
				for j := range n {
					next[i*n+j] = float64(0.2 * (at(i, j) + at(i-1, j) + at(i+1, j) + at(i, j-1) + at(i, j+1)))
					change = max(change, math.Abs(next[i*n+j]-at(i, j)))
				}
			}
			a, next = next, a
		}
		out, changes = append(out, a...), append(changes, change)
	}
	return out, changes
}

// stencilChans is the post of a goroutine.
type stencilChans struct {
	shares  chan int
	borders [2]chan int
	to      [3]chan int

	// The first worker reduces for all.
	all              []stencilChans // if this is it
	changes, largest chan float64
}

func (c *stencilChans) share(*contexts.Thread) (int, error) { return <-c.shares, nil }

func (c *stencilChans) border(_ *contexts.Thread, side int) (int, error) {
	return <-c.borders[side], nil
}

func (c *stencilChans) send(_ *contexts.Thread, to int, p streamPiece[float64]) error {
	p.copy(nil)
	c.to[to] <- p.at
	return nil
}

func (*stencilChans) gathered(*contexts.Thread) error { return nil }

func (c *stencilChans) reduce(_ *contexts.Thread, change float64) (float64, error) {
	if c.all == nil {
		c.changes <- change
		return <-c.largest, nil
	}
	for range c.all[1:] {
		change = max(change, <-c.changes)
	}
	for w := 1; w < len(c.all); w++ {
		c.all[w].largest <- change
	}
	return change, nil
}

// byChannels is the same program with goroutines.
func (s *stencil) byChannels(workers int) func() error {
	parts := s.newParts(workers)
	return func() error {
		posts, changes := make([]stencilChans, workers), make(chan float64, workers)
		for w := range posts {
			posts[w] = stencilChans{
				shares: make(chan int, 1), borders: [2]chan int{make(chan int, 2), make(chan int, 2)},
				to: [3]chan int{stencilGather: make(chan int, 1)}, changes: changes, largest: make(chan float64, 1),
			}
			if w > 0 {
				posts[w].to[0], posts[w-1].to[1] = posts[w-1].borders[1], posts[w].borders[0]
			}
		}
		posts[0].all = posts
		runGoroutines(streamWorkers+workers, func(i int) {
			switch i {
			case streamDealer:
				for k := range s.matrices * workers {
					share := s.scatter(&parts[k%workers], k/workers)
					share.copy(nil)
					posts[k%workers].shares <- share.at
				}
			case streamCollector:
				for k := range s.matrices * workers {
					<-posts[k%workers].to[stencilGather]
				}
			default:
				_ = s.work(nil, parts, i-streamWorkers, &posts[i-streamWorkers]) // which cannot fail
			}
		})
		return nil
	}
}

// bySharing passes no messages and copies nothing: it forks goroutines for each sweep of
// shared matrices, from the source at first and into the results at last.
func (s *stencil) bySharing(workers int) func() error {
	n := s.n
	spare, changes := [2][]float64{make([]float64, n*n), make([]float64, n*n)}, make([]float64, workers)
	return func() error {
		for m := range s.matrices {
			src := s.source.View(nil, m*n*n, (m+1)*n*n)
			for k := range stencilSweeps {
				dst := spare[k%2]
				if k == stencilSweeps-1 {
					dst = s.out.Edit(nil, m*n*n, (m+1)*n*n)
				}
				runGoroutines(workers, func(w int) {
					top, bottom := shareOf(n, w, workers)
					above, below := s.zeros, s.zeros
					if top > 0 {
						above = src[(top-1)*n:]
					}
					if bottom < n {
						below = src[bottom*n:]
					}
					changes[w] = s.rows(dst[top*n:], above, src[top*n:bottom*n], below)
				})
				src, s.changes[m] = dst, slices.Max(changes)
			}
		}
		return nil
	}
}
