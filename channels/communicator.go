package channels

import (
	"errors"
	"fmt"
	"reflect"
	"runtime/debug"
	"slices"

	"golang.org/x/sys/cpu"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
)

// A Communicator is a thread that does a worker's sends, so that the worker can go on
// computing. The worker hands them over through a [Route] for each destination, and they
// are done in that order, across all the routes.
//
// A Communicator, its routes and their tickets are for one worker at a time. It is made by
// [NewCommunicator], and must be closed: the worker's group does not end before that,
// unless it is cancelled.
type Communicator struct {
	contexts.Object
	requests []request // a ring
	_        cpu.CacheLinePad

	// posted counts the requests as a ring's tail does. Either side may set closed.
	posted core.Word
	_      cpu.CacheLinePad

	// The worker's.
	next, seenDone uint64
	at             int
	closing        bool
	_              cpu.CacheLinePad

	// done counts the requests that are finished with, above the flags below.
	done core.Word
	_    cpu.CacheLinePad

	// The communicator's. It writes stopped before it sets closed, and failures before
	// it sets ended.
	served   uint64
	serving  int
	stopped  error
	failures []error
}

const (
	ended     = 1 << iota // the communicator has finished
	abandoned             // the worker has stopped waiting for that
)

// A request is one delegated send.
type request struct {
	route   courier
	message any // a *T, or nil for one of the route's buffers
	buffer  int
	slot    int // of a channel, held for it
}

// A courier is a Route of any type.
type courier interface {
	deliver(t *core.Thread, r *request) error
	discard(t *core.Thread, r *request)
	state() *routeState
}

const maxDepth = 1 << 20

// NewCommunicator starts a communicator that may have up to depth sends unfinished. It
// panics unless depth is from 1 to 2²⁰.
//
// It is a thread of t's group on the processor that [contexts.Thread.Neighbor] names (inside
// Blocking, on processor 0), or a goroutine if t is a guest. It is cancelled as t is, and does
// not count against the group's limit.
func NewCommunicator(t *contexts.Thread, depth int) *Communicator {
	if depth < 1 || depth > maxDepth {
		panic(fmt.Sprintf("channels: communicator of depth %d; use 1 to %d", depth, maxDepth))
	}
	k := &Communicator{requests: make([]request, depth)}
	if t.Processors() > 0 {
		handle(t).GoBeside(max(t.Neighbor(), 0), core.FuncOf(k.serve))
	} else {
		guest := contexts.Guest(t.Context())
		go func() { _ = k.serve(guest) }() // Close gives the errors
	}
	return k
}

var (
	siteServe = core.Site{Name: "an idle Communicator"}
	siteClose = core.Site{Name: "Communicator.Close"}
)

// Close waits for the delegated sends, and ends the communicator. It closes no
// destination. The result joins the first error of each route on which a send failed after
// it was delegated, whether or not a ticket has told of it. Close may be called again.
//
// If t is cancelled first, Close returns t's error and the sends go on, with their buffers
// still in use; one that fails then fails the group. A guest has no group, and learns of it
// only from a ticket or another Close. To wait regardless, pass t.WithoutCancel().
func (k *Communicator) Close(t *contexts.Thread) error {
	h := handle(t)
	k.check()
	if k.closing {
		k.done.And(h, ^uint64(abandoned))
	} else {
		k.closing = true
		k.posted.Or(h, closed)
	}
	_, err := h.Await(&k.done, core.Equal(ended, ended), &siteClose, k.object(), 0)
	if err != nil && k.done.Or(h, abandoned)&ended == 0 {
		return err
	}
	return errors.Join(k.failures...)
}

func (k *Communicator) object() *core.Object { return (*core.Object)(&k.Object) }

func (k *Communicator) check() {
	if k == nil || k.requests == nil {
		panic("channels: Communicator is nil or a zero value; make it with NewCommunicator")
	}
}

func (k *Communicator) touch(t *core.Thread, i int, write bool) {
	if t.Simulated() {
		t.Data(core.Span{Array: k.object(), Elem: reflect.TypeFor[request](), Len: len(k.requests), Lo: i, Hi: i + 1, Write: write})
	}
}

