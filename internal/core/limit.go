package core

import (
	"sync"
	"unsafe"

	"github.com/sparcle/sparcle/internal/fifo"
)

// A limiter holds back the threads of a group beyond its limit. The group has
// counted them already.
type limiter struct {
	limit  int
	places Word // stands for active and backlog, to a simulator

	mu      sync.Mutex
	active  int
	backlog fifo.Queue[waiting]
}

// waiting is a thread that has not been let through yet.
type waiting struct {
	fn        Func
	scope     *Scope
	processor int
	how       Placement
	started   *Word // if not nil, set to 1 when it is let through
}

// limited is the task of a thread that holds one of its group's places.
type limited Func

// Run fails the group itself, so that this comes before the next thread starts.
func (f limited) Run(t *Thread) error {
	defer t.scope.group.limit.release(t)
	returned := false
	defer func() {
		if !returned {
			_ = t.Crash(recover())
		}
	}()
	if err := f(t); err != nil {
		t.fail(err)
	}
	returned = true
	return nil
}

func (limited) Stale() bool { return false }

// SetLimit limits g to n threads at once, or lifts the limit if n is negative.
func (g *Group) SetLimit(n int) {
	if g.count.Peek() != 0 {
		panic("contexts: SetLimit on a group that has threads; call it before Go, or after Wait")
	}
	g.limit = nil
	if n >= 0 {
		g.limit = &limiter{limit: n}
	}
}

// TryGo starts task if that needs no waiting, and reports whether it did.
func (g *Group) TryGo(task Func) bool {
	l := g.limit
	if l == nil {
		return g.Go(task)
	}
	task.check()
	g.report(Limited)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.active >= l.limit {
		return false
	}
	scope, ok := g.admit()
	if ok {
		l.active++
		waiting{fn: task, scope: scope, processor: g.near}.spawn(nil)
	}
	return ok
}

var siteLimit = Site{Name: "Group.Go"}

// start is Group.Go under a limit.
func (l *limiter) start(g *Group, task Func) bool {
	if l.limit == 0 {
		panic("contexts: Go on a group whose limit is 0 could never start; raise the limit, or use TryGo")
	}
	if g.TryGo(task) {
		return true
	}
	scope, ok := g.admit()
	if !ok {
		return false
	}
	w := waiting{fn: task, scope: scope, processor: g.near}
	if g.parent != nil {
		l.submit(nil, w) // the caller is a thread, and without its handle cannot wait
		return true
	}
	w.started = new(Word)
	l.submit(nil, w)
	caller := Thread{scope: scope}
	// Cancellation only ends the caller's wait: the thread still runs in its turn.
	_, _ = caller.Await(w.started, Differs(All, 0), &siteLimit, nil, 0)
	return true
}

func (l *limiter) submit(from *Thread, w waiting) {
	w.scope.group.report(Limited)
	l.mu.Lock()
	if l.active >= l.limit {
		l.backlog.Push(w)
		l.mu.Unlock()
		return
	}
	l.active++
	l.mu.Unlock()
	w.spawn(from)
}

// release passes t's place to the thread that has waited longest.
func (l *limiter) release(t *Thread) {
	t.Touch(unsafe.Pointer(&l.places), Update)
	t.scope.group.report(Limited)
	l.mu.Lock()
	if l.backlog.Len() == 0 {
		l.active--
		l.mu.Unlock()
		return
	}
	w := l.backlog.Pop()
	l.mu.Unlock()
	w.spawn(t)
}

func (w waiting) spawn(from *Thread) {
	w.scope.group.host.Spawn(from, Job{limited(w.fn), w.scope}, w.processor, w.how)
	if w.started != nil {
		w.started.Store(nil, 1)
	}
}
