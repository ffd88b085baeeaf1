package hwmodel_test

import (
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
