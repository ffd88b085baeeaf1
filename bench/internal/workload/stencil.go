package workload

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sparcle/sparcle/barriers"
	"github.com/sparcle/sparcle/contexts"
)

func stencilWorkload() Workload          { return Stencil(StreamOptions{}) }
func stencilDelegatedWorkload() Workload { return Stencil(StreamOptions{Delegate: true}) }

// Stencil returns a stencil on a stream. One thread scatters each matrix by rows, and one
// gathers the results. In every sweep a worker receives its neighbours' rows, computes its
// outer rows and sends them, computes its inner ones, and takes part in a reduction of the
// largest change.
func Stencil(o StreamOptions) Workload {
	about := "a five-point convolution of a stream of matrices, by message passing"
	if o.Delegate {
		about += ", with communicators"
	}
	return Workload{
		Name: o.name("stencil"), About: about,
		Unit: "points on a side", Simulated: 32, Fine: 112, Coarse: 512, Least: 1, Most: 1024,
		prepare: func(s Setup) (*Program, error) { return prepareStencil(s, o), nil },
	}
}

const (
	stencilSweeps = 16
	// A worker has a share of one matrix, one is in its channel, and one is being copied.
	stencilTargets = 3

	stencilCyclesPerPoint = 14 // 4 more loads, 4 additions, a product, 3 for the change, 2 for the loop
)

type stencilArray = *contexts.Array[float64]

// A stencil is the stream and its results.
type stencil struct {
	n, matrices int
	source, out stencilArray
	zeros       []float64 // the row beyond an edge
	changes     []float64 // the largest in the last sweep of each matrix
}

// stencilRow computes one row, and returns the largest change so far.
func stencilRow(dst, above, row, below []float64, change float64) float64 {
	dst, above, below = dst[:len(row)], above[:len(row)], below[:len(row)]
	left, centre := 0.0, row[0]
	for j := range row {
		right := 0.0
		if j+1 < len(row) {
			right = row[j+1]
		}
		v := float64(0.2 * (centre + above[j] + below[j] + left + right))
		if d := math.Abs(v - centre); d > change {
			change = d
		}
		dst[j], left, centre = v, centre, right
	}
	return change
}

// rows computes the rows of dst from those of src, which lie between above and below.
func (s *stencil) rows(dst, above, src, below []float64) (change float64) {
	for ; len(src) > s.n; dst, above, src = dst[s.n:], src[:s.n], src[s.n:] {
		change = stencilRow(dst, above, src[:s.n], src[s.n:], change)
	}
	return stencilRow(dst, above, src, below, change)
}

// A stencilPart is one worker's memory.
type stencilPart struct {
	lo, size int // its points in a matrix
	targets  stencilArray
	own      [3]stencilArray // two for the sweeps in turn, and one for the last
	// Two variables for the row of the neighbour above, and two for that of the one below.
	borders [2]stencilArray
}

func (s *stencil) newParts(workers int) []stencilPart {
	parts := make([]stencilPart, workers)
	array := func(n int) stencilArray { return contexts.NewArray[float64](n, contexts.FirstTouch) }
	for w := range parts {
		top, bottom := shareOf(s.n, w, workers)
		size := (bottom - top) * s.n
		parts[w] = stencilPart{
			top * s.n, size, array(stencilTargets * size),
			[3]stencilArray{array(size), array(size), array(size)}, [2]stencilArray{array(2 * s.n), array(2 * s.n)},
		}
	}
	return parts
}

// scatter is the copy of a share of matrix m to its worker.
func (s *stencil) scatter(p *stencilPart, m int) streamPiece[float64] {
	return streamPiece[float64]{from: s.source, lo: m*s.n*s.n + p.lo, to: p.targets, at: m % stencilTargets * p.size, n: p.size}
}

