package core

import (
	"context"
	"reflect"
	"unsafe"
)

// A Simulator sees what a simulated thread does. Its methods are also called from
// inside Blocking, where they must do nothing.
type Simulator interface {
	// Access comes just before an atomic operation, and may run other threads first.
	Access(addr unsafe.Pointer, kind Access)
	// Look is Access for the load in the wait loop. The body says what is waited for.
	Look()
	// Approach is [Thread.Approach]. The body says what is waited for.
	Approach()
	// Data comes just before an access to data that is not atomic.
	Data(Span)
	// Work is computation.
	Work(cycles int)
	// Pause is [Thread.Pause].
	Pause(units int) bool
	// Hold says that the thread has acquired o, or has released it for whoever had.
	Hold(o *Object, acquired bool)
}

// An Access is a kind of atomic operation. The address is that of a uint64, or with
// OfPointer of a pointer.
type Access uint8

// The kinds of access.
const (
	Load    Access = iota
	Store          // writes without reading
	Update         // reads and writes in one step
	Compare        // is an Update that wrote only if the value has changed
	Attempt        // is a Compare that, if it is going to write, says Commit first
	Commit

	OfPointer Access = 1 << 7
)

// Comparing returns the kind of a compare-and-swap, given whether its old and new
// values are the same.
func Comparing(same bool) Access {
	if same {
		return Update
	}
	return Compare
}

// A Span is an access to the elements from Lo up to Hi of an array. A single
// variable is an array of one.
type Span struct {
	Array  *Object // identifies it
	Elem   reflect.Type
	Len    int
	Home   Home
	Lo, Hi int
	Write  bool
}

// Simulated reports whether t has a simulator, for a caller that then has work to do
// before it can call Data.
func (t *Thread) Simulated() bool { return t != nil && t.sim != nil }

// Data is [Simulator.Data] for a simulated thread.
func (t *Thread) Data(s Span) { t.sim.Data(s) }

// Touch tells the simulator, if there is one, of an access that is about to be
// made.
func (t *Thread) Touch(addr unsafe.Pointer, kind Access) { t.touch(addr, kind, Simulator.Access) }

// touch takes access as an argument because the compiler then counts the call as cheap,
// and inlines the atomics.
func (t *Thread) touch(addr unsafe.Pointer, kind Access, access func(Simulator, unsafe.Pointer, Access)) {
	if t != nil && t.sim != nil {
		access(t.sim, addr, kind)
	}
}

// Approach comes just before an attempt to take a lock that promises no order, by an
// access to w. A search may hold t back until w meets the condition. Nobody can tell that
// from waiting inside the lock, and it is far fewer schedules.
func (t *Thread) Approach(w *Word, until Condition, site *Site, o *Object) {
	if t.Simulated() && t.aim(Wait{w, until, site, o, 0}) {
		t.sim.Approach()
	}
}

// Work charges a simulated thread for computation.
func (t *Thread) Work(cycles int) {
	if t != nil && t.sim != nil {
		t.sim.Work(cycles)
	}
}

// Acquired tells the simulator, if there is one, that t now holds the lock o.
func (t *Thread) Acquired(o *Object) {
	if t != nil && t.sim != nil {
		t.sim.Hold(o, true)
	}
}

// Released undoes Acquired, which need not have been t's.
func (t *Thread) Released(o *Object) {
	if t != nil && t.sim != nil {
		t.sim.Hold(o, false)
	}
}

// An Observer is a [Host] that is told what happens to its groups, which is done
// without a handle. A group is known by the word that counts its threads.
type Observer interface {
	Observe(count *Word, what GroupEvent)
}

// A GroupEvent is something that happens to a group.
type GroupEvent uint8

// The events.
const (
	Joined  GroupEvent = iota // by a thread that was started from outside it
	Left                      // by a thread or an inner group that has ended
	Limited                   // its limit was consulted
	Failed
	Released // its context, which the program may hold, was cancelled as it has no threads
)

// Searched reports whether t is a thread of a search, which must be told of everything that
// threads share, however little it would cost.
func (t *Thread) Searched() bool {
	return t.Simulated() && t.scope.group != nil && t.scope.group.observed
}

// ExposeContext is Context for the program, as against the library.
func (t *Thread) ExposeContext() context.Context {
	if t.Searched() {
		for g := t.scope.group; g != nil && !g.exposed.Load(); g = g.parent {
			g.exposed.Store(true)
		}
	}
	return t.Context()
}

func (g *Group) report(what GroupEvent) {
	if g.observed {
		g.observe(what)
	}
}

func (g *Group) observe(what GroupEvent) {
	if o, ok := g.host.(Observer); ok {
		o.Observe(&g.count, what)
	}
}
