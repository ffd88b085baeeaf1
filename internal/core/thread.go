package core

import (
	"context"
	"fmt"
	"runtime"
	"sync/atomic"
	"time"
)

// A Thread is a handle: a body seen through one scope of cancellation. A guest
// has no body, and a nil *Thread is a guest that is never cancelled.
type Thread struct {
	sim   Simulator // nil on a real machine
	body  *Body
	scope *Scope
}

// Guest returns a handle for an ordinary goroutine.
func Guest(ctx context.Context) *Thread {
	if ctx == nil {
		panic("contexts: Guest with a nil context; pass context.Background()")
	}
	return &Thread{scope: &Scope{base: ctx, doubt: alwaysDoubted}}
}

// Context returns the context that cancels t.
func (t *Thread) Context() context.Context {
	if t == nil {
		return context.Background()
	}
	return t.scope.context()
}

// Err returns the error of t's context.
func (t *Thread) Err() error { return t.err((*Scope).err) }

// err takes ask as an argument for the reason that touch does.
func (t *Thread) err(ask func(*Scope) error) error {
	if t == nil || t.scope.doubt.Load() == 0 {
		return nil
	}
	return ask(t.scope)
}

// Scope returns the scope of a handle that is not nil.
func (t *Thread) Scope() *Scope { return t.scope }

// Executor returns what schedules t, or nil if the caller is an ordinary
// goroutine: a guest, or the inside of a call of Blocking.
func (t *Thread) Executor() Executor {
	if t == nil || t.body == nil || t.body.aside {
		return nil
	}
	return t.body.exec
}

// Processor returns the processor that t is on, or -1 if it is on none.
func (t *Thread) Processor() int {
	if e := t.Executor(); e != nil {
		return e.Processor()
	}
	return -1
}

// Processors returns the size of t's machine, or 0 for a guest.
func (t *Thread) Processors() int {
	if t == nil || t.body == nil {
		return 0
	}
	return t.scope.group.host.Processors()
}

// WithTimeout returns a handle for the same thread that is cancelled after d.
func (t *Thread) WithTimeout(d time.Duration) (*Thread, context.CancelFunc) {
	withTimeout := context.WithTimeout
	if e := t.Executor(); e != nil {
		withTimeout = e.WithTimeout
	}
	ctx, cancel := withTimeout(t.Context(), d)
	return t.under(ctx), cancel
}

// WithoutCancel returns a handle for the same thread that is never cancelled.
func (t *Thread) WithoutCancel() *Thread { return t.under(context.WithoutCancel(t.Context())) }

func (t *Thread) under(ctx context.Context) *Thread {
	if t == nil {
		return Guest(ctx)
	}
	return &Thread{t.sim, t.body, &Scope{base: ctx, group: t.scope.group, doubt: alwaysDoubted}}
}

// Yield lets other threads run.
func (t *Thread) Yield() {
	if e := t.Executor(); e != nil {
		t.body.CheckHere()
		e.Yield()
	} else {
		runtime.Gosched()
	}
}

// Sleep waits for d, or until t is cancelled.
func (t *Thread) Sleep(d time.Duration) error {
	if err := t.Err(); err != nil || d <= 0 {
		return err
	}
	if e := t.Executor(); e != nil {
		return e.Sleep(t, d)
	}
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-t.Context().Done():
		return t.Err()
	}
}

// Blocking calls fn aside, and passes on its panic or Goexit.
func (t *Thread) Blocking(fn func()) {
	e := t.Executor()
	if e == nil {
		fn()
		return
	}
	var (
		returned bool
		panicked *PanicError
		ended    atomic.Bool
	)
	t.body.CheckHere()
	t.body.aside = true
	defer func() { // a simulator may end the thread inside Aside, even while fn has the handle
		if ended.Load() {
			t.body.aside = false
		}
	}()
	e.Aside(func() {
		defer func() {
			if v := recover(); v != nil {
				panicked = newPanicError(v)
			}
			ended.Store(true)
		}()
		fn()
		returned = true
	})
	if panicked != nil {
		panic(panicked)
	}
	if !returned {
		runtime.Goexit()
	}
}

// MustSpawn panics if t is a guest. What is the function that was called.
func (t *Thread) MustSpawn(what string) {
	if t == nil || t.body == nil {
		cannotSpawn(what)
	}
}

func cannotSpawn(what string) {
	panic(what + " called from a guest, which has no pool to spawn on; use Pool.Run, Pool.NewGroup or futures.Submit")
}

// Go starts task as a thread of t's group.
func (t *Thread) Go(task Func) {
	t.MustSpawn("contexts: Thread.Go")
	t.spawn(task, t.Processor(), Near)
}

// GoOn starts task as a thread of t's group that only runs on one processor.
func (t *Thread) GoOn(processor int, task Func) {
	t.MustSpawn("contexts: Thread.GoOn")
	if n := t.Processors(); processor < 0 || processor >= n {
		panic(fmt.Sprintf("contexts: GoOn processor %d out of range; use 0 to %d", processor, n-1))
	}
	t.spawn(task, processor, Bound)
}

// GoBeside is GoOn for a helper that t will wait for, on a processor that exists. It takes
// no place under the group's limit, since t may have the last.
func (t *Thread) GoBeside(processor int, task Func) {
	t.enterGroup().host.Spawn(t, Job{task, t.scope}, processor, Bound)
}

// enterGroup counts one more thread in t's group, and returns that.
func (t *Thread) enterGroup() *Group {
	g := t.scope.group
	if g == nil {
		WrongHandle()
	}
	if _, ok := g.enter(); !ok {
		WrongHandle()
	}
	return g
}

func (t *Thread) spawn(task Func, processor int, how Placement) {
	task.check()
	g := t.enterGroup()
	if g.limit != nil {
		g.limit.submit(t, waiting{fn: task, scope: t.scope, processor: processor, how: how})
		return
	}
	g.host.Spawn(t, Job{task, t.scope}, processor, how)
}
