package workload

import (
	"context"
	"fmt"
	"sync"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/locks"
)

func mutexWorkload() Workload {
	return Workload{
		Name: "mutex", About: "threads compute, and now and then update a total under one lock",
		Unit: "steps in a round", Simulated: 64, Fine: 128, Coarse: 2048, Least: 1, Most: 1 << 16,
		prepare: prepareMutex,
	}
}

const (
	mutexSteps      = 1 << 24 // in a whole run, unless that would take more than mutexRounds
	mutexRounds     = 1 << 14
	mutexRoundsEach = 256 // at most, for each step in one, so that a small size is a short run
	mutexOdds       = 16  // one round in so many takes the lock
	mutexInside     = 2   // and holds it for this fraction of its steps
	// mutexTable is too large for a simulated cache. Without misses, a simulated thread would
	// keep its processor until it had to wait.
	mutexTable = 1 << 15

	cyclesPerStep  = 3  // a multiplication, an addition and a branch
	cyclesPerRound = 12 // to draw a number and test it
)

// A lottery is some rounds of computation, which may be shared out in any way.
type lottery struct {
	rounds, steps int
	table         *contexts.Array[uint64] // each round starts from a random element
}

// grind is computation that cannot be overlapped or left out.
//
//go:noinline
func grind(x uint64, steps int) uint64 {
	for range steps {
		x = x*6364136223846793005 + 1
	}
	return x
}

// play does what round k does alone, and reports whether it goes on to take the lock.
func (l lottery) play(t *contexts.Thread, k int) (x uint64, won bool) {
	draw := scramble(k)
	x = l.table.Load(t, int(draw/mutexOdds%mutexTable))
	t.Work(cyclesPerRound + cyclesPerStep*l.steps)
	return grind(x, l.steps), draw%mutexOdds == 0
}

// prize is what a round that holds the lock adds to the total.
func (l lottery) prize(x uint64) uint64 { return grind(x, l.steps/mutexInside) }

func (l lottery) threads(ctx context.Context, r contexts.Runner, n int) (uint64, error) {
	var shared struct {
		lock  locks.Mutex
		total contexts.Var[uint64]
	}
	shared.lock.SetName("lock")
	shared.total.SetName("total")
	err := runThreads(ctx, r, n, loosely(r, inBlocks), func(t *contexts.Thread, i int) error {
		for k, end := shareOf(l.rounds, i, n); k < end; k++ {
			x, won := l.play(t, k)
			if !won {
				continue
			}
			if err := shared.lock.Acquire(t); err != nil {
				return err
			}
			total := shared.total.Load(t)
			t.Work(cyclesPerStep * (l.steps / mutexInside))
			shared.total.Store(t, total+l.prize(x))
			shared.lock.Unlock(t)
		}
		return nil
	})
	return shared.total.Load(nil), err
}

func (l lottery) goroutines(n int) uint64 {
	var shared struct {
		lock  sync.Mutex
		total uint64
	}
	runGoroutines(n, func(i int) {
		for k, end := shareOf(l.rounds, i, n); k < end; k++ {
			if x, won := l.play(nil, k); won {
				shared.lock.Lock()
				shared.total += l.prize(x)
				shared.lock.Unlock()
			}
		}
	})
	return shared.total
}

func prepareMutex(s Setup) (*Program, error) {
	l := lottery{min(mutexRounds, mutexSteps/s.Size, mutexRoundsEach*s.Size), s.Size, contexts.NewArray[uint64](mutexTable, contexts.Interleaved)}
	l.table.SetName("table")
	for i := range mutexTable {
		l.table.Store(nil, i, scramble(-i))
	}
	var got, want uint64
	for k := range l.rounds {
		if x, won := l.play(nil, k); won {
			want += l.prize(x)
		}
	}
	return &Program{
		Run: func(ctx context.Context, r contexts.Runner) (err error) {
			got, err = l.threads(ctx, r, s.Threads)
			return err
		},
		Rivals: rivalsOfBothSizes("sync.Mutex", s.Threads, func(n int) func() error {
			return func() error {
				got = l.goroutines(n)
				return nil
			}
		}),
		Check: func() error {
			defer func() { got = 0 }()
			if got != want {
				return fmt.Errorf("the total is %d, but the sequential one is %d", got, want)
			}
			return nil
		},
	}, nil
}
