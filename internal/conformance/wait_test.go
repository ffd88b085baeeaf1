package conformance_test

import (
	"context"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/spin"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/locks"
	"github.com/sparcle/sparcle/waitalg"
)

const year = 365 * 24 * time.Hour

func (w wait) forAYear(t thread) error { return testkit.Briefly(t, year, w.call) }

// A year passes in a bubble only if nothing spins, and passes quickly only if nothing ticks.
func TestNoWaitUsesTheCPUOrStallsAFakeClock(t *testing.T) {
	eachWait(t, func(t *testing.T, w wait) {
		synctest.Test(t, func(t *testing.T) {
			p, err := contexts.NewPool(contexts.Config{Processors: 2})
			require.NoError(t, err)
			callers := []func() error{func() error { return p.Run(t.Context(), w.forAYear) }}
			if !w.spawns {
				callers = append(callers, func() error { return w.forAYear(nil) })
			}
			for _, call := range callers {
				start := time.Now()
				assert.ErrorIs(t, call(), context.DeadlineExceeded)
				assert.GreaterOrEqual(t, time.Since(start), year)
			}
			require.NoError(t, p.Close())
		})
	})
}

func TestNoWaitStallsVirtualTime(t *testing.T) {
	const hours, cyclesInAnHour = 1000, 3600 * 33e6
	eachWait(t, func(t *testing.T, w wait) {
		for _, policy := range testkit.Policies() {
			m := testkit.Machine(t, hwmodel.Config{Wait: policy})
			err := m.Run(t.Context(), func(th thread) error { return testkit.Briefly(th, hours*time.Hour, w.call) })
			require.ErrorIs(t, err, context.DeadlineExceeded, policy)
			assert.InDelta(t, hours*cyclesInAnHour, m.Report().Cycles, 1e5, policy)
		}
	})
}

// The policy would spin for days, and the bubble's clock would stand still meanwhile.
func TestNoWaitSpinsOnOneCPU(t *testing.T) {
	stubborn := waitalg.TwoPhase(waitalg.Spin, 1e12)
	defer spin.Refresh()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	eachWait(t, func(t *testing.T, w wait) {
		synctest.Test(t, func(t *testing.T) {
			p, err := contexts.NewPool(contexts.Config{Processors: 2, Wait: stubborn})
			require.NoError(t, err)
			assert.ErrorIs(t, p.Run(t.Context(), w.forAYear), context.DeadlineExceeded)
			require.NoError(t, p.Close())
		})
	})
}

// No pool tells a guest that the limit has changed. It learns when it next parks.
func TestAGuestStopsSpinningOnOneCPU(t *testing.T) {
	defer spin.Refresh()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	testkit.Eventually(t, "a guest has noticed the new limit", func() bool {
		require.ErrorIs(t, testkit.Briefly(nil, time.Millisecond, testkit.Forever), context.DeadlineExceeded)
		return !spin.Useful()
	})
	synctest.Test(t, func(t *testing.T) {
		var e locks.Event
		require.NoError(t, e.SetPolicy(waitalg.TwoPhase(waitalg.Spin, 1e12)))
		assert.ErrorIs(t, testkit.Briefly(nil, year, e.Wait), context.DeadlineExceeded)
	})
}

// A wait that polled would be held back by the search, which would then not be complete.
func TestNoWaitExhaustsASearch(t *testing.T) {
	eachWait(t, func(t *testing.T, w wait) {
		for _, policy := range []waitalg.Policy{{}, waitalg.Always(waitalg.Spin)} {
			s := hwmodel.Search{Strategy: hwmodel.Exhaustive, Runs: 5000, Steps: 400, Punctual: true, Wait: policy, Grace: testkit.Patience}
			result, err := hwmodel.Explore(t.Context(), s, func(th thread) error {
				assert.ErrorIs(t, w.forAYear(th), context.DeadlineExceeded)
				return nil
			})
			require.NoError(t, err, policy)
			assert.True(t, result.Complete, "%v: incomplete after %d runs", policy, result.Runs)
		}
	})
}

func TestADeadlockInAnyWaitIsCleanedUp(t *testing.T) {
	eachWait(t, func(t *testing.T, w wait) {
		var begun, unwound atomic.Int64
		program := func(th thread) error {
			begun.Add(1)
			defer unwound.Add(1)
			return w.call(th)
		}
		require.ErrorIs(t, testkit.Machine(t, hwmodel.Config{Grace: -1}).Run(t.Context(), program), hwmodel.ErrDeadlock)
		_, err := hwmodel.Explore(t.Context(), hwmodel.Search{Grace: testkit.Patience}, program)
		require.ErrorIs(t, err, hwmodel.ErrDeadlock)
		assert.Equal(t, begun.Load(), unwound.Load())
	})
	goleak.VerifyNone(t)
}

func explode() { panic(errBoom) }

func TestNoWaitHidesASiblingsPanic(t *testing.T) {
	runners := []contexts.Runner{testkit.Pool(t, contexts.Config{Processors: 1, Contexts: 1}), testkit.Machine(t, hwmodel.Config{})}
	eachWait(t, func(t *testing.T, w wait) {
		for _, r := range runners {
			var waited error
			err := r.Run(t.Context(), func(th thread) error {
				th.Go(func(th thread) error {
					assert.NoError(t, th.Sleep(time.Millisecond))
					explode()
					return nil
				})
				waited = w.call(th)
				return waited
			})
			var p *contexts.PanicError
			require.ErrorAs(t, err, &p)
			assert.Equal(t, errBoom, p.Value)
			assert.Contains(t, string(p.Stack), "explode")
			assert.ErrorIs(t, waited, context.Canceled)
		}
	})
}
