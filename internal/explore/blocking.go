package explore

import (
	"runtime"
	"slices"
	"time"
	"unsafe"
)

// A call is a call of Blocking. It is one step, unless it blocks on another goroutine:
// then it is left behind, and looked at only now and then, and when no thread can run.
type call struct{ returned chan struct{} }

// run keeps c on its stack, by which findGoroutine knows it.
//
//go:noinline
func (c *call) run(fn func()) {
	defer func() { close(c.returned) }()
	fn()
	runtime.KeepAlive(c)
}

// callPoll is how often a call that has not returned is looked at.
const callPoll = 200 * time.Microsecond

// settles waits until c has returned or is blocked, and reports whether it has returned.
func (c *call) settles() bool {
	for pause := callPoll; ; pause = min(2*pause, 100*callPoll) {
		select {
		case <-c.returned:
			return true
		case <-time.After(pause):
		}
		if _, blocked := findGoroutine("(*call).run", unsafe.Pointer(c)); blocked {
			return false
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
	c := &call{make(chan struct{})}
	r.pulse.Add(1) // waiting for it is not being stuck
	r.calls.Add(1)
	defer r.calls.Add(-1)
	go c.run(fn)
	prompt := c.settles()
	if r.pulse.Add(1)&over != 0 {
		if !prompt {
			a.exit()
		}
		return
	}
	if r.touch(r.world, write); !prompt {
		a.call, a.running, a.idle, r.cut = c, 0, 0, true
		a.step(opReturn, nil, 0)
		r.touch(r.world, write)
	}
	for _, other := range r.actors {
		r.races.release(other, &a.clock)
	}
	r.recheck = true
	r.changes++
}

// collectNowAndThen keeps threads that never pause from starving one that is in Blocking.
// Looking is too slow for every step. Before a run's fair half it allows the grace.
func (r *run) collectNowAndThen() {
	if r.calls.Load() == 0 {
		return
	}
	if half := r.steps == r.Steps/2; half || r.steps%min(longestTurn, r.Steps/16+1) == 0 {
		r.collect(half)
	}
}

// collect enables the threads whose calls of Blocking were left behind and have returned,
// and reports whether there are any. If patient is set, it allows the grace for one to.
func (r *run) collect(patient bool) (some bool) {
	pending := func(a *actor) bool { return a.call != nil }
	for waited := time.Duration(0); r.calls.Load() > 0 && slices.ContainsFunc(r.live, pending); waited += r.grace / 100 {
		for _, a := range r.live {
			if pending(a) && a.call.settles() {
				a.call, some = nil, true
			}
		}
		if some || !patient || waited >= r.grace {
			break
		}
		time.Sleep(r.grace / 100)
	}
	return some
}
