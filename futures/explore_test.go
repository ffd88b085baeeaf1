package futures_test

import (
	"cmp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/futures"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
)

func TestExploredFutureWithReaders(t *testing.T) {
	testkit.Exhaust(t, func(th *contexts.Thread, threads int) error {
		var runs contexts.Var[int]
		f := futures.Go(th, func(th *contexts.Thread) (int, error) {
			runs.Store(th, runs.Load(th)+1)
			return 7, nil
		})
		get := func(th *contexts.Thread) error {
			v, err := f.Get(th)
			if err != nil {
				return err
			}
			return testkit.Expect("the value and the runs", [2]int{v, runs.Load(th)}, [2]int{7, 1})
		}
		if threads == 3 {
			th.Go(get)
		}
		_, err := testkit.Impatiently(th, get)
		return err
	})
}

func TestExploredPromise(t *testing.T) {
	testkit.Exhaust(t, func(th *contexts.Thread, threads int) error {
		var (
			p      futures.Promise[int]
			winner contexts.Var[int]
		)
		return testkit.Parallel(th, threads, func(th *contexts.Thread, i int) error {
			if i > 0 {
				if p.Resolve(th, i) == nil {
					winner.Store(th, i) // two would race
				}
				return nil
			}
			_, err := testkit.Impatiently(th, func(th *contexts.Thread) error {
				v, err := p.Future().Get(th)
				return cmp.Or(err, testkit.Expect("a resolved value", v > 0, true))
			})
			return err
		})
	})
}

func TestExploredFirst(t *testing.T) {
	testkit.Exhaust(t, func(th *contexts.Thread, threads int) error {
		var p [2]futures.Promise[int]
		return testkit.Parallel(th, threads, func(th *contexts.Thread, i int) error {
			if i > 0 {
				return p[i-1].Resolve(th, i)
			}
			first := func(th *contexts.Thread) error {
				k, v, err := futures.First(th, p[0].Future(), p[1].Future())
				return cmp.Or(err, testkit.Expect("the value", v, k+1))
			}
			if done, err := testkit.Impatiently(th, first); done || err != nil {
				return err
			}
			return first(th)
		})
	})
}

func TestExploredJoin(t *testing.T) {
	var leaves func(th *contexts.Thread, n int) (int, error)
	leaves = func(th *contexts.Thread, n int) (int, error) {
		if n == 1 {
			return 1, nil
		}
		a, b, err := futures.Join(th, leaves, n/2, n-n/2)
		return a + b, err
	}
	testkit.Exhaust(t, func(th *contexts.Thread, threads int) error {
		_, err := testkit.Impatiently(th, func(th *contexts.Thread) error {
			n, err := leaves(th, threads)
			return cmp.Or(err, testkit.Expect("the count", n, threads))
		})
		return err
	})
}

func TestExploredLoop(t *testing.T) {
	testkit.Exhaust(t, func(th *contexts.Thread, threads int) error {
		text, err := futures.Reduce(th, threads,
			func(_ *contexts.Thread, i int) (string, error) { return "abc"[i : i+1], nil },
			func(a, b string) string { return a + b })
		return cmp.Or(err, testkit.Expect("the result", text, "abc"[:threads]))
	})
}

// Whether an iteration is skipped depends on the schedule, though neither makes an access.
func TestASearchSeesIterationsSkippedAndNot(t *testing.T) {
	seen := make(map[bool]bool)
	result, err := hwmodel.Explore(t.Context(), hwmodel.Search{Strategy: hwmodel.Exhaustive, Grace: testkit.Patience}, func(th *contexts.Thread) error {
		var ran [2]bool
		err := futures.For(th, 2, func(_ *contexts.Thread, i int) error {
			ran[i] = true
			return testkit.Expect("the index", i, 1)
		})
		seen[ran[1]] = true
		return testkit.Expect("that it failed", err != nil, true)
	})
	require.NoError(t, err)
	require.True(t, result.Complete)
	require.Len(t, seen, 2)
}
