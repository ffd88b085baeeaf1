package contexts_test

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/hwmodel/hwtest"
	"github.com/sparcle/sparcle/internal/testkit"
)

var (
	background = context.Background()
	errBoom    = errors.New("boom")
)

func nothing(*contexts.Thread) error { return nil }

func TestRunWaitsForAllThatWasSpawned(t *testing.T) {
	testkit.EachRunner(t, func(t *testing.T, r contexts.Runner) {
		var ran atomic.Int64
		var tree func(int) func(*contexts.Thread) error
		tree = func(depth int) func(*contexts.Thread) error {
			return func(th *contexts.Thread) error {
				ran.Add(1)
				if depth > 0 {
					th.Go(tree(depth - 1))
					th.GoOn(depth%th.Processors(), tree(depth-1))
					th.NewGroup().Go(tree(depth - 1))
				}
				return nil
			}
		}
		require.NoError(t, r.Run(background, tree(5)))
		assert.EqualValues(t, 364, ran.Load())
	})
}

func TestFirstErrorCancelsTheRest(t *testing.T) {
	testkit.Everywhere(t, func(t *testing.T, th *contexts.Thread) error {
		err := testkit.Parallel(th, 20, func(th *contexts.Thread, i int) error {
			if i == 19 {
				return errBoom
			}
			assert.ErrorIs(t, testkit.Forever(th), context.Canceled)
			assert.Equal(t, errBoom, context.Cause(th.Context()))
			return errors.New("later")
		})
		assert.Equal(t, errBoom, err)
		return th.Context().Err()
	})
}

func panicHere() { panic(errBoom) }

func TestPanicIsNotHiddenByWaitingSiblings(t *testing.T) {
	testkit.EachRunner(t, func(t *testing.T, r contexts.Runner) {
		err := r.Run(background, func(th *contexts.Thread) error {
			for range 10 {
				th.Go(testkit.Forever)
			}
			th.Go(func(*contexts.Thread) error { panicHere(); return nil })
			return testkit.Forever(th)
		})
		var p *contexts.PanicError
		require.ErrorAs(t, err, &p)
		assert.Equal(t, errBoom, p.Value)
		assert.Contains(t, string(p.Stack), "panicHere")
		require.ErrorIs(t, err, errBoom)
		require.NoError(t, r.Run(background, nothing))
	})
}

func TestPanicIsNotHiddenByAnEarlierError(t *testing.T) {
	testkit.EachRunner(t, func(t *testing.T, r contexts.Runner) {
		err := r.Run(background, func(th *contexts.Thread) error {
			th.Go(func(th *contexts.Thread) error { panic(testkit.Forever(th).Error()) })
			return errBoom
		})
		require.ErrorIs(t, err, errBoom)
		require.ErrorAs(t, err, new(*contexts.PanicError))
	})
}

func TestGoexitIsAnErrorAndTheProcessorLivesOn(t *testing.T) {
	testkit.EachRunner(t, func(t *testing.T, r contexts.Runner) {
		for range 3 {
			var ran atomic.Int64
			err := r.Run(background, func(th *contexts.Thread) error {
				return testkit.Parallel(th, 12, func(th *contexts.Thread, i int) error {
					defer ran.Add(1)
					if th.Yield(); i%2 == 0 {
						runtime.Goexit()
					}
					return nil
				})
			})
			require.ErrorIs(t, err, contexts.ErrGoexit)
			assert.EqualValues(t, 12, ran.Load())
		}
	})
}

func TestErrorOfAGroupThatNobodyWaitsForIsNotLost(t *testing.T) {
	testkit.EachRunner(t, func(t *testing.T, r contexts.Runner) {
		assert.Equal(t, errBoom, r.Run(background, func(th *contexts.Thread) error {
			th.NewGroup().Go(func(th *contexts.Thread) error {
				th.NewGroup().Go(func(*contexts.Thread) error { return errBoom })
				return nil
			})
			return nil
		}))
		assert.NoError(t, r.Run(background, func(th *contexts.Thread) error {
			h, cancel := th.WithTimeout(time.Hour)
			defer cancel()
			h.NewGroup().Go(testkit.Forever)
			return nil
		}), "a group that was cancelled on purpose has not failed")
	})
}

func TestGroupsNestDeeplyOnOneContext(t *testing.T) {
	depth := 10_000
	if testkit.Race || testing.Short() {
		depth = 300
	}
	var nest func(*contexts.Thread, int) error
	nest = func(th *contexts.Thread, n int) error {
		if n == 0 {
			return errBoom
		}
		g := th.NewGroup()
		g.Go(func(th *contexts.Thread) error { return nest(th, n-1) })
		return g.Wait(th)
	}
	for _, policy := range testkit.Policies() {
		for _, r := range []contexts.Runner{
			testkit.Pool(t, contexts.Config{Processors: 1, Contexts: 1, Wait: policy}),
			testkit.Machine(t, hwmodel.Config{Processors: 1, Contexts: 1, Wait: policy}),
		} {
			assert.Equal(t, errBoom, r.Run(background, func(th *contexts.Thread) error { return nest(th, depth) }), "%T %v", r, policy)
		}
	}
}

