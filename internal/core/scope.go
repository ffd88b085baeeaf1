package core

import (
	"context"
	"sync"
	"sync/atomic"
)

// A Scope is a context, with the threads to wake when it is cancelled.
//
// A group's scope is cancelled by its base or by the group. It makes a context of
// its own only if someone asks for one.
type Scope struct {
	base      context.Context
	group     *Group // nil for a guest
	own       bool   // it is the group's, and not one made by WithTimeout or the like
	cancelled atomic.Bool
	derived   atomic.Pointer[derived]
	cause     error // guarded by mu
	// doubt is 0 for as long as the scope is surely not cancelled, and is quicker to
	// ask. Groups that only their own failures can cancel share one with the groups
	// inside them.
	doubt *atomic.Uint32

	mu       sync.Mutex
	watchers *Body
	disarm   func() bool // set while there are watchers
}

type derived struct {
	context.Context
	cancel context.CancelCauseFunc
}

func (s *Scope) context() context.Context {
	if !s.own {
		return s.base
	}
	if d := s.derived.Load(); d != nil {
		return d.Context
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.derive()
}

// derive is context for a caller that holds mu.
func (s *Scope) derive() context.Context {
	if !s.own {
		return s.base
	}
	if s.derived.Load() == nil {
		d := new(derived)
		if d.Context, d.cancel = context.WithCancelCause(s.base); s.cancelled.Load() {
			d.cancel(s.cause)
		}
		s.derived.Store(d)
	}
	return s.derived.Load().Context
}

func (s *Scope) err() error {
	if d := s.derived.Load(); d != nil {
		return d.Err()
	}
	if s.cancelled.Load() {
		return s.context().Err()
	}
	return s.base.Err()
}

// cancel cancels a group's scope.
func (s *Scope) cancel(cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.cancelled.Load() {
		return
	}
	if cause != nil {
		s.derive() // or a later end of the base would pass for the cause
	}
	s.cause = cause
	s.cancelled.Store(true)
	if d := s.derived.Load(); d != nil {
		d.cancel(cause)
	}
}

// alwaysDoubted is the doubt of a scope that can be cancelled without notice.
var alwaysDoubted = func() *atomic.Uint32 {
	b := new(atomic.Uint32)
	b.Store(1)
	return b
}()

func (s *Scope) doubted() bool { return s.doubt.Load() != 0 }

// Watch has b signalled when its current wait is cancelled. The caller must
// look at Cancelled afterwards.
//
// The scope's list is shared by a whole group, so b stays on it between waits
// and a thread touches it twice in its life, not twice a wait.
func (b *Body) Watch() {
	s := b.waitScope
	if s == nil || s == b.watched {
		return
	}
	b.unwatch()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.watchers == nil {
		s.disarm = context.AfterFunc(s.derive(), s.interrupt)
	} else {
		s.watchers.prev = b
	}
	b.watched, b.next, s.watchers = s, s.watchers, b
}

func (b *Body) unwatch() {
	s := b.watched
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if b.next != nil {
		b.next.prev = b.prev
	}
	if b.prev != nil {
		b.prev.next = b.next
	} else {
		s.watchers = b.next
	}
	b.watched, b.prev, b.next = nil, nil, nil
	if s.watchers == nil {
		s.disarm()
	}
}

func (s *Scope) interrupt() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for b := s.watchers; b != nil; b = b.next {
		b.exec.Signal(nil, false)
	}
}
