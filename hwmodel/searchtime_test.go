package hwmodel_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/locks"
)

func TestTimeoutsFireAtAwkwardMomentsUnlessPunctual(t *testing.T) {
	program := func(t *contexts.Thread) error {
		var e locks.Event
		t.Go(func(t *contexts.Thread) error {
			err := t.Sleep(time.Minute)
			e.Set(t)
			return err
		})
		return testkit.Briefly(t, time.Hour, e.Wait)
	}
	require.ErrorIs(t, found(t, hwmodel.Search{}, program), context.DeadlineExceeded)
	_, err := hwmodel.Explore(t.Context(), hwmodel.Search{Punctual: true}, program)
	require.NoError(t, err)
}

func TestPunctualSleepsOfOneLengthEndTogether(t *testing.T) {
	sleepers := func(apart time.Duration) func(*contexts.Thread) error {
		return func(t *contexts.Thread) error {
			var count contexts.Int64
			err := testkit.Parallel(t, 2, func(t *contexts.Thread, i int) error {
				err := t.Sleep(time.Second + time.Duration(i)*apart)
				count.Store(t, count.Load(t)+1)
				return err
			})
			if count.Load(t) != 2 {
				return errLostUpdate
			}
			return err
		}
	}
	s := hwmodel.Search{Strategy: hwmodel.Exhaustive, Punctual: true}
	require.ErrorIs(t, found(t, s, sleepers(0)), errLostUpdate)
	result, err := hwmodel.Explore(t.Context(), s, sleepers(1))
	require.NoError(t, err)
	assert.True(t, result.Complete)
}

// handingOver returns a program that gives the context of a timeout to a thread that is running
// already. It then writes a variable and cancels the context.
func handingOver(worker func(*contexts.Thread, context.Context, *contexts.Var[int]) error) func(*contexts.Thread) error {
	return func(t *contexts.Thread) error {
		var (
			slot   contexts.Pointer[context.Context]
			reason contexts.Var[int]
		)
		t.Go(func(t *contexts.Thread) error {
			if ctx := slot.Load(t); ctx != nil {
				return worker(t, *ctx, &reason)
			}
			return nil
		})
		request, cancel := t.WithTimeout(time.Hour)
		slot.Store(t, new(request.Context()))
		reason.Store(t, 1)
		cancel()
		return nil
	}
}

func TestAThreadMaySeeAContextJustBeforeItIsCancelled(t *testing.T) {
	f := found(t, hwmodel.Search{Strategy: hwmodel.Exhaustive}, handingOver(func(_ *contexts.Thread, ctx context.Context, _ *contexts.Var[int]) error {
		return testkit.Expect("that it is live", ctx.Err() == nil, false)
	}))
	assert.ErrorContains(t, f, "that it is live")
}

func TestCancellingOrdersOnlyThoseThatSeeIt(t *testing.T) {
	s := hwmodel.Search{Strategy: hwmodel.Exhaustive}
	for _, derived := range []bool{false, true} {
		result, err := hwmodel.Explore(t.Context(), s, handingOver(func(t *contexts.Thread, ctx context.Context, reason *contexts.Var[int]) error {
			if derived {
				var cancel context.CancelFunc
				ctx, cancel = context.WithCancel(ctx)
				defer cancel()
				t.Yield()
			}
			if errors.Is(ctx.Err(), context.Canceled) {
				reason.Load(t)
			}
			return nil
		}))
		require.NoError(t, err)
		assert.True(t, result.Complete)
	}

	// The first schedule shows this race, although the cancellation comes between the two.
	s.Runs = 1
	assert.ErrorIs(t, found(t, s, handingOver(func(t *contexts.Thread, _ context.Context, reason *contexts.Var[int]) error {
		reason.Load(t)
		return nil
	})), hwmodel.ErrRace)
}

func TestCancellingOrdersNothingThatComesAfterIt(t *testing.T) {
	assert.ErrorIs(t, found(t, hwmodel.Search{Strategy: hwmodel.Exhaustive, Punctual: true}, func(t *contexts.Thread) error {
		var v contexts.Var[int]
		brief, cancel := t.WithTimeout(time.Hour)
		brief.Go(func(t *contexts.Thread) error {
			_ = testkit.Forever(t)
			v.Load(t)
			return nil
		})
		cancel()
		v.Store(t, 1)
		return nil
	}), hwmodel.ErrRace)
}

func TestTheEndOfAGroupIsSeenThroughItsContext(t *testing.T) {
	program := func(then error) func(*contexts.Thread) error {
		return func(t *contexts.Thread) error {
			var (
				slot contexts.Pointer[context.Context]
				v    contexts.Var[int]
			)
			g := t.NewGroup()
			g.Go(func(t *contexts.Thread) error {
				slot.Store(t, new(t.Context()))
				return nil
			})
			t.Go(func(t *contexts.Thread) error {
				if ctx := slot.Load(t); ctx == nil || (*ctx).Err() == nil {
					return nil
				}
				v.Load(t)
				return then
			})
			v.Store(t, 1)
			return g.Wait(t)
		}
	}
	s := hwmodel.Search{Strategy: hwmodel.Exhaustive}
	require.ErrorIs(t, found(t, s, program(errLostUpdate)), errLostUpdate)
	_, err := hwmodel.Explore(t.Context(), s, program(nil))
	require.NoError(t, err)
}

func TestPunctualTimePassesInTheEndForAThreadThatPollsUnderALock(t *testing.T) {
	_, err := hwmodel.Explore(t.Context(), hwmodel.Search{Punctual: true, Runs: 6, Steps: 4000}, func(t *contexts.Thread) error {
		var (
			m    locks.Mutex
			done bool
		)
		t.Go(func(t *contexts.Thread) error {
			err := t.Sleep(time.Second)
			m.Lock(t)
			defer m.Unlock(t)
			done = true
			return err
		})
		for m.Lock(t); !done; m.Lock(t) {
			m.Unlock(t)
		}
		m.Unlock(t)
		return nil
	})
	require.NoError(t, err)
}

func TestPunctualTimeWaitsForAThreadThatHasStoppedPolling(t *testing.T) {
	_, err := hwmodel.Explore(t.Context(), hwmodel.Search{Punctual: true, Runs: 1}, func(t *contexts.Thread) error {
		var n contexts.Int64
		for range 1100 {
			n.Load(t)
		}
		n.Add(t, 1)
		return testkit.Briefly(t, time.Hour, func(t *contexts.Thread) error {
			for range 5 {
				n.Add(t, 1)
			}
			return t.Context().Err()
		})
	})
	require.NoError(t, err)
}