// passed reports whether a count has reached n.
func passed(c, n uint64) bool { return int64(c-n) >= 0 }

// awaitDone is the worker's wait until the done count has reached n.
func (k *Communicator) awaitDone(t *core.Thread, n uint64, site *core.Site) error {
	for !passed(k.seenDone, n) {
		done, err := t.Await(&k.done, core.Differs(count, k.seenDone), site, k.object(), 0)
		if err != nil {
			return err
		}
		k.seenDone = done & count
	}
	return nil
}

// awaitRoom waits until request k.at is free.
func (k *Communicator) awaitRoom(t *core.Thread, site *core.Site) error {
	if k.closing {
		return ErrClosed
	}
	return k.awaitDone(t, k.next+step-uint64(len(k.requests))*step, site)
}

// post hands over r, unless the communicator has stopped.
func (k *Communicator) post(t *core.Thread, r request) error {
	k.touch(t, k.at, true)
	k.requests[k.at] = r
	if !k.posted.CompareAndSwap(t, k.next, k.next+step) {
		r.route.discard(t, &k.requests[k.at])
		k.requests[k.at] = request{}
		if k.posted.Load(t)&closed == 0 {
			panic("channels: two workers at once use a Communicator; give each its own")
		}
		return k.stopped
	}
	k.next += step
	if k.at++; k.at == len(k.requests) {
		k.at = 0
	}
	return nil
}

// serve is the communicator. Its result is what Close could not be given.
func (k *Communicator) serve(thread *contexts.Thread) (unheard error) {
	t, returned := handle(thread), false
	defer func() {
		if !returned {
			k.crashed(t, crash(t, recover()))
		}
		if k.done.Or(t, ended)&abandoned != 0 {
			cancelled := t.Err()
			unheard = errors.Join(slices.DeleteFunc(slices.Clone(k.failures), func(err error) bool { return core.Wraps(err, cancelled) })...)
		}
	}()
	for posted := uint64(0); posted&closed == 0; {
		var err error
		if posted, err = t.Await(&k.posted, core.Differs(core.All, k.served), &siteServe, k.object(), 0); err != nil {
			posted = k.stop(t, err)
		}
		for k.served != posted&count {
			k.serveOne(t, nil)
		}
	}
	returned = true
	return nil
}

// stop refuses further requests, and returns the last value of posted.
func (k *Communicator) stop(t *core.Thread, cause error) uint64 {
	if k.stopped == nil {
		k.stopped = cause
	}
	return k.posted.Or(t, closed) | closed
}

// serveOne carries out the oldest request, or fails it if err is not nil.
func (k *Communicator) serveOne(t *core.Thread, err error) {
	k.touch(t, k.serving, true)
	r := &k.requests[k.serving]
	s := r.route.state()
	if err != nil || s.failed {
		r.route.discard(t, r)
	} else if err = r.route.deliver(t, r); err != nil {
		k.failures = append(k.failures, err)
	}
	k.served += step
	if err != nil && !s.failed {
		s.failed = true
		s.failure.Store((*contexts.Thread)(t), &failure{err, k.served})
	}
	*r = request{}
	if k.serving++; k.serving == len(k.requests) {
		k.serving = 0
	}
	k.done.Add(t, step)
}

// crashed fails the request that panicked, and all the rest.
func (k *Communicator) crashed(t *core.Thread, err error) {
	k.failures = append(k.failures, err)
	for posted := k.stop(t, err); k.served != posted&count; {
		k.serveOne(t, err)
	}
}

// crash returns the error for a panic, or for Goexit if recovered is nil. It fails t's
// group at once, since the worker may be waiting for an answer to the message.
func crash(t *core.Thread, recovered any) error {
	if t.Executor() != nil {
		return t.Crash(recovered)
	}
	if recovered == nil {
		return contexts.ErrGoexit
	}
	return &contexts.PanicError{Value: recovered, Stack: debug.Stack()}
}
