package hwmodel_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/locks"
	"github.com/sparcle/sparcle/waitalg"
)

var errLostUpdate = errors.New("an update was lost")

// counting returns a program in which n threads each load a counter and store one more.
func counting(n int) func(*contexts.Thread) error {
	return func(t *contexts.Thread) error {
		var count contexts.Int64
		err := testkit.Parallel(t, n, func(t *contexts.Thread, _ int) error {
			count.Store(t, count.Load(t)+1)
			return nil
		})
		if count.Load(t) != int64(n) {
			return errLostUpdate
		}
		return err
	}
}

// found returns the failure that a search must find.
func found(t *testing.T, s hwmodel.Search, fn func(*contexts.Thread) error) *hwmodel.Failure {
	t.Helper()
	_, err := hwmodel.Explore(t.Context(), s, fn)
	var f *hwmodel.Failure
	require.ErrorAs(t, err, &f)
	return f
}

// nextLine returns a pattern for the line after the caller's.
func nextLine() string {
	_, _, line, _ := runtime.Caller(1)
	return regexp.QuoteMeta(fmt.Sprintf("search_test.go:%d", line+1)) + `\b`
}

func TestEveryStrategyFindsALostUpdateAndShrinksIt(t *testing.T) {
	for strategy := range hwmodel.Exhaustive + 1 {
		f := found(t, hwmodel.Search{Strategy: strategy}, counting(5))
		require.ErrorIs(t, f, errLostUpdate, strategy)
		assert.Equal(t, 1, f.Preemptions, strategy)
		assert.Contains(t, f.Interleaving, "search_test.go:", strategy)
	}
}

func TestDeadlockNamesThreadsObjectsHoldersAndLines(t *testing.T) {
	var (
		waitsAt, heldAt string
		deferred        atomic.Int64
	)
	f := found(t, hwmodel.Search{}, func(t *contexts.Thread) error {
		var m [2]locks.Mutex
		m[0].SetName("left")
		m[1].SetName("right")
		return testkit.Parallel(t, 2, func(t *contexts.Thread, i int) error {
			deferred.Add(1)
			defer deferred.Add(-1)
			heldAt = nextLine()
			m[i].Lock(t)
			defer m[i].Unlock(t)
			waitsAt = nextLine()
			m[1-i].Lock(t)
			m[1-i].Unlock(t)
			return nil
		})
	})
	require.ErrorIs(t, f, hwmodel.ErrDeadlock)
	assert.Regexp(t, `thread 2 .*"right".*`+waitsAt+`.*held by thread 3.*`+heldAt, f.Err.Error())
	assert.Regexp(t, `thread 3 .*"left".*`+waitsAt+`.*held by thread 2.*`+heldAt, f.Err.Error())
	assert.Zero(t, deferred.Load(), "deferred calls that did not run")
	goleak.VerifyNone(t)
}

func TestRaceGivesBothAccesses(t *testing.T) {
	var readAt, writtenAt string
	f := found(t, hwmodel.Search{}, func(t *contexts.Thread) error {
		a := contexts.NewArray[int](4, contexts.FirstTouch)
		a.SetName("table")
		t.Go(func(t *contexts.Thread) error {
			writtenAt = nextLine()
			a.Store(t, 2, 1)
			return nil
		})
		a.Store(t, 1, 1)
		readAt = nextLine()
		a.View(t, 0, 4)
		return nil
	})
	require.ErrorIs(t, f, hwmodel.ErrRace)
	for _, want := range []string{`element 2 of "table"`, readAt, writtenAt} {
		assert.Regexp(t, want, f.Err.Error())
	}
}

func TestPanicAndGoexitAreFailures(t *testing.T) {
	var p *contexts.PanicError
	require.ErrorAs(t, found(t, hwmodel.Search{}, func(*contexts.Thread) error { panic("boom") }), &p)
	assert.Equal(t, "boom", p.Value)
	assert.Contains(t, string(p.Stack), "search_test.go")
	assert.ErrorIs(t, found(t, hwmodel.Search{}, func(*contexts.Thread) error {
		runtime.Goexit()
		return nil
	}), contexts.ErrGoexit)
}

