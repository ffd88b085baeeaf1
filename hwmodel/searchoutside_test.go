package hwmodel_test

import (
	"errors"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/locks"
)

func TestAThreadStuckOutsideTheModelIsDiagnosed(t *testing.T) {
	var mu sync.Mutex
	mu.Lock()
	ch := make(chan int)
	for want, c := range map[string]struct{ block, release func() }{
		"chan receive":    {func() { <-ch }, func() { close(ch) }},
		"sync.Mutex.Lock": {mu.Lock, mu.Unlock},
	} {
		f := found(t, hwmodel.Search{Grace: 50 * time.Millisecond}, func(t *contexts.Thread) error {
			t.Go(testkit.Forever)
			t.Yield()
			c.block()
			return nil
		})
		require.ErrorIs(t, f, hwmodel.ErrStuck)
		assert.Contains(t, f.Err.Error(), want)
		assert.Contains(t, f.Err.Error(), "searchoutside_test.go")
		c.release()
		goleak.VerifyNone(t)
	}
}

func TestBlockingLetsThreadsUseRealChannels(t *testing.T) {
	_, err := hwmodel.Explore(t.Context(), hwmodel.Search{Runs: 20, Grace: testkit.Patience}, func(t *contexts.Thread) error {
		ch, data := make(chan int), contexts.NewVar(0, contexts.FirstTouch)
		t.Go(func(t *contexts.Thread) error {
			data.Store(t, 1)
			t.Blocking(func() { ch <- 1 })
			return nil
		})
		t.Blocking(func() { <-ch })
		return testkit.Expect("the data", data.Load(t), 1)
	})
	require.NoError(t, err)
}

func TestAThreadStuckOnItsOwnTimeoutIsEnded(t *testing.T) {
	require.ErrorIs(t, found(t, hwmodel.Search{Grace: 50 * time.Millisecond}, func(t *contexts.Thread) error {
		return testkit.Briefly(t, time.Second, func(t *contexts.Thread) error {
			<-t.Context().Done()
			return nil
		})
	}), hwmodel.ErrStuck)
	goleak.VerifyNone(t)
}

func TestBlockingReturnsThoughAnotherThreadNeverPauses(t *testing.T) {
	for _, s := range []hwmodel.Search{{Runs: 10}, {Runs: 10, Steps: 200}, {Runs: 10, Punctual: true}} {
		s.Grace = testkit.Patience
		_, err := hwmodel.Explore(t.Context(), s, func(t *contexts.Thread) error {
			var (
				done  locks.Event
				beats contexts.Int64
			)
			ch := make(chan int)
			t.Go(func(t *contexts.Thread) (err error) {
				for close(ch); err == nil && !done.IsSet(t); err = t.Sleep(time.Second) {
					beats.Add(t, 1)
				}
				return err
			})
			t.Blocking(func() { <-ch })
			done.Set(t)
			return nil
		})
		require.NoError(t, err)
	}
}

// The search does not choose the moment at which such a call returns.
func TestBlockingThatWaitsForAThreadLeavesASearchIncomplete(t *testing.T) {
	for _, waits := range []bool{false, true} {
		result, err := hwmodel.Explore(t.Context(), hwmodel.Search{Strategy: hwmodel.Exhaustive, Grace: testkit.Patience}, func(t *contexts.Thread) error {
			ch := make(chan int)
			t.Go(func(*contexts.Thread) error {
				close(ch)
				return nil
			})
			t.Blocking(func() {
				if waits {
					<-ch
				}
			})
			return nil
		})
		require.NoError(t, err)
		assert.Equal(t, !waits, result.Complete)
	}
}

func TestBlockingLetsThreadsShareAPipe(t *testing.T) {
	r, w, err := os.Pipe()
	require.NoError(t, err)
	defer func() { assert.NoError(t, errors.Join(r.Close(), w.Close())) }()
	_, err = hwmodel.Explore(t.Context(), hwmodel.Search{Runs: 4}, func(t *contexts.Thread) error {
		return testkit.Parallel(t, 2, func(t *contexts.Thread, i int) (err error) {
			t.Blocking(func() { _, err = []func([]byte) (int, error){r.Read, w.Write}[i](make([]byte, 1)) })
			return err
		})
	})
	require.NoError(t, err)
}

