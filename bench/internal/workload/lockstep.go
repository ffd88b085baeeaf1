package workload

import (
	"context"
	"runtime"
	"sync"

	"github.com/sparcle/sparcle/barriers"
	"github.com/sparcle/sparcle/contexts"
)

// A lockstep program is a series of phases, each of which ends everywhere before the next
// begins. It may be called once for each part, or once for all: so it must change shared
// data only in its phases, and decide only by their sums.
type lockstep func(phaser) error

// A phase does one of the parts of some work, and returns that part's term of a sum.
type phase func(t *contexts.Thread, part, parts int) float64

// A phaser carries out phases.
type phaser interface {
	// do returns when every part is done. So does sum, with the total of the terms of all
	// phases since the last sum.
	do(phase) error
	sum(phase) (float64, error)
}

// alone runs l on the caller's goroutine.
func (l lockstep) alone() { _ = l(make(forkJoin, 1)) } // which cannot fail

// program returns l as a Program.
func (l lockstep) program(threads int, check func() error) *Program {
	rivals := rivalsOfBothSizes("sync.Cond barrier", threads, func(n int) func() error {
		return func() error {
			b := &sumBarrier{terms: make([]float64, n)}
			b.passed.L = &b.mu
			runGoroutines(n, func(i int) { _ = l(&condParty{b, i}) }) // which cannot fail
			return nil
		}
	})
	terms := make(forkJoin, min(threads, runtime.GOMAXPROCS(0)))
	return &Program{
		Run: func(ctx context.Context, r contexts.Runner) error {
			barrier := barriers.New(threads)
			barrier.SetName("barrier")
			total := barriers.NewAllReduce(threads, func(a, b float64) float64 { return a + b })
			total.SetName("sum")
			return runThreads(ctx, r, threads, inBlocks, func(t *contexts.Thread, i int) error {
				return l(&threadParty{t: t, part: i, parts: threads, barrier: barrier, total: total})
			})
		},
		Rivals: append(rivals, Rival{"WaitGroup, new goroutines in each phase", func() error { return l(terms) }}),
		Check:  check,
	}
}

// A threadParty is a thread that does one part of each phase.
type threadParty struct {
	t           *contexts.Thread
	part, parts int
	term        float64
	barrier     barriers.Barrier
	total       *barriers.AllReduce[float64]
}

func (p *threadParty) do(fn phase) error {
	p.term += fn(p.t, p.part, p.parts)
	return p.barrier.Wait(p.t, p.part)
}

func (p *threadParty) sum(fn phase) (float64, error) {
	term := p.term + fn(p.t, p.part, p.parts)
	p.term = 0
	return p.total.Reduce(p.t, p.part, term)
}

// A sumBarrier is the usual barrier of a condition variable, with a sum.
type sumBarrier struct {
	mu             sync.Mutex
	passed         sync.Cond
	arrived, round int
	terms          []float64
	total          float64
}

// A condParty is a goroutine that does one part of each phase.
type condParty struct {
	*sumBarrier
	part int
}

func (p *condParty) do(fn phase) error {
	p.meet(fn(nil, p.part, len(p.terms)), false)
	return nil
}

func (p *condParty) sum(fn phase) (float64, error) {
	return p.meet(fn(nil, p.part, len(p.terms)), true), nil
}

func (p *condParty) meet(term float64, summing bool) float64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.terms[p.part] += term
	round := p.round
	if p.arrived++; p.arrived == len(p.terms) {
		if summing {
			p.total = takeSum(p.terms)
		}
		p.arrived = 0
		p.round++
		p.passed.Broadcast()
	}
	for round == p.round {
		p.passed.Wait()
	}
	return p.total
}

// A forkJoin starts goroutines for the parts of each phase, and holds their terms.
type forkJoin []float64

func (terms forkJoin) do(fn phase) error {
	runGoroutines(len(terms), func(i int) { terms[i] += fn(nil, i, len(terms)) })
	return nil
}

func (terms forkJoin) sum(fn phase) (float64, error) {
	err := terms.do(fn)
	return takeSum(terms), err
}

// takeSum returns the total of some terms, and clears them.
func takeSum(terms []float64) (total float64) {
	for _, v := range terms {
		total += v
	}
	clear(terms)
	return total
}
