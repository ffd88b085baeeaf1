package barriers_test

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/barriers"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/hwmodel/hwtest"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/waitalg"
)

// A party that passes early races on the array.
func TestExploredRounds(t *testing.T) {
	eachVariant(t, func(t *testing.T, newBarrier constructor) {
		testkit.Exhaust(t, func(th *contexts.Thread, parties int) error {
			b := newBarrier(parties)
			data := contexts.NewArray[int](parties, contexts.FirstTouch)
			return testkit.Parallel(th, parties, func(th *contexts.Thread, i int) error {
				data.Store(th, i, 1)
				if err := b.Wait(th, i); err != nil {
					return err
				}
				data.View(th, 0, parties)
				if err := b.Wait(th, i); err != nil {
					return err
				}
				data.Store(th, i, 2)
				return nil
			})
		})
	})
}

// waitImpatiently is Wait, which for party 1 may be cancelled at any moment. It reports
// whether the round was passed.
func waitImpatiently(th *contexts.Thread, b barriers.Barrier, party int) (bool, error) {
	if party == 1 {
		var cancel context.CancelFunc
		th, cancel = th.WithTimeout(time.Millisecond)
		defer cancel()
	}
	err := b.Wait(th, party)
	if errors.Is(err, barriers.ErrBroken) || errors.Is(err, context.DeadlineExceeded) {
		return false, nil
	}
	return err == nil, err
}

// Whenever the cancellation comes, nobody hangs, and all pass or none.
func TestExploredCancellation(t *testing.T) {
	eachVariant(t, func(t *testing.T, newBarrier constructor) {
		testkit.Exhaust(t, func(th *contexts.Thread, parties int) error {
			b, passed := newBarrier(parties), make([]bool, parties)
			err := testkit.Parallel(th, parties, func(th *contexts.Thread, i int) (err error) {
				passed[i], err = waitImpatiently(th, b, i)
				return err
			})
			return cmp.Or(err, testkit.Expect("that they disagree", slices.Contains(passed, !passed[0]), false))
		})
	})
}

// Whoever passes sees the action's work.
func TestExploredCancellationWithAnAction(t *testing.T) {
	eachVariant(t, func(t *testing.T, newBarrier constructor) {
		testkit.Exhaust(t, func(th *contexts.Thread, parties int) error {
			var actions contexts.Var[int]
			b := newBarrier(parties, counting(&actions))
			return testkit.Parallel(th, parties, func(th *contexts.Thread, i int) error {
				if passed, err := waitImpatiently(th, b, i); !passed {
					return err
				}
				return testkit.Expect("the number of actions", actions.Load(th), 1)
			})
		})
	})
}

// counting returns an action that counts its calls in n.
func counting(n *contexts.Var[int]) barriers.Option {
	return barriers.WithAction(func(th *contexts.Thread) error {
		n.Store(th, n.Load(th)+1)
		return nil
	})
}

// twoRounds has the parties pass two rounds that have an action, as far as wait lets them.
func twoRounds(th *contexts.Thread, newBarrier constructor, parties int, wait func(*contexts.Thread, barriers.Barrier, int) (bool, error)) error {
	var actions contexts.Var[int]
	b, rounds := newBarrier(parties, counting(&actions)), make([]int, parties)
	err := testkit.Parallel(th, parties, func(th *contexts.Thread, i int) error {
		for rounds[i] < 2 {
			if passed, err := wait(th, b, i); !passed {
				return err
			}
			rounds[i]++
			if err := testkit.Expect("the number of actions", actions.Load(th), rounds[i]); err != nil {
				return err
			}
		}
		return nil
	})
	return cmp.Or(err, testkit.Expect("the spread of rounds passed", slices.Max(rounds)-slices.Min(rounds), 0))
}

// The party that has acted may be in the next round before the others have left this one.
func TestExploredRoundsWithAnAction(t *testing.T) {
	eachVariant(t, func(t *testing.T, newBarrier constructor) {
		testkit.Exhaust(t, func(th *contexts.Thread, parties int) error {
			return twoRounds(th, newBarrier, parties, func(th *contexts.Thread, b barriers.Barrier, party int) (bool, error) {
				err := b.Wait(th, party)
				return err == nil, err
			})
		})
	})
}

// Three parties are too few for a release to be passed on, least of all by one that is cancelled.
func TestExploredReleaseThroughACancelledParty(t *testing.T) {
	eachVariant(t, func(t *testing.T, newBarrier constructor) {
		hwtest.ExploreWith(t, hwmodel.Search{Runs: testkit.Scaled(600), Wait: waitalg.Always(waitalg.Block), Grace: testkit.Patience},
			func(t testing.TB, th *contexts.Thread) {
				require.NoError(t, twoRounds(th, newBarrier, 6, waitImpatiently))
			})
	})
}

func TestExploredAllReduce(t *testing.T) {
	testkit.Exhaust(t, func(th *contexts.Thread, parties int) error {
		r := barriers.NewAllReduce(parties, func(a, b string) string { return a + b })
		return testkit.Parallel(th, parties, func(th *contexts.Thread, i int) error {
			all, err := r.Reduce(th, i, "abc"[i:i+1])
			return cmp.Or(err, testkit.Expect("the result", all, "abc"[:parties]))
		})
	})
}
