package explore

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/virtual"
)

// timers is the part of a run that concerns time and cancellation.
//
// Time has no measure here. A timeout is an actor whose one step may come at any moment,
// and a sleep is a yield; but a thread that has slept past one of its own timeouts finds
// it expired. In a punctual run both wait for their time, which passes when no thread can run.
type timers struct {
	now     time.Duration // in a punctual run
	pending []*timeout    // not known to be cancelled
	recheck bool          // something has been cancelled in this step

	// Contexts are used without a handle, so what is done to them is posted.
	mail     atomic.Bool
	peeking  atomic.Bool  // the run itself is asking
	calls    atomic.Int32 // of Blocking, that have not returned
	mu       sync.Mutex
	asked    []*timeout
	deferred []func()
}

// A timeout is a context that is cancelled by its actor's step.
type timeout struct {
	virtual.Timeout
	run      *run
	object   *object
	outer    *timeout
	deadline time.Duration

	posted atomic.Bool
	wide   atomic.Bool // it can be followed without being asked
}

type timeoutKey struct{}

func (c *timeout) Value(key any) any {
	if key == (timeoutKey{}) {
		return c
	}
	return c.Timeout.Value(key)
}

func (c *timeout) Err() error {
	c.post()
	return c.Timeout.Err()
}

func (c *timeout) Done() <-chan struct{} {
	if r := c.run; !c.wide.Swap(true) {
		// From now on a step may depend on c and not show it.
		r.post(func() {
			r.touch(r.world, write)
			r.races.ambient.join(c.object.clock)
		})
	}
	c.post()
	return c.Timeout.Done()
}

func (c *timeout) post() {
	if r := c.run; !r.peeking.Load() && !c.posted.Swap(true) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.asked = append(r.asked, c)
		r.mail.Store(true)
	}
}

// WithTimeout implements [core.Executor].
func (a *actor) WithTimeout(parent context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	r := a.run
	if a.absent() {
		return context.WithCancel(parent)
	}
	c := &timeout{run: r, deadline: later(max(a.now, r.now), d)}
	c.Init(parent)
	c.object = r.object(unsafe.Pointer(c))
	c.outer, _ = parent.Value(timeoutKey{}).(*timeout)
	if c.Timeout.Err() != nil || d <= 0 {
		c.Cancel(context.DeadlineExceeded) // unless its parent has ended it
		return c, c.stop
	}
	r.mu.Lock() // for endTimeouts, if a is stuck
	r.pending = append(r.pending, c)
	r.mu.Unlock()
	timer := r.newActor()
	timer.op, timer.timeout, timer.object, timer.wakeAt = opFire, c, c.object, c.deadline
	r.story.prepare(timer)
	return c, c.stop
}

func later(t, d time.Duration) time.Duration { return t + min(max(d, 0), math.MaxInt64-t) }

// stop is the function that cancels c. That is a step, as any thread may have been given c.
func (c *timeout) stop() {
	r := c.run
	if r.isOver() {
		c.Cancel(context.Canceled)
		return
	}
	if onWorker() {
		r.current.step(opCancel, unsafe.Pointer(c), 0)
		r.cancel(c, context.Canceled)
		return
	}
	c.Cancel(context.Canceled)
	r.post(func() {
		r.touch(c.object, write)
		r.recheck = true
	})
}

// cancel ends c for the current thread. What that does next does not happen before it.
func (r *run) cancel(c *timeout, err error) {
	r.current.flush()
	c.Cancel(err)
	r.touch(c.object, write)
	r.recheck = true
	r.readMail()
}

func (r *run) fire(timer *actor) {
	r.retire(timer)
	r.touch(timer.object, write)
	if timer.timeout.Cancel(context.DeadlineExceeded) {
		r.recheck = true
		r.story.fired(timer)
	}
}

// Sleep implements [core.Executor].
func (a *actor) Sleep(t *core.Thread, d time.Duration) error {
	r := a.run
	if a.absent() {
		a.exit()
	}
	if r.Punctual {
		a.sleeper, a.wakeAt, a.running = t, later(r.now, d), 0
		a.step(opSleep, nil, 0)
		return t.Err()
	}
	a.step(opYield, nil, 0)
	if err := t.Err(); err != nil {
		return err
	}
	a.now = later(a.now, d)
	for c, _ := t.Context().Value(timeoutKey{}).(*timeout); c != nil; c = c.outer {
		if c.deadline <= a.now {
			r.cancel(c, context.DeadlineExceeded)
		}
	}
	return t.Err()
}

// readMail adds what the current step did to contexts to its footprint.
func (r *run) readMail() {
	a := r.current
	if r.mail.Load() {
		asked, deferred := r.takeMail()
		for _, fn := range deferred {
			fn()
		}
		for _, c := range asked {
			r.touch(c.object, read)
		}
	}
	if !r.recheck {
		return
	}
	r.recheck = false
	r.peeking.Store(true)
	defer r.peeking.Store(false)
	r.pending = slices.DeleteFunc(r.pending, func(c *timeout) bool {
		if c.Timeout.Err() == nil {
			return false
		}
		if r.touch(c.object, write); a.op != opFire {
			r.races.release(a, &c.object.clock)
		}
		if c.wide.Load() {
			r.touch(r.world, write)
			r.races.ambient.join(c.object.clock)
		}
		r.changes++
		return true
	})
	for _, other := range r.live {
		if other != a && (other.op == opWait || other.op == opSleep) {
			other.checkCancelled()
		}
	}
}

// hear makes what a does next happen after the cancelling of the timeouts that it has asked.
func (a *actor) hear() {
	r := a.run
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, c := range r.asked {
		a.clock.join(c.object.clock)
	}
}

func (r *run) takeMail() (asked []*timeout, deferred []func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	asked, deferred, r.asked, r.deferred = r.asked, r.deferred, nil, nil
	for _, c := range asked {
		c.posted.Store(false)
	}
	r.mail.Store(false)
	return asked, deferred
}

// checkCancelled finds out whether a's wait is cancelled. The run is peeking.
func (a *actor) checkCancelled() {
	if a.op == opSleep {
		a.cancelled = a.sleeper.Err() != nil
	} else {
		a.cancelled = a.body.Cancelled()
	}
}

// endTimeouts cancels the timeouts that a run has left.
func (r *run) endTimeouts() {
	r.mu.Lock()
	pending := r.pending
	r.mu.Unlock()
	for _, c := range pending {
		c.Cancel(context.Canceled)
	}
}
