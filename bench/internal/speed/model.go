package speed

import (
	"context"
	"errors"
	"iter"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/locks"
)

func modelRows() []Row {
	pull := []Rival{{"an iter.Pull round trip", pullRoundTrips}}
	return []Row{
		{Name: "SimulatedAccess", Ops: 1 << 16, Target: 0.25, Ours: simulatedAccesses(64), Rivals: pull},
		{Name: "SimulatedAccess/one-word", Ops: 1 << 16, Ours: simulatedAccesses(1), Rivals: pull},
		{Name: "ExploredSchedule", Ops: 2000, Target: 0.2, Ours: exploredSchedules, Rivals: []Rival{{"a synctest.Test run", bubbles}}},
	}
}

// simulatedAccesses has each of 64 nodes add to some shared counters in turn, so that
// nearly every access is a remote miss. Building the machine is part of the work.
func simulatedAccesses(n int) func(*contexts.Pool, int) error {
	const nodes = 64
	return func(_ *contexts.Pool, ops int) error {
		m, err := hwmodel.New(hwmodel.Config{Processors: nodes})
		if err != nil {
			return err
		}
		counters := make([]contexts.Int64, n)
		err = m.Run(context.Background(), func(t *contexts.Thread) error {
			for p := range nodes {
				t.GoOn(p, func(t *contexts.Thread) error {
					for i := range (crowd{n: nodes}).part(ops, p) {
						counters[(p+7*i)%n].Add(t, 1)
					}
					return nil
				})
			}
			return nil
		})
		var sum int64
		for i := range counters {
			sum += counters[i].Load(nil)
		}
		return errors.Join(err, check(sum, int64(ops)))
	}
}

func pullRoundTrips(ops int) error {
	next, stop := iter.Pull(func(yield func(int) bool) {
		for i := 0; yield(i); {
			i++
		}
	})
	defer stop()
	last := -1
	for range ops {
		last, _ = next()
	}
	return check(last, ops-1)
}

// Three threads each add to a counter under a lock.
const adders = 3

func exploredSchedules(_ *contexts.Pool, ops int) error {
	result, err := hwmodel.Explore(context.Background(), hwmodel.Search{Runs: ops}, func(t *contexts.Thread) error {
		var (
			mu    locks.Mutex
			count int
		)
		g := t.NewGroup()
		for range adders {
			g.Go(func(t *contexts.Thread) error {
				mu.Lock(t)
				count++
				mu.Unlock(t)
				return nil
			})
		}
		return errors.Join(g.Wait(t), check(count, adders))
	})
	return errors.Join(err, check(result.Runs, ops))
}

func bubbles(ops int) (err error) {
	t := new(testing.T) // a bubble needs a parent, and uses next to nothing of it
	for i := 0; i < ops && err == nil; i++ {
		synctest.Test(t, func(*testing.T) {
			var (
				mu    sync.Mutex
				count int
				wg    sync.WaitGroup
			)
			for range adders {
				wg.Go(func() {
					mu.Lock()
					count++
					mu.Unlock()
				})
			}
			wg.Wait()
			err = check(count, adders)
		})
	}
	return err
}