func TestBlockingMayStartAThreadLate(t *testing.T) {
	_, err := hwmodel.Explore(t.Context(), hwmodel.Search{Runs: 1, Grace: testkit.Patience}, func(t *contexts.Thread) error {
		g, ch := t.NewGroup(), make(chan int)
		t.Blocking(func() {
			<-time.After(20 * time.Millisecond)
			g.Go(func(*contexts.Thread) error {
				close(ch)
				return nil
			})
			<-ch
		})
		return g.Wait(t)
	})
	require.NoError(t, err)
}

func TestEachSlowCallOfBlockingIsWaitedForBeforeALivelock(t *testing.T) {
	_, err := hwmodel.Explore(t.Context(), hwmodel.Search{Runs: 1, Steps: 400, Grace: testkit.Patience}, func(t *contexts.Thread) error {
		var (
			done  locks.Event
			beats contexts.Int64
		)
		t.Go(func(t *contexts.Thread) error {
			for !done.IsSet(t) {
				beats.Add(t, 1)
			}
			return nil
		})
		for range 2 {
			t.Blocking(func() { <-time.After(50 * time.Millisecond) })
		}
		done.Set(t)
		return nil
	})
	require.NoError(t, err)
}

func TestAThreadInBlockingHidesNoRaceOfOthers(t *testing.T) {
	assert.ErrorIs(t, found(t, hwmodel.Search{Runs: 1, Grace: testkit.Patience}, func(t *contexts.Thread) error {
		ch, begun := make(chan int), new(contexts.Int64)
		t.Go(func(t *contexts.Thread) error {
			defer close(ch)
			for begun.Load(t) == 0 {
				t.Yield()
			}
			var v contexts.Var[int]
			g := t.NewGroup()
			g.Go(func(t *contexts.Thread) error {
				v.Load(t)
				return nil
			})
			v.Store(t, 1)
			return g.Wait(t)
		})
		t.Blocking(func() {
			begun.Store(t, 1)
			<-ch
		})
		return nil
	}), hwmodel.ErrRace)
}

func TestAFailureReplaysThoughBlockingTakesAnotherTime(t *testing.T) {
	program := func(d time.Duration) func(*contexts.Thread) error {
		return func(t *contexts.Thread) error {
			var count contexts.Int64
			err := testkit.Parallel(t, 2, func(t *contexts.Thread, _ int) error {
				t.Blocking(func() { <-time.After(d) })
				count.Store(t, count.Load(t)+1)
				return nil
			})
			return errors.Join(err, testkit.Expect("the count", count.Load(t), 2))
		}
	}
	f := found(t, hwmodel.Search{Grace: testkit.Patience}, program(0))
	for _, d := range []time.Duration{0, 20 * time.Millisecond} {
		err := hwmodel.Replay(t.Context(), f.Replay, program(d))
		require.ErrorContains(t, err, "the count is 1")
		require.NotErrorIs(t, err, hwmodel.ErrDiverged)
	}
}

func TestAGoroutineMayWaitForAGroupOfASearch(t *testing.T) {
	_, err := hwmodel.Explore(t.Context(), hwmodel.Search{Runs: 20, Grace: testkit.Patience}, func(t *contexts.Thread) (err error) {
		g, done := t.NewGroup(), make(chan error, 1)
		g.Go(func(t *contexts.Thread) error { return t.Context().Err() })
		go func() { done <- g.Wait(nil) }()
		for range 200 {
			new(contexts.Int64).Add(t, 1)
			t.Yield()
		}
		t.Blocking(func() { err = <-done })
		return err
	})
	require.NoError(t, err)
}

func TestPunctualTimeWaitsForInput(t *testing.T) {
	r, w, err := os.Pipe()
	require.NoError(t, err)
	defer func() { assert.NoError(t, errors.Join(r.Close(), w.Close())) }()
	var writer sync.WaitGroup
	defer writer.Wait()
	_, err = hwmodel.Explore(t.Context(), hwmodel.Search{Runs: 1, Punctual: true, Grace: testkit.Patience}, func(t *contexts.Thread) error {
		writer.Go(func() {
			time.Sleep(20 * time.Millisecond)
			_, _ = w.WriteString("x")
		})
		return testkit.Briefly(t, time.Hour, func(t *contexts.Thread) (err error) {
			t.Blocking(func() { _, err = r.Read(make([]byte, 1)) })
			return errors.Join(err, t.Context().Err())
		})
	})
	require.NoError(t, err)
}