func TestPollingIsALivelockOnlyIfNobodyEndsIt(t *testing.T) {
	polling := func(value int64) func(*contexts.Thread) error {
		return func(t *contexts.Thread) error {
			var flag contexts.Int64
			t.Go(func(t *contexts.Thread) error {
				flag.Store(t, value)
				return nil
			})
			for flag.Load(t) != 1 {
				t.Work(1)
			}
			return nil
		}
	}
	for strategy := range hwmodel.Exhaustive + 1 {
		s := hwmodel.Search{Strategy: strategy, Runs: 100, Steps: 2000}
		_, err := hwmodel.Explore(t.Context(), s, polling(1))
		require.NoError(t, err, strategy)
		assert.ErrorIs(t, found(t, s, polling(2)), hwmodel.ErrLivelock, strategy)
	}
}

func TestWaitingForAWordIsOneStep(t *testing.T) {
	result, err := hwmodel.Explore(t.Context(), hwmodel.Search{Strategy: hwmodel.Exhaustive}, func(t *contexts.Thread) error {
		var w contexts.Word
		t.Go(func(t *contexts.Thread) error {
			w.Store(t, 1)
			return nil
		})
		_, err := w.Wait(t, 0)
		return err
	})
	require.NoError(t, err)
	assert.True(t, result.Complete)
	assert.LessOrEqual(t, result.Runs, 2)
}

func TestThereIsNoSmallCapOnThreads(t *testing.T) {
	n := testkit.Scaled(2000)
	_, err := hwmodel.Explore(t.Context(), hwmodel.Search{Runs: 4}, func(t *contexts.Thread) error {
		var (
			m     locks.Mutex
			count contexts.Var[int]
		)
		err := testkit.Parallel(t, n, func(t *contexts.Thread, _ int) error {
			m.Lock(t)
			defer m.Unlock(t)
			count.Store(t, count.Load(t)+1)
			return nil
		})
		return cmp.Or(err, testkit.Expect("the count", count.Load(t), n))
	})
	require.NoError(t, err)
	assert.ErrorIs(t, found(t, hwmodel.Search{}, counting(n/10)), errLostUpdate)
}

func TestALongScheduleIsShrunkToFewPreemptions(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes thousands of long runs")
	}
	const threads, additions = 8, 250
	f := found(t, hwmodel.Search{Strategy: hwmodel.Random}, func(t *contexts.Thread) error {
		var count contexts.Int64
		err := testkit.Parallel(t, threads, func(t *contexts.Thread, _ int) error {
			for range additions {
				count.Add(t, 1)
			}
			count.Store(t, count.Load(t)+1)
			return nil
		})
		return cmp.Or(err, testkit.Expect("the count", count.Load(t), threads*(additions+1)))
	})
	assert.LessOrEqual(t, f.Preemptions, 2)
}

func TestWorkersFindTheSameFailureAndSeedsAnother(t *testing.T) {
	rare := func(t *contexts.Thread) error {
		return testkit.Expect("a rare draw", hwmodel.Rand(t).IntN(50) == 0, false)
	}
	one := found(t, hwmodel.Search{Seed: 3}, rare)
	assert.Equal(t, one, found(t, hwmodel.Search{Seed: 3, Workers: 4}, rare))
	assert.NotEqual(t, one.Replay, found(t, hwmodel.Search{Seed: 4}, rare).Replay)
	assert.Equal(t, one, hwmodel.Replay(t.Context(), one.Replay, rare))
}

func TestExhaustiveSearchSaysWhatItCovered(t *testing.T) {
	for s, want := range map[hwmodel.Search]bool{
		{Strategy: hwmodel.Exhaustive, Preemptions: -1}:          true,
		{Strategy: hwmodel.Exhaustive, Preemptions: -1, Runs: 2}: false,
	} {
		result, err := hwmodel.Explore(t.Context(), s, counting(3))
		require.NoError(t, err)
		assert.Equal(t, want, result.Complete)
	}
}

func TestCancellingASearch(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	runs := 0
	result, err := hwmodel.Explore(ctx, hwmodel.Search{}, func(*contexts.Thread) error {
		if runs++; runs == 5 {
			cancel()
		}
		return nil
	})
	require.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, 5, result.Runs)
}

func TestBadSearchNamesTheField(t *testing.T) {
	for field, s := range map[string]hwmodel.Search{
		"Runs": {Runs: -1}, "Workers": {Workers: 2000}, "Strategy": {Strategy: 9}, "Depth": {Depth: 101},
		"Preemptions": {Preemptions: 2}, "Steps": {Steps: -1}, "Grace": {Grace: -1}, "Processors": {Processors: 513},
		"Wait": {Wait: waitalg.TwoPhase(waitalg.Spin, -1)},
	} {
		_, err := hwmodel.Explore(t.Context(), s, counting(1))
		assert.ErrorContains(t, err, "Search."+field)
	}
}
