package conformance_test

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"runtime"
	"runtime/pprof"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/contexts/vms/monitor"
	"github.com/sparcle/sparcle/futures"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
)

// A pool can tell only while the handle's thread is not running, so here it is parked or
// has ended by the time that its child starts.
func TestChildThatUsesItsParentsHandleIsTold(t *testing.T) {
	runners := map[string]func(*testing.T, func(thread) error) error{
		"pool": func(t *testing.T, fn func(thread) error) error {
			return testkit.Pool(t, contexts.Config{Processors: 1, Contexts: 1}).Run(t.Context(), fn)
		},
		"machine": func(t *testing.T, fn func(thread) error) error {
			return testkit.Machine(t, hwmodel.Config{Processors: 2}).Run(t.Context(), fn)
		},
		"search": func(t *testing.T, fn func(thread) error) error {
			_, err := hwmodel.Explore(t.Context(), hwmodel.Search{Grace: testkit.Patience}, fn)
			return err
		},
	}
	uses := map[string]func(thread) error{
		"wait":  testkit.Forever,
		"sleep": func(th thread) error { return th.Sleep(time.Hour) }, // a short one could be over unnoticed
		"yield": func(th thread) error { th.Yield(); return nil },
	}
	for runner, run := range runners {
		for name, use := range uses {
			t.Run(runner+","+name+",parent waits", func(t *testing.T) {
				require.ErrorContains(t, run(t, func(parent thread) error {
					parent.Go(func(thread) error { return use(parent) })
					return testkit.Forever(parent)
				}), "use the handle that the running function was given")
			})
		}
		// The first child may be given the very same handle.
		t.Run(runner+",parent has ended", func(t *testing.T) {
			require.ErrorContains(t, run(t, func(parent thread) error {
				for range 2 {
					parent.Go(func(thread) error { return testkit.Forever(parent) })
				}
				return nil
			}), "use the handle that the running function was given")
		})
	}
}

func TestHandleKeptAfterItsThreadIsRefused(t *testing.T) {
	for _, end := range []func(){func() {}, runtime.Goexit} {
		var kept, derived thread
		p := testkit.Pool(t, contexts.Config{})
		_ = p.Run(t.Context(), func(th thread) error {
			kept, derived = th, th.WithoutCancel()
			end()
			return nil
		})
		for _, use := range []func(){
			func() { _ = testkit.Forever(kept) },
			func() { kept.Go(func(thread) error { return nil }) },
			func() { kept.Yield() },
			func() { kept.Blocking(func() {}) },
			func() { _ = testkit.Forever(derived) },
			func() { futures.Go(kept, func(thread) (int, error) { return 0, nil }) },
			func() { _ = futures.For(derived, 2, func(thread, int) error { return nil }) },
		} {
			assert.Contains(t, testkit.PanicText(use), "after its own has ended")
		}
		require.NoError(t, p.Run(t.Context(), func(th thread) error { return th.Sleep(time.Microsecond) }))
	}
}

func TestZeroValueThatCannotWorkNamesItsConstructor(t *testing.T) {
	nothing := func(thread) error { return nil }
	for want, use := range map[string]func(){
		"NewPool":       func() { _ = new(contexts.Pool).Run(context.Background(), nothing) },
		"with NewPool":  func() { _ = new(contexts.Pool).Close() },
		"Pool.NewGroup": func() { new(contexts.Group).Go(nothing) },
		"with New":      func() { new(monitor.Mutex).Lock(nil) },
	} {
		assert.Contains(t, testkit.PanicText(use), want)
	}
	assert.ErrorContains(t, new(hwmodel.Machine).Run(t.Context(), nothing), "make it with New")
}

// The parent's coroutine goes on to run other threads, which must not be left as guests.
func TestBlockingWithAParentsHandleLeavesThePoolWhole(t *testing.T) {
	p := testkit.Pool(t, contexts.Config{Processors: 1, Contexts: 1})
	require.ErrorContains(t, p.Run(t.Context(), func(parent thread) error {
		parent.Go(func(thread) error {
			parent.Blocking(func() { time.Sleep(10 * time.Millisecond) })
			return errors.New("not refused")
		})
		err := testkit.Forever(parent)
		assert.Zero(t, parent.Processor())
		return err
	}), "use the handle that the running function was given")
}

// A treacherous context panics once it is armed.
type treacherous struct {
	context.Context //nolint:containedctx // it is one
	armed           atomic.Bool
}

func (c *treacherous) Value(key any) any {
	if c.armed.Load() {
		panic("treachery")
	}
	return c.Context.Value(key)
}

// The scheduler asks a thread's context for its labels.
func TestPanicInTheSchedulerEndsTheProcess(t *testing.T) {
	const variable = "SPARCLE_TREACHERY"
	if os.Getenv(variable) != "" {
		ctx := &treacherous{Context: pprof.WithLabels(t.Context(), pprof.Labels("a", "b"))}
		_ = testkit.Pool(t, contexts.Config{Processors: 1}).Run(ctx, func(th thread) error {
			ctx.armed.Store(true)
			th.GoOn(0, func(thread) error { return nil })
			return nil
		})
		return
	}
	testkit.NeedsProcesses(t)
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), variable+"=1")
	out, err := child.CombinedOutput()
	require.Error(t, err)
	assert.Contains(t, string(out), "panic in the scheduler: treachery")
}
