package explore

import (
	"math"
	"slices"
	"time"
)

// advance moves a punctual run on to the next time at which anything ends, and reports
// whether there is one. The step of each such thing is taken to depend on every other.
func (r *run) advance() bool {
	next, found := time.Duration(math.MaxInt64), false
	r.peeking.Store(true)
	r.live = slices.DeleteFunc(r.live, func(a *actor) bool { return a.op == opFire && a.timeout.Timeout.Err() != nil })
	r.peeking.Store(false)
	for _, a := range r.live {
		if a.op == opSleep || a.op == opFire {
			next, found = min(next, a.wakeAt), true
		}
	}
	if found {
		r.now = max(r.now, next)
		r.changes++
	}
	return found
}

// whenQuiet is called when no thread can go on, and reports whether it has enabled an actor.
// Spinning says that some could, but have stalled. Time then passes only if they have for long.
func (r *run) whenQuiet(spinning bool) bool {
	if spinning && slices.ContainsFunc(r.live, func(a *actor) bool { return a.ready && !a.idledFor(longestTurn) }) {
		return false
	}
	returned, busy := r.collect()
	return returned || r.Punctual && (busy && r.awaitCalls(false) || r.advance()) || !spinning && r.awaitCalls(true)
}

// nowAndThen keeps threads that never pause from starving one that is in Blocking, and in a
// run's fair half one that waits for its time.
func (r *run) nowAndThen() {
	if !r.Punctual && r.calls.Load() == 0 || r.steps%min(longestTurn, r.Steps/16+1) != 0 {
		return
	}
	if r.collect(); r.fair == nil {
		return
	}
	if r.awaitCalls(false); r.Punctual {
		r.advance()
	}
}