func TestLimit(t *testing.T) {
	const limit = 3
	exercise := func(t *testing.T, g *contexts.Group, waiter *contexts.Thread) {
		var active, ran atomic.Int64
		body := func(th *contexts.Thread) error {
			assert.LessOrEqual(t, active.Add(1), int64(limit))
			th.Yield()
			active.Add(-1)
			ran.Add(1)
			return nil
		}
		g.SetLimit(limit)
		for range 30 {
			g.Go(func(th *contexts.Thread) error {
				th.Go(body) // into its own full group
				return body(th)
			})
		}
		assert.NoError(t, g.Wait(waiter))
		assert.EqualValues(t, 60, ran.Load())

		var gate contexts.Word
		held := func(th *contexts.Thread) error { return testkit.Await(th, &gate, 1) }
		for range limit {
			assert.True(t, g.TryGo(held), "the group can be used again")
		}
		assert.False(t, g.TryGo(held))
		assert.Contains(t, testkit.PanicText(func() { g.SetLimit(1) }), "contexts: SetLimit")
		gate.Store(waiter, 1)
		assert.NoError(t, g.Wait(waiter))

		g.SetLimit(0)
		assert.False(t, g.TryGo(nothing))
		assert.Contains(t, testkit.PanicText(func() { g.Go(nothing) }), "limit is 0")
	}
	t.Run("inside", func(t *testing.T) {
		testkit.Everywhere(t, func(t *testing.T, th *contexts.Thread) error {
			exercise(t, th.NewGroup(), th)
			return nil
		})
	})
	t.Run("outside", func(t *testing.T) {
		testkit.EachPool(t, func(t *testing.T, p *contexts.Pool) { exercise(t, p.NewGroup(background), nil) })
	})
}

func TestGoFromOutsideBlocksAtTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := testkit.Pool(t, contexts.Config{}).NewGroup(background)
		g.SetLimit(1)
		var gate contexts.Word
		var returned atomic.Bool
		g.Go(func(th *contexts.Thread) error { return testkit.Await(th, &gate, 1) })
		go func() {
			g.Go(nothing)
			returned.Store(true)
		}()
		synctest.Wait()
		assert.False(t, returned.Load())
		gate.Store(nil, 1)
		synctest.Wait()
		assert.True(t, returned.Load())
		assert.NoError(t, g.Wait(nil))
	})
}

func TestCancellationStrandsNoQueuedWork(t *testing.T) {
	testkit.EachPool(t, func(t *testing.T, p *contexts.Pool) {
		ctx, cancel := context.WithCancel(background)
		g := p.NewGroup(ctx)
		g.SetLimit(2)
		var ran atomic.Int64
		time.AfterFunc(time.Millisecond, cancel)
		for range 200 {
			g.Go(func(th *contexts.Thread) error {
				ran.Add(1)
				return testkit.Forever(th)
			})
		}
		require.ErrorIs(t, g.Wait(nil), context.Canceled)
		assert.EqualValues(t, 200, ran.Load())
	})
}

func TestWaitIsCancelledAndTheGroupGoesOn(t *testing.T) {
	testkit.Everywhere(t, func(t *testing.T, th *contexts.Thread) error {
		var gate contexts.Word
		g := th.NewGroup()
		g.Go(func(th *contexts.Thread) error { return testkit.Await(th, &gate, 1) })
		brief, cancel := th.WithTimeout(100 * time.Microsecond)
		defer cancel()
		assert.ErrorIs(t, g.Wait(brief), context.DeadlineExceeded)
		gate.Store(th, 1)
		return g.Wait(brief.WithoutCancel())
	})
}

func TestErrorThatCannotBeUnwrappedCancelsTheRest(t *testing.T) {
	err := testkit.Pool(t, contexts.Config{}).Run(background, func(th *contexts.Thread) error {
		th.Go(func(*contexts.Thread) error { return testkit.ErrBroken })
		return testkit.Forever(th)
	})
	assert.Equal(t, testkit.ErrBroken, err)
}

func TestGroupThatOutlivesItsMakersGroupIsCancelled(t *testing.T) {
	testkit.EachPool(t, func(t *testing.T, p *contexts.Pool) {
		for _, before := range []func(*contexts.Thread, *contexts.Group) error{
			func(*contexts.Thread, *contexts.Group) error { return nil },
			func(_ *contexts.Thread, g *contexts.Group) error {
				g.Go(nothing)
				return nil
			},
			func(th *contexts.Thread, g *contexts.Group) error {
				g.Go(nothing)
				return g.Wait(th)
			},
		} {
			var g *contexts.Group
			require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
				g = th.NewGroup()
				return before(th, g)
			}))
			g.Go(testkit.Forever)
			require.ErrorIs(t, g.Wait(nil), context.Canceled)
		}
	})
}

func TestFailureCancelsTheNextThreadUnderALimitBeforeItStarts(t *testing.T) {
	for name, fail := range map[string]func(){"error": func() {}, "panic": panicHere, "Goexit": runtime.Goexit} {
		t.Run(name, func(t *testing.T) {
			hwtest.ExploreWith(t, hwmodel.Search{Strategy: hwmodel.Exhaustive, Grace: testkit.Patience}, func(t testing.TB, th *contexts.Thread) {
				var next error
				g := th.NewGroup()
				g.SetLimit(1)
				g.Go(func(*contexts.Thread) error {
					fail()
					return errBoom
				})
				g.Go(func(th *contexts.Thread) error {
					next = th.Context().Err()
					return nil
				})
				require.Error(t, g.Wait(th))
				require.ErrorIs(t, next, context.Canceled)
			})
		})
	}
}

func TestFailureStaysTheCauseWhenTheContextAboveEndsLater(t *testing.T) {
	ctx, cancel := context.WithCancel(background)
	defer cancel()
	g := testkit.Pool(t, contexts.Config{}).NewGroup(ctx)
	g.SetLimit(1)
	var cause error
	g.Go(func(th *contexts.Thread) error {
		th.Go(func(th *contexts.Thread) error {
			cancel()
			cause = context.Cause(th.Context())
			return nil
		})
		return errBoom
	})
	require.ErrorIs(t, g.Wait(nil), errBoom)
	assert.ErrorIs(t, cause, errBoom)
}
