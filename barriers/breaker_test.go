package barriers_test

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/barriers"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/locks"
)

var errBoom = errors.New("boom")

func TestCancellationBreaksARoundForAllOrForNone(t *testing.T) { cancelAtAnyMoment(t, 0) }

// With an action there is a release to wait for, which party 1 may have to pass on.
func TestCancellationRacesTheReleaseAfterAnAction(t *testing.T) {
	cancelAtAnyMoment(t, 1, barriers.WithAction(func(th *contexts.Thread) error {
		th.Yield()
		return nil
	}))
}

// cancelAtAnyMoment cancels one party. All must then agree on how many rounds passed.
func cancelAtAnyMoment(t *testing.T, impatient int, opts ...barriers.Option) {
	t.Helper()
	const parties = 5
	conform(t, func(t *testing.T, newBarrier constructor, c testkit.Crowd) {
		b := newBarrier(parties, opts...)
		for patience := time.Duration(0); patience < 200*time.Microsecond; patience += 47 * time.Microsecond {
			var passed [parties]int
			require.NoError(t, c.Run(parties, func(th *contexts.Thread, party int) error {
				if party == impatient {
					var cancel context.CancelFunc
					th, cancel = th.WithTimeout(patience)
					defer cancel()
				}
				err := b.Wait(th, party)
				for ; err == nil; err = b.Wait(th, party) {
					passed[party]++
				}
				assert.ErrorIs(t, err, barriers.ErrBroken)
				assert.ErrorIs(t, err, context.DeadlineExceeded)
				return nil
			}))
			assert.Equal(t, slices.Min(passed[:]), slices.Max(passed[:]))
			require.NoError(t, b.Reset(nil))
		}
		require.NoError(t, lockstep(b, c, 3))
	})
}

func TestBreakAfterTheLastRoundSparesThoseStillLeaving(t *testing.T) {
	conform(t, func(t *testing.T, newBarrier constructor, c testkit.Crowd) {
		b := newBarrier(6)
		require.NoError(t, c.Run(6, func(th *contexts.Thread, party int) error {
			defer b.Break(th, nil)
			return b.Wait(th, party)
		}))
		assert.Equal(t, barriers.ErrBroken, b.Wait(nil, 0))
	})
}

func TestPartyThatFailsReleasesTheOthers(t *testing.T) {
	eachVariant(t, func(t *testing.T, newBarrier constructor) {
		testkit.EachRunner(t, func(t *testing.T, r contexts.Runner) {
			b := newBarrier(4)
			outsider := make(chan error, 1)
			err := r.Run(background, func(th *contexts.Thread) error {
				go func() { outsider <- b.Wait(nil, 3) }()
				for party := range 2 {
					th.Go(func(th *contexts.Thread) error { return b.Wait(th, party) })
				}
				th.Yield()
				panic(errBoom)
			})
			require.ErrorIs(t, err, errBoom)
			require.ErrorIs(t, <-outsider, barriers.ErrBroken)
		})
	})
}

func TestFailedActionFailsTheRoundForAll(t *testing.T) {
	const parties = 4
	conform(t, func(t *testing.T, newBarrier constructor, c testkit.Crowd) {
		var action func() error
		b := newBarrier(parties, barriers.WithAction(func(*contexts.Thread) error { return action() }))

		action = func() error { return errBoom }
		require.NoError(t, c.Run(parties, func(th *contexts.Thread, party int) error {
			for range 2 {
				err := b.Wait(th, party)
				assert.ErrorIs(t, err, errBoom)
				assert.ErrorIs(t, err, barriers.ErrBroken)
			}
			return nil
		}))
		require.NoError(t, b.Reset(nil))

		action = func() error { panic("boom") }
		var panics atomic.Int64
		require.NoError(t, c.Run(parties, func(th *contexts.Thread, party int) error {
			if testkit.PanicText(func() { assert.ErrorContains(t, b.Wait(th, party), "its action panicked") }) == "boom" {
				panics.Add(1)
			}
			return nil
		}))
		assert.EqualValues(t, 1, panics.Load())
		require.NoError(t, b.Reset(nil))

		action = func() error { return nil }
		require.NoError(t, lockstep(b, c, 2))
	})
}

// Resets come at any moment, and the parties keep trying.
func TestResetRacingTheParties(t *testing.T) {
	const parties, rounds = 3, 15
	conform(t, func(t *testing.T, newBarrier constructor, c testkit.Crowd) {
		actions := 0
		b := newBarrier(parties, barriers.WithAction(func(*contexts.Thread) error {
			actions++
			return nil
		}))
		require.NoError(t, c.Run(parties+2, func(th *contexts.Thread, party int) (err error) {
			for i := 0; party >= parties && i < 4 && err == nil; i++ {
				err = errors.Join(th.Sleep(time.Duration(party*i)*5*time.Microsecond), b.Reset(th))
			}
			for passed := 0; party < parties && passed < rounds; th.Yield() {
				if b.Wait(th, party) == nil {
					passed++
					assert.Equal(t, passed, actions)
				}
			}
			return err
		}))
	})
}

func TestResetIsCancelledWhileAnActionRuns(t *testing.T) {
	eachVariant(t, func(t *testing.T, newBarrier constructor) {
		var acting, proceed locks.Event
		b := newBarrier(1, barriers.WithAction(func(th *contexts.Thread) error {
			acting.Set(th)
			return proceed.Wait(th)
		}))
		require.ErrorIs(t, b.Reset(testkit.Cancelled(nil)), context.Canceled)
		passed := make(chan error)
		go func() { passed <- b.Wait(nil, 0) }()
		require.NoError(t, acting.Wait(nil))
		require.ErrorIs(t, testkit.Briefly(nil, time.Millisecond, b.Reset), context.DeadlineExceeded)
		proceed.Set(nil)
		require.NoError(t, <-passed)
		require.NoError(t, b.Reset(nil))
		require.NoError(t, b.Wait(nil, 0))
	})
}
