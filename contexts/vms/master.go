package vms

import (
	"cmp"
	"context"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
)

// A Master gives requests to a [Plugin], one at a time. It has no thread of its own, and
// need not be closed.
//
// A Master is made by [New].
type Master[Q, A any] struct {
	latch core.Latch // guards the requests, the plug-in's variables, and what follows

	serving                bool // a function of the plug-in is running
	answered, lastAnswered *Request[Q, A]
	free                   *Request[Q, A]
	kept                   int
	broken                 error
	// handle is what the plug-in is given: a copy of its caller's. A call that comes back
	// with it is known by that, at no cost to the others.
	handle core.Thread

	requests []*Request[Q, A] // kept or free
	plugin   Plugin[Q, A]
	waiters  core.Recycler[waiter[A]]
	contexts.Object
}

// New returns a master for p. It panics if p.Handle is nil.
func New[Q, A any](p Plugin[Q, A]) *Master[Q, A] {
	if p.Handle == nil {
		panic("vms: New with a nil Plugin.Handle; pass the function that handles requests")
	}
	return &Master[Q, A]{plugin: p}
}

// Call makes a request, waits until the plug-in has answered it, and returns the answer.
//
// If t is cancelled already, no request is made. If it is cancelled while the request is
// kept, that is withdrawn. Either way Call returns t's error. An answer wins over
// cancellation, so none is ever lost.
func (m *Master[Q, A]) Call(t *contexts.Thread, args Q) (answer A, err error) {
	h := (*core.Thread)(t)
	if err := h.Err(); err != nil {
		return answer, err
	}
	return m.call(h, args, &cancellable)
}

// CallWithoutCancel is like Call, but pays no heed to cancellation. It is for requests that
// give something back, such as an unlock.
func (m *Master[Q, A]) CallWithoutCancel(t *contexts.Thread, args Q) (A, error) {
	return m.call((*core.Thread)(t), args, &firm)
}

func (m *Master[Q, A]) call(t *core.Thread, args Q, at *sites) (answer A, err error) {
	switch {
	case m == nil || m.plugin.Handle == nil:
		panic("vms: Master has no plug-in; make it, or the construct that has it, with New")
	case t == &m.handle:
		panic("vms: a plug-in called its own master, and would wait for itself; call its function directly")
	}
	var mover core.Mover
	if m.plugin.Assign != nil {
		mover = t.Mover()
	}

	m.latch.Lock(t)
	if err := m.broken; err != nil {
		m.latch.Unlock(t)
		return answer, err
	}
	r := m.newRequest()
	r.Args, r.open, r.processor = args, true, t.Processor()
	if mover != nil {
		r.mover, r.processors = mover, t.Processors()
	}
	m.serve(t, m.plugin.Handle, r)

	var o outcome[A]
	if r.open {
		o = m.keep(t, r, at)
	} else {
		o = r.outcome
		m.release(t)
	}
	// Last, since a simulated thread may be stolen at any access.
	if o.processor >= 0 {
		mover.Move(o.processor)
	}
	return o.answer, o.err
}

// anonymous stands in for a nil handle.
var anonymous = core.Guest(context.Background())

// serve calls fn, and then the assigner. The caller has the latch, and
// loses it if serve does not return.
func (m *Master[Q, A]) serve(t *core.Thread, fn func(*contexts.Thread, *Request[Q, A]), r *Request[Q, A]) {
	m.handle, m.serving = *cmp.Or(t, anonymous), true
	defer func() {
		if m.handle = (core.Thread{}); m.serving {
			m.crash(t, recover())
		}
	}()
	h := (*contexts.Thread)(&m.handle)
	fn(h, r)
	for r := m.answered; r != nil; r = r.next {
		if r.mover == nil {
			continue
		}
		if p := m.plugin.Assign(h, r); p >= 0 {
			r.outcome.processor = p % r.processors
		}
	}
	m.serving = false
}

// release ends the calls that have been answered, and unlocks the latch.
func (m *Master[Q, A]) release(t *core.Thread) {
	var woken batch[A]
	for r := m.answered; r != nil; {
		if w := r.waiter; w != nil {
			m.kept--
			woken.add(w, r.outcome, r.mover)
		}
		next, index, withdrawn := r.next, r.index, r.withdrawn
		if *r = (Request[Q, A]{}); withdrawn {
			// A plug-in that forgot to forget it would answer the next caller in its place.
			r = new(Request[Q, A])
			m.requests[index] = r
		}
		r.master, r.index, r.next = m, index, m.free
		m.free, r = r, next
	}
	m.answered, m.lastAnswered = nil, nil
	if m.kept == 0 && len(m.requests) > maxIdleRequests {
		m.requests, m.free = nil, nil
	}
	m.latch.Unlock(t)
	if woken.first != nil {
		woken.wake(t)
	}
}

// maxIdleRequests bounds what a master holds on to once a crowd has left.
const maxIdleRequests = 1024

// newRequest returns a request that is not in use. Requests never pass to another master,
// so a plug-in that holds one for too long can only confuse itself.
func (m *Master[Q, A]) newRequest() *Request[Q, A] {
	r := m.free
	if r == nil {
		r = &Request[Q, A]{master: m, index: len(m.requests)}
		m.requests = append(m.requests, r)
	}
	m.free, r.next = r.next, nil
	return r
}
