package futures

import (
	"sync/atomic"
	"unsafe"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/waitalg"
)

// The states of a future. Whoever moves it from pending to claimed owns the
// result until it is resolved.
const (
	pending = iota
	claimed
	resolved
)

var isResolved = core.Equal(core.All, resolved)

// A Future is a result that may not be there yet. Any number of threads and
// goroutines may wait for it. Futures are made by [Go], [Submit] and [Promise]:
// nothing resolves the zero value.
type Future[T any] struct {
	state core.Word
	fn    func(*contexts.Thread) (T, error)
	value T
	rare  atomic.Pointer[rare]
}

// A scopeID identifies a scope without keeping it, and its context, alive: a thread's
// slab outlasts the futures in it. It means something only while the task is
// pending, when the queue that holds the task holds the scope too.
type scopeID uintptr

func scopeOf(t *core.Thread) scopeID { return scopeID(unsafe.Pointer(t.Scope())) }

// runnable reports whether f is a task that has not started, and that t may run on
// its own stack. Under another scope, the wrong context would cancel the task, or
// the right one could not end t's wait.
func (f *Future[T]) runnable(t *core.Thread) bool {
	r := f.rare.Load()
	return t.Deque() != nil && r != nil && r.scope == scopeOf(t) && f.state.Load(t) == pending
}

// rare is what most futures do without, or share. The size of a future sets how often
// the collector runs, and with that the speed of Go.
type rare struct {
	scope  scopeID // of a lazy task; otherwise 0
	shared bool    // by a thread's futures, so the fields below stay zero
	object core.Object
	err    error
	done   atomic.Pointer[closer]
}

// need returns a record that is f's alone.
func (f *Future[T]) need() *rare {
	if r := f.rare.Load(); r == nil {
		f.rare.CompareAndSwap(nil, new(rare))
	} else if r.shared {
		f.rare.CompareAndSwap(r, &rare{scope: r.scope})
	}
	return f.rare.Load()
}

// Name is [contexts.Object.Name] for f.
func (f *Future[T]) Name() string { return f.need().object.Name() }

// SetName is [contexts.Object.SetName] for f.
func (f *Future[T]) SetName(name string) { f.need().object.SetName(name) }

// SetPolicy is [contexts.Object.SetPolicy] for f.
func (f *Future[T]) SetPolicy(p waitalg.Policy) error { return f.need().object.SetPolicy(p) }

// SetProfile is [contexts.Object.SetProfile] for f.
func (f *Future[T]) SetProfile(p *waitalg.Profile) { f.need().object.SetProfile(p) }

// resolve publishes the result of a future that the caller has claimed.
func (f *Future[T]) resolve(t *core.Thread, err error) {
	if err != nil {
		f.need().err = err
	}
	f.state.Store(t, resolved)
}

// Go returns the future result of fn, which runs as a lazy task.
func Go[T any](t *contexts.Thread, fn func(*contexts.Thread) (T, error)) *Future[T] {
	h := (*core.Thread)(t)
	h.MustSpawn("futures: Go")
	s, ok := h.LastSpare().(*slab[T])
	if !ok {
		s = core.Spare[slab[T]](h)
	}
	var f *Future[T]
	if s.used < len(s.futures) {
		f = &s.futures[s.used]
		s.used++
	} else {
		f = s.refill()
	}
	if s.common == nil || s.common.scope != scopeOf(h) {
		s.common = &rare{scope: scopeOf(h), shared: true}
	}
	f.fn = fn
	*(**rare)(unsafe.Pointer(&f.rare)) = s.common // nobody else has f, and Store is slow
	if d := h.Deque(); d == nil || !d.TryPush(core.Job{Task: (*task[T])(f), Scope: h.Scope()}) {
		h.Fork((*task[T])(f))
	} else if h.Unannounced() {
		h.Announce()
	}
	return f
}

// A task is a Future as a queue sees it.
type task[T any] Future[T]

func (k *task[T]) Stale() bool { return k.state.Peek() != pending }

func (k *task[T]) Run(t *core.Thread) error {
	if k.state.CompareAndSwap(t, pending, claimed) {
		_ = (*Future[T])(k).evaluate(t) // the error is for Get alone
	}
	return nil
}

// evaluate resolves a future that the caller has claimed.
func (f *Future[T]) evaluate(t *core.Thread) (err error) {
	fn := f.fn
	f.fn = nil
	returned := false
	defer func() {
		if !returned {
			err = t.Crash(recover())
			f.resolve(t, err)
		}
	}()
	if err = t.Err(); err == nil {
		f.value, err = fn((*contexts.Thread)(t))
	}
	returned = true
	if err != nil {
		f.need().err = err
	}
	f.state.Store(t, resolved)
	return err
}

var siteGet = core.Site{Name: "Future.Get"}

// Get returns the result, waiting for it if need be. What the function did
// happens before Get returns. If t is cancelled first, Get returns t's error and
// the future is unaffected.
//
// If the task has not started, and t is cancelled just as the task is (it is the
// handle passed to Go, or one that came from it by Go or Join), Get runs it.
func (f *Future[T]) Get(t *contexts.Thread) (T, error) {
	h := (*core.Thread)(t)
	if f.runnable(h) && f.state.CompareAndSwap(h, pending, claimed) {
		if !core.TryPop(h.Deque(), (*task[T])(f)) {
			h.Discard((*task[T])(f))
		}
		err := f.evaluate(h)
		h.Heed()
		return f.value, err
	}
	return f.await(h)
}

func (f *Future[T]) await(t *core.Thread) (v T, err error) {
	if err := f.wait(t); err != nil {
		return v, err
	}
	return f.value, f.err()
}

// wait returns nil once f is resolved, or else t's error.
func (f *Future[T]) wait(t *core.Thread) error {
	var object *core.Object
	if r := f.rare.Load(); r != nil && !r.shared {
		object = &r.object
	}
	_, err := t.Await(&f.state, isResolved, &siteGet, object, 0)
	return err
}

// err returns the error of a resolved future. The caller must pass it on, because
// the pool will not report a submitted function's panic after this.
func (f *Future[T]) err() error {
	r := f.rare.Load()
	if r == nil {
		return nil
	}
	if failed, ok := r.err.(groupError); ok { //nolint:errorlint // never wrapped
		return failed.Result()
	}
	return r.err
}
