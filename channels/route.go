package channels

import (
	"reflect"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
)

// A Sender is something that messages can be sent to: a [*Channel], a [*Route], the sending
// end of a channel between processes, or a type of your own.
type Sender[T any] interface {
	Send(t *contexts.Thread, v T) error
}

// A Route leads through a [Communicator] to one destination. It is made by [NewRoute].
//
// A call waits while the communicator has as many sends unfinished as its depth allows. If
// the destination is a buffered [*Channel], the worker also waits for a slot there, as its
// own Send would. So delegated messages count against that channel's asynchrony, take their
// place in its order at once, and arrive even if it is then closed. For any other
// destination, the communicator calls Send and does the waiting.
//
// When a delegated send fails, the route has failed: so that the stream has no gap, later
// messages are not sent, and their calls or tickets give the same error. A panic in a
// destination's Send fails every route, and the worker's group. After the communicator's
// Close, calls return [ErrClosed].
type Route[T any] struct {
	routeState
	to      Sender[T]
	channel *Channel[T] // to, if it is a buffered channel

	// Send's copies, one for each of the communicator's requests.
	buffers  []T
	object   core.Object
	pointers bool
}

// routeState is the part of a route that does not depend on its type.
type routeState struct {
	via     *Communicator
	failure contexts.Pointer[failure]
	failed  bool // the same, for the communicator
}

// A failure is the error of a route's requests from some count on.
type failure struct {
	err  error
	from uint64
}

// NewRoute returns a route through k.
func NewRoute[T any](k *Communicator, to Sender[T]) *Route[T] {
	k.check()
	c, isChannel := to.(*Channel[T])
	if to == nil || isChannel && c == nil {
		panic("channels: NewRoute to nil; pass the destination")
	}
	r := &Route[T]{routeState: routeState{via: k}, to: to, pointers: kindOf[T]().pointers}
	if isChannel && c.Cap() > 0 {
		r.channel = c
	}
	return r
}

var (
	siteDelegate  = core.Site{Name: "Route.Delegate"}
	siteRouteSend = core.Site{Name: "Route.Send"}
	siteTicket    = core.Site{Name: "Ticket.Wait"}
)

// Delegate has *message sent, and copies nothing itself. The caller must not change
// *message, or what the destination's Send reads through it, until the ticket is done. If
// Delegate returns an error, nothing was delegated.
func (r *Route[T]) Delegate(t *contexts.Thread, message *T) (Ticket, error) {
	if message == nil {
		panic("channels: Delegate of a nil pointer; pass the address of the message")
	}
	slot, err := r.admit(t, &siteDelegate)
	if err == nil {
		err = r.via.post(handle(t), request{route: r, message: message, slot: slot})
	}
	if err != nil {
		return Ticket{}, err
	}
	return Ticket{&r.routeState, r.via.next}, nil
}

// Send is a buffered send: it delegates a copy of v, so there is no ticket to wait for. If
// that send fails, later calls and the communicator's Close give the error. The first call
// allocates as many buffers as the communicator's depth.
func (r *Route[T]) Send(t *contexts.Thread, v T) error {
	slot, err := r.admit(t, &siteRouteSend)
	if err != nil {
		return err
	}
	if r.buffers == nil {
		r.buffers = make([]T, len(r.via.requests))
	}
	i := r.via.at
	r.touch(handle(t), i, true)
	r.buffers[i] = v
	return r.via.post(handle(t), request{route: r, buffer: i, slot: slot})
}

// admit does the worker's waiting, and returns the slot that it holds if r has a channel.
func (r *Route[T]) admit(t *contexts.Thread, site *core.Site) (slot int, err error) {
	h := handle(t)
	if r.via == nil {
		panic("channels: Route is a zero value; make it with NewRoute")
	}
	if err = h.Err(); err != nil {
		return 0, err
	}
	if err = r.via.awaitRoom(h, site); err != nil {
		return 0, err
	}
	if f := r.failure.Load(t); f != nil {
		return 0, f.err
	}
	c := r.channel
	if c == nil {
		return 0, nil
	}
	if r.via.posted.Load(h)&closed != 0 { // post would say so, but a slot may never come
		return 0, r.via.stopped
	}
	return c.ring.hold(h, &c.ring.senders, site)
}

func (r *Route[T]) touch(t *core.Thread, i int, write bool) {
	if t.Simulated() {
		t.Data(core.Span{Array: &r.object, Elem: reflect.TypeFor[T](), Len: len(r.buffers), Lo: i, Hi: i + 1, Write: write})
	}
}

func (r *Route[T]) state() *routeState { return &r.routeState }

func (r *Route[T]) deliver(t *core.Thread, q *request) (err error) {
	message, ok := q.message.(*T)
	if !ok {
		r.touch(t, q.buffer, false)
		message = &r.buffers[q.buffer]
	}
	if c := r.channel; c != nil {
		c.touch(t, q.slot, q.slot+1, true)
		c.slots[q.slot] = *message
		r.forget(q)
		c.commit(t, q.slot, finished)
		return nil
	}
	err = r.to.Send((*contexts.Thread)(t), *message)
	r.forget(q)
	return err
}

func (r *Route[T]) discard(t *core.Thread, q *request) {
	r.forget(q)
	if r.channel != nil {
		r.channel.commit(t, q.slot, void)
	}
}

// forget keeps a buffer from holding anything alive.
func (r *Route[T]) forget(q *request) {
	if q.message == nil && r.pointers {
		clear(r.buffers[q.buffer : q.buffer+1])
	}
}

// A Ticket stands for a delegated send. The zero Ticket is of one that has succeeded, so a
// loop can wait for its last ticket before it has one.
type Ticket struct {
	route *routeState
	count uint64 // of the communicator's requests, up to and including this
}

// Wait waits until the send is over and its message may be changed, and returns its error.
// If t is cancelled first, Wait returns t's error, and the message is still in use.
func (k Ticket) Wait(t *contexts.Thread) error {
	if k.route == nil {
		return nil
	}
	if err := k.route.via.awaitDone(handle(t), k.count, &siteTicket); err != nil {
		return err
	}
	if f := k.route.failure.Load(t); f != nil && passed(k.count, f.from) {
		return f.err
	}
	return nil
}

// IsDone reports whether the send is over, so that Wait would return its outcome at once.
func (k Ticket) IsDone(t *contexts.Thread) bool {
	return k.route == nil || passed(k.route.via.done.Load(handle(t))&count, k.count)
}
