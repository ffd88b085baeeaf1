package core

import (
	"container/list"
	"context"
	"sync"
	syncatomic "sync/atomic"

	"go.uber.org/atomic"
)

// A Group counts threads, and keeps their first error.
//
// A group with work holds one count in its parent, or in the host if it has no
// parent. The count leaves zero only under mu, after that hold is taken.
type Group struct {
	count    Word
	host     Host
	parent   *Group
	base     context.Context
	labelled context.Context    // the outermost base, if that has labels for profiles
	doubt    *syncatomic.Uint32 // of its scopes
	near     int                // the processor that Go queues on, or -1
	limit    *limiter
	ender    Ender
	observed bool // the host is an Observer
	unlisted bool // it is unheard, but only counted; guarded as unheardAt is

	exposed syncatomic.Bool // in a search, the program has a context that ends with g's

	mu     sync.Mutex
	scope  *Scope // set while there is work, and until Wait
	err    atomic.Error
	failed syncatomic.Uint32 // the doubt of an outermost group that nothing else cancels

	children  Unheard
	unheardAt *list.Element // guarded by the lock of the list that it is in

	// first saves an allocation. It is last because threads read it while others
	// write the count.
	first Scope
}

// NewGroup returns an outermost group.
func NewGroup(ctx context.Context, host Host) *Group {
	if ctx == nil {
		panic("contexts: nil context; pass context.Background()")
	}
	g := &Group{host: host, base: ctx, labelled: labelled(ctx), doubt: alwaysDoubted, near: -1}
	_, g.observed = host.(Observer)
	if ctx.Done() == nil {
		g.doubt = &g.failed
	}
	return g
}

// NewGroup returns a group inside t's.
func (t *Thread) NewGroup() *Group {
	t.MustSpawn("contexts: Thread.NewGroup")
	parent := t.scope.group
	return &Group{host: parent.host, parent: parent, base: t.scope.context(), labelled: parent.labelled, doubt: t.scope.doubt, near: t.Processor(), observed: parent.observed}
}

// An Ender is a task that is told when the group that Launch made for it has
// ended, or has refused it.
type Ender interface{ Ended(*Group) }

// Launch runs task in an outermost group of its own, and returns that.
func Launch(ctx context.Context, host Host, task Task) *Group {
	if fn, ok := task.(Func); ok {
		fn.check()
	}
	g := NewGroup(ctx, host)
	g.ender, _ = task.(Ender)
	if err := ctx.Err(); err != nil {
		g.fail(err)
	} else if g.start(task) {
		return g
	}
	if g.ender != nil {
		g.ender.Ended(g)
	}
	return g
}

// Go starts task in g, and reports whether it was accepted.
func (g *Group) Go(task Func) bool {
	task.check()
	if g.limit != nil {
		return g.limit.start(g, task)
	}
	return g.start(task)
}

func (g *Group) start(task Task) bool {
	scope, ok := g.admit()
	if ok {
		g.host.Spawn(nil, Job{task, scope}, g.near, Near)
	}
	return ok
}

// admit counts a thread that was started without a handle, or fails g.
func (g *Group) admit() (scope *Scope, ok bool) {
	if g.host == nil {
		panic("contexts: Group has no pool; make it with Pool.NewGroup or Thread.NewGroup")
	}
	if g.parent != nil || !g.host.Closing() {
		scope, ok = g.enter()
		g.report(Joined)
	}
	if !ok {
		g.fail(ErrClosed)
	}
	return scope, ok
}

// enter counts one more thread. It fails only if the host is closing.
func (g *Group) enter() (*Scope, bool) {
	if g.join() {
		return g.scope, true
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.join() {
		return g.scope, true
	}
	if !g.hold() {
		return nil, false
	}
	if g.scope == nil || !g.scope.doubted() && g.outlived() {
		g.open()
	}
	g.count.value.Store(1)
	return g.scope, true
}

// open gives g a scope.
func (g *Group) open() {
	s := &g.first
	if s.own {
		s = new(Scope)
	}
	s.base, s.group, s.own, s.doubt = g.base, g, true, g.doubt
	if err := g.err.Load(); err != nil {
		s.cancel(err)
	} else if g.outlived() {
		s.doubt = alwaysDoubted
	}
	g.scope = s
}

// outlived reports whether the scope that g was made in is cancelled. If that was by
// Release, nothing has raised the doubt that the two share.
func (g *Group) outlived() bool { return g.parent != nil && g.base.Err() != nil }

// join adds one to a count that is not zero.
func (g *Group) join() bool {
	for {
		n := g.count.Peek()
		if n == 0 || g.count.value.CompareAndSwap(n, n+1) {
			return n != 0
		}
	}
}

func (g *Group) hold() bool {
	if g.parent == nil {
		return g.host.Enter()
	}
	_, ok := g.parent.enter()
	return ok
}

// leave uncounts n threads.
func (g *Group) leave(n uint64) {
	for ; ; g, n = g.parent, 1 {
		if g.report(Left); g.count.value.Add(-n) != 0 {
			return
		}
		g.adopt()
		g.count.written(nil)
		if g.ender != nil {
			g.ender.Ended(g)
		}
		if g.parent == nil {
			g.host.Leave()
			return
		}
	}
}

// adopt takes on the failures of inner groups that nobody waited for.
func (g *Group) adopt() {
	if err := g.children.Err(); err != nil {
		g.fail(err)
	}
}

func (g *Group) unheard() *Unheard {
	if g.parent == nil {
		return g.host.Unheard()
	}
	return &g.parent.children
}

// fail records err, and cancels g's threads.
func (g *Group) fail(err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	changed, err := merge(g.err.Load(), err)
	if !changed {
		return
	}
	g.err.Store(err)
	g.report(Failed)
	if g.doubt.Load() == 0 {
		g.doubt.Store(1)
	}
	// An inner group that merely obeyed its cancellation has nothing to add.
	if IsCrash(err) || g.parent != nil && !Wraps(err, g.base.Err()) {
		g.unheard().add(g)
	}
	if g.scope != nil {
		g.scope.cancel(err)
		if g.count.Peek() > 1 { // or the thread that failed is the only one
			g.host.Cancelled()
		}
	}
}

var (
	siteWait = Site{Name: "Group.Wait", Counted: true}
	siteRun  = Site{Name: "Run", Firm: true}
)

// Wait waits until g has no threads, and returns its error.
func (g *Group) Wait(t *Thread) error {
	site := &siteWait
	if t == nil {
		site = &siteRun
	}
	if _, err := t.Await(&g.count, Equal(All, 0), site, nil, 0); err != nil {
		return err
	}
	g.Release()
	return g.Result()
}

// Release cancels the context of a group that has no threads, so that the
// context above lets go of it. A thread started later gets a new one.
func (g *Group) Release() {
	g.adopt()
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.scope != nil && g.count.Peek() == 0 {
		if g.exposed.Load() {
			g.report(Released)
		}
		g.scope.cancel(nil)
		g.scope = nil
	}
}

// Failed reports whether g has an error.
func (g *Group) Failed() bool { return g.err.Load() != nil }

// Result returns g's error, which has then been heard.
func (g *Group) Result() error {
	if !g.Failed() {
		return nil
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.unheard().remove(g)
	return g.err.Load()
}
