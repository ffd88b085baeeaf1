package conformance_test

import (
	"cmp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts/vms/monitor"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/locks"
)

// The holder yields, so that everyone else comes to queue behind it. A hand-over then
// unloads one thread and loads another, and must not do more as the queue grows.
func TestTheCostOfAHandOverIsBounded(t *testing.T) {
	const handOvers, mostCycles = 1024, 1500
	crowds := []int{2, 16, 64, 256}
	if testing.Short() {
		crowds = []int{256}
	}
	for name, newLock := range mutexes {
		t.Run(name, func(t *testing.T) {
			cost := func(contenders int) int64 {
				l, m := newLock(), testkit.Machine(t, hwmodel.Config{Processors: 2})
				require.NoError(t, m.Run(t.Context(), func(th thread) error {
					return testkit.Parallel(th, contenders, func(th thread, _ int) error {
						for range handOvers / contenders {
							l.Lock(th)
							th.Yield()
							l.Unlock(th)
						}
						return nil
					})
				}))
				return m.Report().Cycles / handOvers
			}
			for _, contenders := range crowds {
				assert.Less(t, cost(contenders), int64(mostCycles), "%d contenders", contenders)
			}
		})
	}
}

func TestARelockerDoesNotStarveAWaiterAtAMonitor(t *testing.T) {
	for _, policy := range testkit.Policies() {
		l, served, relocks := monitor.New(0), false, 0
		require.NoError(t, testkit.Machine(t, hwmodel.Config{Wait: policy}).Run(t.Context(), func(th thread) error {
			l.Lock(th)
			defer l.Unlock(th)
			th.GoOn(1, func(th thread) error {
				l.Lock(th)
				defer l.Unlock(th)
				served = true
				return nil
			})
			for ; !served && relocks < 1000; relocks++ {
				th.Work(5000)
				l.Unlock(th)
				l.Lock(th)
			}
			return nil
		}))
		assert.Equal(t, 1, relocks, policy)
	}
}

func TestBothModesCanBeTakenAfterATimeoutHasRacedARelease(t *testing.T) {
	for name, writes := range map[string][2]bool{
		"a writer behind a writer": {true, true}, "a reader behind a writer": {true, false}, "a writer behind a reader": {false, true},
	} {
		t.Run(name, func(t *testing.T) {
			s := hwmodel.Search{Strategy: hwmodel.Exhaustive, Grace: testkit.Patience}
			result, err := hwmodel.Explore(t.Context(), s, func(th thread) (err error) {
				var m locks.RWMutex
				modes := map[bool]locks.Lock{true: &m, false: m.RLocker()}
				holder, waiter := modes[writes[0]], modes[writes[1]]
				holder.Lock(th)
				g := th.NewGroup()
				g.Go(func(th thread) error { holder.Unlock(th); return nil })
				held, err := testkit.Impatiently(th, waiter.Acquire)
				if held {
					waiter.Unlock(th)
				}
				if err = cmp.Or(err, g.Wait(th), testkit.Expect("TryRLock", m.TryRLock(th), true)); err != nil {
					return err
				}
				m.RUnlock(th)
				return testkit.Expect("TryLock", m.TryLock(th), true)
			})
			require.NoError(t, err)
			assert.True(t, result.Complete)
		})
	}
}
