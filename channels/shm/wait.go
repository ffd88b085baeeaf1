package shm

import (
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"time"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/spin"
	"github.com/sparcle/sparcle/waitalg"
)

const (
	// sleepCost is B, the cost of blocking: about what a sleep on the futex takes from
	// the two ends and adds to the wait. BenchmarkWake measures the parts.
	sleepCost = 50 * time.Microsecond

	pollInterval = 50 * time.Nanosecond
	// A waiter polls in bursts, and a thread yields after each. A goroutine, or a thread
	// that is told to spin, yields once in spinTime: for that Go wakes another OS thread,
	// which may take the peer's CPU.
	burst    = 2 * time.Microsecond
	spinTime = 20 * time.Microsecond

	// A waiter that has lent its CPU for longer than lentTooLong has lent it to a
	// stranger. It lends no more until that time is a hundredth of the whole.
	lentTooLong = 10 * sleepCost
	lendFactor  = 100

	// An end that finds fewer than trailBelow slots at a look falls back by trailTime.
	trailBelow = 128
	trailTime  = 2 * time.Microsecond
)

// patrolInterval is how often a waiter asks the kernel whether its peer is alive.
var patrolInterval = 50 * time.Millisecond

// trail keeps an end that is just behind the other from taking its cache lines away at
// every message. One that finds its slots one by one is in a dialogue, and must not
// be delayed.
func (e *end) trail() {
	if e.found > 1 && e.found < min(trailBelow, e.slots/4) {
		spin.For(trailTime)
	}
}

func changed(v, seen uint32) bool { return v|sleeper != seen|sleeper }

var site = core.Site{Name: "shm"}

// await waits until w is no longer seen, or the channel may have ended. It cannot be
// the wait loop of package core, whose writers signal through Go's memory.
func (e *end) await(t *core.Thread, w *word, seen uint32) error {
	policy, history := (&core.Wait{Site: &site, Object: e.object}).Policy(waitalg.Policy{}, nil)
	if policy.IsAdaptive() {
		start := spin.Now()
		defer func() { history.Observe(float64(spin.Now()-start) / float64(sleepCost)) }()
	}
	if e.poll(t, w, seen, e.alpha(policy, history)*float64(sleepCost), policy.First()) {
		e.futile = 0
	} else if !e.patrol(spin.Now()) && t.Err() == nil {
		e.futile++
		ctx := t.Context()
		t.Blocking(func() { e.sleep(ctx, w, seen) })
	}
	return t.Err()
}

// alpha returns how long to poll, in units of B. The default shortens that while it
// keeps failing, as it does under a light load, and now and then tries in
// full in case that has changed.
func (e *end) alpha(policy waitalg.Policy, history *waitalg.History) float64 {
	if policy.First() == 0 {
		if e.futile%32 == 0 {
			return 1
		}
		return 1 / float64(int(1)<<min(e.futile, 5))
	}
	alpha := policy.Threshold(history, rand.Float64)
	if policy.First() == waitalg.Block || policy.First() == waitalg.SwitchBlock && math.IsInf(alpha, 1) {
		return 0
	}
	return alpha
}

// poll reports whether the wait was over within budget nanoseconds.
func (e *end) poll(t *core.Thread, w *word, seen uint32, budget float64, first waitalg.Mechanism) bool {
	var spent, start, refreshed time.Duration
	for float64(spent) < budget {
		if first != waitalg.Spin && !spin.Useful() && giveWay(t, w, seen) {
			return true
		}
		for end := spent + burst; spent < end && float64(spent) < budget; spent += pollInterval {
			if spin.For(pollInterval); changed(w.Load(), seen) {
				return true
			}
		}
		now := spin.Now()
		if e.patrol(now) || t.Err() != nil {
			return true
		}
		if start == 0 {
			start = now - spent
		}
		if spent = max(spent, now-start); float64(spent) >= budget {
			break
		}
		if first == 0 {
			e.lendCPU(now)
		}
		if spent-refreshed >= spinTime {
			refreshed = spent
			spin.Refresh() // a peer that this yield lets run keeps the waiter from ever sleeping
			t.Yield()
		} else if first != waitalg.Spin && t.Executor() != nil {
			t.Yield()
		}
	}
	return false
}

// giveWay is for a process that runs one goroutine at a time, and reports whether the wait
// is over. Polling there is of use for a peer in another process, but holds up one in this.
func giveWay(t *core.Thread, w *word, seen uint32) bool {
	if !changed(w.Load(), seen) {
		t.Yield()
	}
	if t.Executor() != nil && !changed(w.Load(), seen) {
		runtime.Gosched() // for the other processors
	}
	return changed(w.Load(), seen)
}

// lendCPU lets the peer run if it is queued on this CPU, where the kernel often puts a
// process that this one has woken. Sleeping would do that too, but then only one of the
// two is runnable at a time, and the kernel sees no reason to part them.
func (e *end) lendCPU(now time.Duration) {
	if now < e.lendAt {
		return
	}
	yieldCPU()
	if lent := spin.Now() - now; lent > lentTooLong {
		e.lendAt = now + min(lendFactor*lent, time.Second)
	}
}

// sleep is the second phase. The kernel sleeps only if the sleeper flag is still set,
// and a writer or a cancellation clears it before waking: so neither is missed.
func (e *end) sleep(ctx context.Context, w *word, seen uint32) {
	if ctx.Done() != nil {
		kicking := e.sys.newMutex() // held until the kick is over
		kicking.Lock()
		stop := e.sys.afterFunc(ctx, func() {
			defer kicking.Unlock()
			w.And(^uint32(sleeper))
			e.sys.futexWake(w.bits)
		})
		defer func() {
			if !stop() {
				kicking.Lock() // the memory may be unmapped next
			}
		}()
	}
	done := func() bool { return changed(w.Load(), seen) || ctx.Err() != nil || e.patrol(spin.Now()) }
	for e.makeRoom(done) {
		w.CompareAndSwap(seen&^sleeper, seen|sleeper) // or it is set already, or the kernel will not sleep
		if ctx.Err() != nil {
			return
		}
		if timedOut := e.sys.futexWait(w.bits, seen|sleeper, patrolInterval); timedOut {
			e.patrolledAt = -patrolInterval // due, even where the clock stands still
		}
	}
}

// patrol is inspect, at most once in patrolInterval. It goes by the clock and not by the
// length of a wait, so that a caller who only tries, or keeps timing out, learns too.
func (e *end) patrol(now time.Duration) bool {
	if since := now - e.patrolledAt; since >= 0 && since < patrolInterval {
		return false
	}
	e.patrolledAt = now
	return e.inspect()
}

// inspect looks for the ends of a wait that nobody announces, and reports whether it has
// found one.
func (e *end) inspect() bool {
	// With its own count set back, both ends could be waiting. The tail of a
	// rendezvous is also advanced by the receiver.
	ahead := e.own.Load()&^flags - e.count
	switch {
	case ahead != 0 && (ahead != one || e.asynchrony != 0 || e.side != sending):
		e.damaged()
	case e.state.Load()&detached != 0 || e.peerGone():
		e.raise(broken)
	default:
		return false
	}
	return true
}