// A stencilPost is how a worker communicates. A side is 0 for above and 1 for below.
type stencilPost interface {
	share(t *contexts.Thread) (at int, err error)
	border(t *contexts.Thread, side int) (at int, err error)
	// send sends to the neighbour on a side, or to stencilGather. The elements are in use
	// until the next send there returns, or for a result until gathered does.
	send(t *contexts.Thread, to int, p streamPiece[float64]) error
	gathered(t *contexts.Thread) error
	reduce(t *contexts.Thread, change float64) (float64, error)
}

const stencilGather = 2

// work is worker w.
func (s *stencil) work(t *contexts.Thread, parts []stencilPart, w int, post stencilPost) error {
	p := &parts[w]
	for m := range s.matrices {
		src := p.targets
		at, err := post.share(t)
		if err == nil {
			err = s.sendBorders(t, parts, w, post, src, at, 0)
		}
		for k := 0; k < stencilSweeps && err == nil; k++ {
			dst := p.own[k%2]
			if k == stencilSweeps-1 {
				dst, err = p.own[2], post.gathered(t)
			}
			var change float64
			if err == nil {
				change, err = s.sweep(t, parts, w, post, dst, src, at, k)
			}
			if err == nil {
				change, err = post.reduce(t, change)
			}
			if src, at = dst, 0; w == 0 {
				s.changes[m] = change
			}
		}
		if err == nil {
			err = post.send(t, stencilGather, streamPiece[float64]{from: src, to: s.out, at: m*s.n*s.n + p.lo, n: p.size})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// sendBorders sends the outer rows of worker w, which begin at rows[at], for sweep k.
func (s *stencil) sendBorders(t *contexts.Thread, parts []stencilPart, w int, post stencilPost, rows stencilArray, at, k int) (err error) {
	for side, lo := range [2]int{at, at + parts[w].size - s.n} {
		if neighbour := w - 1 + 2*side; neighbour >= 0 && neighbour < len(parts) && err == nil {
			err = post.send(t, side, streamPiece[float64]{from: rows, lo: lo, to: parts[neighbour].borders[1-side], at: k % 2 * s.n, n: s.n})
		}
	}
	return err
}

// sweep is sweep k of worker w, whose rows begin at src[at]. The rows that it sends are next
// written two sweeps later, after another send to the same neighbour.
func (s *stencil) sweep(t *contexts.Thread, parts []stencilPart, w int, post stencilPost, dst, src stencilArray, at, k int) (change float64, err error) {
	n, size := s.n, parts[w].size
	from := src.View(t, at, at+size)
	compute := func(lo, hi int, above, below []float64) {
		change = max(change, s.rows(dst.Edit(t, lo, hi), above, from[lo:hi], below))
		t.Work(stencilCyclesPerPoint * (hi - lo))
	}
	// The inner rows hide the borders' journey, which for a new matrix has only just begun.
	if size > 2*n && k == 0 {
		compute(n, size-n, from, from[size-n:])
	}
	beyond := [2][]float64{s.zeros, s.zeros}
	for side, neighbour := range [2]bool{w > 0, w < len(parts)-1} {
		if neighbour {
			at, err := post.border(t, side)
			if err != nil {
				return 0, err
			}
			beyond[side] = parts[w].borders[side].View(t, at, at+n)
		}
	}
	if size == n {
		compute(0, n, beyond[0], beyond[1])
	} else {
		compute(0, n, beyond[0], from[n:])
		compute(size-n, size, from[size-2*n:], beyond[1])
	}
	if k+1 < stencilSweeps {
		err = s.sendBorders(t, parts, w, post, dst, 0, k+1)
	}
	if size > 2*n && k > 0 {
		compute(n, size-n, from, from[size-n:])
	}
	return change, err
}

// stencilLinks is the post of a thread.
type stencilLinks struct {
	party     int
	reduction *barriers.AllReduce[float64]
	shares    streamLink[float64]
	results   streamLink[float64]
	borders   [2]streamLink[float64]
	outlets   [3]*streamOutlet[float64]
}

func (l *stencilLinks) share(t *contexts.Thread) (int, error) { return l.shares.Recv(t) }

func (l *stencilLinks) border(t *contexts.Thread, side int) (int, error) {
	return l.borders[side].Recv(t)
}

func (l *stencilLinks) send(t *contexts.Thread, to int, p streamPiece[float64]) error {
	return l.outlets[to].send(t, p)
}

func (l *stencilLinks) gathered(t *contexts.Thread) error {
	return l.outlets[stencilGather].settle(t)
}

func (l *stencilLinks) reduce(t *contexts.Thread, change float64) (float64, error) {
	return l.reduction.Reduce(t, l.party, change)
}

func (s *stencil) threads(t *contexts.Thread, parts []stencilPart, o *StreamOptions) {
	links, reduction := make([]stencilLinks, len(parts)), barriers.NewAllReduce(len(parts), math.Max)
	reduction.SetName("reduction")
	for w := range links {
		links[w] = stencilLinks{
			party: w, reduction: reduction, shares: newStreamLink[float64]("shares", 1), results: newStreamLink[float64]("results", 1),
			borders: [2]streamLink[float64]{newStreamLink[float64]("borders", 2), newStreamLink[float64]("borders", 2)},
		}
	}
	o.start(t, streamDealer, -1, func(t *contexts.Thread) (err error) {
		for i := 0; i < s.matrices*len(parts) && err == nil; i++ {
			err = links[i%len(parts)].shares.Send(t, s.scatter(&parts[i%len(parts)], i/len(parts)))
		}
		return err
	})
	for w := range parts {
		o.start(t, streamWorkers+w, inBlocks(w, len(parts), t.Processors()), func(t *contexts.Thread) error {
			l := &links[w]
			return o.work(t, len(l.outlets), func(worker streamWorker) error {
				l.outlets[stencilGather] = newStreamOutlet(worker, l.results, 1)
				for side, neighbour := range [2]int{w - 1, w + 1} {
					if neighbour >= 0 && neighbour < len(parts) {
						l.outlets[side] = newStreamOutlet(worker, links[neighbour].borders[1-side], 1)
					}
				}
				return s.work(t, parts, w, l)
			})
		})
	}
	o.start(t, streamCollector, -1, func(t *contexts.Thread) (err error) {
		for i := 0; i < s.matrices*len(parts) && err == nil; i++ {
			_, err = links[i%len(parts)].results.Recv(t)
		}
		return err
	})
}

func prepareStencil(setup Setup, o StreamOptions) *Program {
	n := setup.Size
	matrices := streamLength(n*n/512, 1<<20/(n*n), stencilTargets+1)
	s := &stencil{
		n: n, matrices: matrices, zeros: make([]float64, n), changes: make([]float64, matrices),
		source: contexts.NewArray[float64](matrices*n*n, contexts.FirstTouch),
		out:    contexts.NewArray[float64](matrices*n*n, contexts.FirstTouch),
	}
	s.source.SetName("source")
	s.out.SetName("results")
	for i := range s.source.Len() {
		s.source.Store(nil, i, scrambleFloat(i))
	}
	want, wantChanges := s.sequential()
	parts := s.newParts(min(setup.Threads, n))
	return &Program{
		Run: func(ctx context.Context, r contexts.Runner) error {
			return r.Run(ctx, func(t *contexts.Thread) error {
				s.threads(t, parts, &o)
				return nil
			})
		},
		Rivals: slices.Concat(rivalsOfBothSizes("channels", len(parts), s.byChannels), rivalsOfBothSizes("shared matrices", len(parts), s.bySharing)),
		Check: func() error {
			out := s.out.Edit(nil, 0, s.out.Len())
			defer clear(out)
			defer clear(s.changes)
			return cmp.Or(compareFloats("the stream", out, want, 0), compareFloats("the changes", s.changes, wantChanges, 0))
		},
	}
}
