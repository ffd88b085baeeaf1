package hwmodel_test

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/waitalg"
)

// A foreign context is one that package context must follow with a goroutine.
type foreign struct{ context.Context } //nolint:containedctx // it is one

func (foreign) Value(any) any { return nil }

// The run's context has its error some time before the threads' contexts do.
func TestCancellationIsNotLostOnItsWayToTheThreads(t *testing.T) {
	m := testkit.Machine(t, hwmodel.Config{Processors: 2, Grace: -1})
	for i := range 40 {
		ctx, cancel := context.WithCancel(t.Context())
		for range 100 {
			context.AfterFunc(ctx, func() {})
		}
		if i%2 == 0 {
			ctx = foreign{ctx}
		}
		var wg sync.WaitGroup
		err := m.Run(ctx, func(th *contexts.Thread) error {
			th.GoOn(1, func(th *contexts.Thread) error {
				th.Work(10_000)
				for wg.Go(cancel); ctx.Err() == nil; runtime.Gosched() {
					th.Work(1)
				}
				return nil
			})
			_ = th.Context()
			return testkit.Forever(th)
		})
		wg.Wait()
		require.Equal(t, context.Canceled, err)
	}
}

func TestAThreadSeesItsOwnCancellationOfAForeignContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	require.ErrorIs(t, testkit.Machine(t, hwmodel.Config{}).Run(foreign{ctx}, func(th *contexts.Thread) error {
		cancel()
		return th.Context().Err()
	}), context.Canceled)
}

// Whoever first asks a timeout passes its parent's cancellation on, and may be slow about it.
func TestCancellationIsNotLostToAGoroutineThatAsksFirst(t *testing.T) {
	require.NoError(t, testkit.Machine(t, hwmodel.Config{Grace: testkit.Patience}).Run(t.Context(), func(th *contexts.Thread) error {
		outer, cancel := th.WithTimeout(time.Hour)
		inner, stop := outer.WithTimeout(time.Hour)
		defer stop()
		begun, proceed := make(chan int), make(chan int)
		ctx, ok := inner.Context().(interface {
			context.Context
			AfterFunc(func()) func() bool
		})
		require.True(t, ok)
		ctx.AfterFunc(func() {
			close(begun)
			<-proceed
		})
		g := inner.NewGroup()
		g.Go(func(th *contexts.Thread) error {
			_ = th.Context()
			return testkit.Forever(th)
		})
		require.NoError(t, th.Sleep(time.Second))
		cancel()
		go func() { _ = ctx.Err() }()
		<-begun
		require.NoError(t, th.Sleep(time.Second))
		close(proceed)
		assert.ErrorIs(t, g.Wait(th), context.Canceled)
		return nil
	}))
}

func TestAnExpiredTimeoutKeepsItsCause(t *testing.T) {
	program := func(th *contexts.Thread) error {
		var cause error
		g := th.NewGroup()
		g.Go(func(th *contexts.Thread) error {
			brief, cancel := th.WithTimeout(time.Millisecond)
			defer cancel()
			_ = testkit.Forever(brief)
			th.Go(func(*contexts.Thread) error { return errLostUpdate })
			_ = testkit.Forever(th)
			cause = context.Cause(brief.Context())
			return nil
		})
		_ = g.Wait(th)
		return testkit.Expect("the cause", cause, context.DeadlineExceeded)
	}
	testkit.EachRunner(t, func(t *testing.T, r contexts.Runner) { require.NoError(t, r.Run(t.Context(), program)) })
	_, err := hwmodel.Explore(t.Context(), hwmodel.Search{Runs: 20}, program)
	require.NoError(t, err)
}

func TestBlockingDoesNotHoldUpTheEndOfADeadlock(t *testing.T) {
	var steps atomic.Int64
	err := testkit.Machine(t, hwmodel.Config{Grace: -1}).Run(t.Context(), func(th *contexts.Thread) error {
		g := th.NewGroup()
		g.Go(testkit.Forever)
		defer func() {
			th.Blocking(func() { steps.Add(1) })
			steps.Add(1)
			_ = g.Wait(th.WithoutCancel())
		}()
		return testkit.Forever(th)
	})
	require.ErrorIs(t, err, hwmodel.ErrDeadlock)
	assert.EqualValues(t, 2, steps.Load())

	// Here the call has returned, but a spinner has taken the only context.
	strict := hwmodel.Config{Processors: 1, Contexts: 1, Strict: true, Wait: waitalg.Always(waitalg.Spin)}
	require.ErrorIs(t, testkit.Machine(t, strict).Run(t.Context(), func(th *contexts.Thread) error {
		g := th.NewGroup()
		g.Go(testkit.Forever)
		defer func() { _ = g.Wait(th) }()
		th.Blocking(func() {})
		return nil
	}), hwmodel.ErrDeadlock)
}

func TestADeadlockHidesNoPanic(t *testing.T) {
	m := testkit.Machine(t, hwmodel.Config{Grace: -1})
	untold := func(th *contexts.Thread) error {
		th.NewGroup().Go(func(*contexts.Thread) error { panic("boom") })
		return testkit.Forever(th)
	}
	for _, err := range []error{
		m.Run(t.Context(), untold),
		found(t, hwmodel.Search{}, untold),
		m.Run(t.Context(), func(th *contexts.Thread) error {
			defer func() { panic("boom") }()
			return testkit.Forever(th)
		}),
	} {
		require.ErrorIs(t, err, hwmodel.ErrDeadlock)
		assert.ErrorContains(t, err, "panic: boom")
	}
}

// A fuse is a writer that panics at one of its writes.
type fuse int

func (f *fuse) Write(p []byte) (int, error) {
	if *f--; *f == 0 {
		panic("blown")
	}
	return len(p), nil
}

func TestAPanicInTheTraceWriterIsItsError(t *testing.T) {
	for writes := fuse(1); writes <= 5; writes++ {
		err := testkit.Machine(t, hwmodel.Config{Trace: new(writes)}).Run(t.Context(), medley(30))
		assert.ErrorContains(t, err, "writing the trace: panic: blown")
	}
}
