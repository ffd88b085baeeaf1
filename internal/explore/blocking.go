package explore

import (
	"runtime"
	"slices"
	"time"
	"unsafe"
)

// A call is a call of Blocking. That is a step, and its return is another. One that waits
// for a goroutine or for input, or outlasts the grace, is left behind. It is then looked at
// only now and then, since that is slow, and when no thread can run.
type call struct {
	returned chan struct{}
	slow     bool // it has outlasted the grace
	indulged bool // the run has waited for it, though it could have gone on
}

// run keeps c on its stack, by which findGoroutine knows it.
//
//go:noinline
func (c *call) run(fn func()) {
	defer func() { close(c.returned) }()
	fn()
	runtime.KeepAlive(c)
}

// callPoll is how often a call that has not returned is looked at, at first.
const callPoll, longestPoll = 200 * time.Microsecond, 20 * time.Millisecond

// settle waits until c has returned or is to be left behind. It reports whether c has returned,
// and if not, whether it is busy with something that may end without another goroutine.
func (c *call) settle(grace time.Duration) (returned, busy bool) {
	for pause := callPoll; ; pause = min(2*pause, longestPoll) {
		select {
		case <-c.returned:
			return true, false
		case <-time.After(pause):
		}
		stack, blocked := findGoroutine("(*call).run", unsafe.Pointer(c))
		grace -= pause
		if c.slow = c.slow || grace < 0; blocked || c.slow || pollingState.MatchString(stack) {
			return false, !blocked
		}
	}
}

// Aside implements [core.Executor]. There is no telling what fn touches, or whom it
// synchronizes with, so it is taken to be everything and everyone.
func (a *actor) Aside(fn func()) {
	r := a.run
	if !r.isOver() {
		a.step(opYield, nil, 0)
		r.races.release(a, &r.races.ambient)
	}
	c := &call{returned: make(chan struct{})}
	r.pulse.Add(1) // waiting for it is not being stuck
	r.calls.Add(1)
	defer r.calls.Add(-1)
	go c.run(fn)
	prompt, _ := c.settle(r.grace)
	if r.pulse.Add(1)&over != 0 {
		if !prompt {
			a.exit()
		}
		return
	}
	if r.realTime = true; !prompt {
		a.call, a.running, a.idle, r.cut = c, 0, 0, true
	}
	r.disturb()
	a.step(opReturn, nil, 0)
	for _, other := range r.actors {
		r.races.release(other, &a.clock)
	}
	r.disturb()
}

// disturb notes that anything may have changed in the current step.
func (r *run) disturb() {
	r.touch(r.world, write)
	r.recheck = true
	r.changes++
}

// collect enables the threads whose calls were left behind and have returned. It reports
// whether there are any, and whether any other call is busy.
func (r *run) collect() (some, busy bool) {
	if r.calls.Load() == 0 {
		return false, false
	}
	for _, a := range r.live {
		if a.call == nil {
			continue
		}
		returned, working := a.call.settle(r.grace)
		if busy = busy || working; returned {
			a.call, some = nil, true
		}
	}
	return some, busy
}

// awaitCalls allows the calls that were left behind the grace, and reports whether one has
// returned or, if nothing else can happen, has enabled an actor. In that case a busy call has any
// time. Otherwise it may need what is to come, and so is waited for only once.
func (r *run) awaitCalls(quiet bool) bool {
	due := false
	for _, a := range r.live {
		if a.call != nil && (quiet || !a.call.indulged) {
			due, a.call.indulged = true, a.call.indulged || !quiet
		}
	}
	for left := r.grace; due && left > 0; time.Sleep(r.pause()) {
		returned, busy := r.collect()
		if returned || quiet && r.stirred() {
			return true
		}
		if !quiet || !busy {
			left -= r.charge(busy)
		}
	}
	return false
}

// pause is the time between looks at a call that is waited for.
func (c *crew) pause() time.Duration { return min(c.grace/100+1, longestPoll) }

// charge returns how much of the grace a pause uses up.
func (c *crew) charge(busy bool) time.Duration {
	if busy {
		return c.pause()/slowFactor + 1
	}
	return c.pause()
}

// stirred reports whether a call has started a thread or ended a wait, when none could run.
func (r *run) stirred() bool {
	r.recheck = true
	r.readMail()
	return slices.ContainsFunc(r.live, (*actor).canStep)
}

// expect returns the actor that took the next step in an earlier run, or nil if it cannot.
// If its call had returned by then, that is given time to again.
func (r *run) expect(id int, enabled []*actor) *actor {
	if a := find(enabled, id); a != nil || id >= len(r.actors) || r.actors[id].call == nil {
		return a
	}
	a := r.actors[id]
	for left := r.grace; left > 0; time.Sleep(r.pause()) {
		returned, busy := a.call.settle(r.grace)
		if returned {
			a.call, a.ready = nil, true
			return a
		}
		left -= r.charge(busy)
	}
	return nil
}
