package hwtest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/explore"
)

// A runT is the testing.TB of one run. It keeps failures and logs to itself, since the
// search runs a failing program many more times.
type runT struct {
	testing.TB
	failedBefore bool // the test had failed before the search

	mu       sync.Mutex
	failed   bool
	skip     *explore.Skip
	messages []string
	logs     strings.Builder
	helpers  []uintptr
	cleanups []func()
	ctx      context.Context //nolint:containedctx // as a testing.T has one
	cancel   context.CancelFunc
	ended    bool // the cleanups have begun
}

func (t *runT) attach(th *contexts.Thread) {
	if e, ok := (*core.Thread)(th).Executor().(interface{ Appoint(*explore.Referee) }); ok {
		e.Appoint(&explore.Referee{Verdict: t.verdict, CleanUp: t.cleanUp})
	}
}

func (t *runT) verdict() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.failed:
		return errors.New(cmp.Or(strings.Join(t.messages, "\n"), "the test failed"))
	case t.TB.Failed() && !t.failedBefore:
		return explore.Final("the test failed through its outer t; with the t that is passed in, the schedule would be simplified")
	case t.skip != nil:
		return *t.skip
	}
	return nil
}

// Context returns a context that is cancelled just before the run's cleanups are called.
func (t *runT) Context() context.Context {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.ctx == nil {
		if t.ctx, t.cancel = context.WithCancel(t.TB.Context()); t.ended {
			t.cancel()
		}
	}
	return t.ctx
}

// cleanUp calls the cleanups on a goroutine of their own, since they may call FailNow.
func (t *runT) cleanUp() {
	t.locked(func() {
		if t.ended = true; t.cancel != nil {
			t.cancel()
		}
	})
	for fn := t.lastCleanup(); fn != nil; fn = t.lastCleanup() {
		var wg sync.WaitGroup
		wg.Go(func() { t.callCleanup(fn) })
		wg.Wait()
	}
}

// lastCleanup removes the newest cleanup and returns it, or nil if there is none.
func (t *runT) lastCleanup() (fn func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for n := len(t.cleanups); n > 0 && fn == nil; n-- {
		fn, t.cleanups = t.cleanups[n-1], t.cleanups[:n-1]
	}
	return fn
}

// callCleanup fails the run if fn panics, or is cut short. That is what a thread's handle does
// to whoever uses it after the run.
func (t *runT) callCleanup(fn func()) {
	var skip *explore.Skip
	t.locked(func() { skip = t.skip })
	returned := false
	defer func() {
		v := recover()
		t.mu.Lock()
		defer t.mu.Unlock()
		switch {
		case v != nil:
			t.messages = append(t.messages, "in a cleanup: "+core.CrashError(v).Error())
		case returned || t.failed || t.skip != skip:
			return
		default:
			t.messages = append(t.messages, "a cleanup used the handle of a thread (or called runtime.Goexit); the threads have ended, so pass nil")
		}
		t.failed = true
	}()
	fn()
	returned = true
}

func (t *runT) locked(fn func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	fn()
}

// place returns the file and line of the first caller that is not a helper.
func (t *runT) place() string {
	helpers := make(map[string]bool)
	for _, pc := range t.helpers {
		frame, _ := runtime.CallersFrames([]uintptr{pc}).Next()
		helpers[frame.Function] = true
	}
	var pcs [32]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(1, pcs[:])])
	for {
		f, more := frames.Next()
		if !more || !helpers[f.Function] && !strings.Contains(f.Function, "hwtest.(*runT).") {
			return fmt.Sprintf("%s:%d: ", filepath.Base(f.File), f.Line)
		}
	}
}

func (t *runT) Helper() {
	var pc [1]uintptr
	runtime.Callers(2, pc[:])
	t.locked(func() {
		if !slices.Contains(t.helpers, pc[0]) {
			t.helpers = append(t.helpers, pc[0])
		}
	})
}

func (t *runT) fail(message string) {
	t.locked(func() { t.failed, t.messages = true, append(t.messages, t.place()+strings.TrimSuffix(message, "\n")) })
}

func (t *runT) log(message string) {
	t.locked(func() { t.logs.WriteString("    " + t.place() + strings.TrimSuffix(message, "\n") + "\n") })
}

func (t *runT) skipWith(message string) {
	t.locked(func() { t.skip = new(explore.Skip(strings.TrimSuffix(message, "\n"))) })
	runtime.Goexit()
}

func (t *runT) logged() (text string) {
	t.locked(func() { text = t.logs.String() })
	return text
}

// Write makes a runT the writer that Output returns.
func (t *runT) Write(p []byte) (n int, err error) {
	t.locked(func() { n, err = t.logs.Write(p) })
	return n, err
}

func (t *runT) Output() io.Writer                 { return t }
func (t *runT) Log(args ...any)                   { t.log(fmt.Sprintln(args...)) }
func (t *runT) Logf(format string, args ...any)   { t.log(fmt.Sprintf(format, args...)) }
func (t *runT) Error(args ...any)                 { t.fail(fmt.Sprintln(args...)) }
func (t *runT) Errorf(format string, args ...any) { t.fail(fmt.Sprintf(format, args...)) }
func (t *runT) Fail()                             { t.locked(func() { t.failed = true }) }
func (t *runT) Skip(args ...any)                  { t.skipWith(fmt.Sprintln(args...)) }
func (t *runT) Skipf(format string, args ...any)  { t.skipWith(fmt.Sprintf(format, args...)) }
func (t *runT) SkipNow()                          { t.skipWith("") }
func (t *runT) Cleanup(fn func())                 { t.locked(func() { t.cleanups = append(t.cleanups, fn) }) }

func (t *runT) Failed() (failed bool) {
	t.locked(func() { failed = t.failed })
	return failed
}

func (t *runT) FailNow() {
	t.Fail()
	runtime.Goexit()
}

func (t *runT) Fatal(args ...any) {
	t.Error(args...)
	runtime.Goexit()
}

func (t *runT) Fatalf(format string, args ...any) {
	t.Errorf(format, args...)
	runtime.Goexit()
}
