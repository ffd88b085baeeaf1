package hwmodel

import (
	"math"
	"runtime"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/fiber"
	"github.com/sparcle/sparcle/waitalg"
)

// A wait is a thread's time off the processor, or spinning on it.
type wait struct {
	mechanism waitalg.Mechanism // now; 0 if the thread is not waiting
	over      bool              // it can go on when it gets a turn
	yielding  bool
	miss      bool // it is for memory
	reenabled bool // its waker has paid for that

	// The first phase ends when it has cost budget. What it costs is the processor
	// time that it wastes: spinning, failed polls, or a share of idleness.
	budget, spent float64

	began     int64
	blockedAt int64
	ended     int64
}

func (w *wait) onePhase() bool { return math.IsInf(w.budget, 1) }
func (w *wait) polls() bool {
	return !w.over && (w.mechanism == waitalg.Spin || w.mechanism == waitalg.SwitchSpin)
}

func (w *wait) expired() bool { return !w.over && w.spent >= w.budget }

// cost returns what a wait that has ended would have cost had it never blocked: it would
// have gone on at the same rate.
func (w *wait) cost() float64 {
	if w.mechanism != waitalg.Block {
		return w.spent
	}
	rate := 1.0
	if w.spent > 0 {
		rate = min(1, w.spent/float64(w.blockedAt-w.began))
	}
	return w.spent + float64(rate*float64(max(0, w.ended-w.blockedAt)))
}

// Suspend implements [core.Executor].
func (t *thread) Suspend() *fiber.Place {
	t.settle()
	s := t.sim
	if !s.ending && !t.body.Cancelled() && t.body.Enlist() {
		t.proc.account.Waits++
		policy, history := t.body.Wait().Policy(s.config.Wait, &t.proc.history)
		t.begin(policy, history)
		polls := t.wait.polls()
		if polls {
			t.looked.addPoller(t)
		}
		t.suspended = true
		t.trap()
		t.pause()
		s.tally(t.body.Wait(), &t.wait)
		if profile := t.body.Wait().Profile(s.config.Profile); profile != nil && t.wait.over {
			b := float64(s.costs.block())
			profile.Record(waitalg.Sample{Cost: t.wait.cost(), B: b, First: policy.First(), Alpha: t.wait.budget / b})
		}
		t.resumed(&policy, history)
		t.suspended = false
		if polls {
			t.looked.removePoller(t)
		}
		t.body.Delist()
	}
	// A call of Blocking has returned by now, and the thread must get its handle back.
	if s.ending && t.body.Wait().Site != &core.SiteBlocking {
		runtime.Goexit()
	}
	return nil
}

// Resume implements [core.Executor].
func (*thread) Resume() {}

// awaitMiss waits by the machine's policy for an access that has gone to the network.
// It returns false, at once, if that is a plain stall.
func (t *thread) awaitMiss() bool {
	s, p := t.sim, t.proc
	t.missing = false
	t.begin(s.config.Miss, &p.missHistory)
	t.wait.miss = true
	at := t.accessDone
	switch t.wait.mechanism {
	case waitalg.Spin:
		if float64(at-p.clock) <= t.wait.budget && !s.config.Miss.IsAdaptive() {
			t.wait = wait{}
			return false
		}
	case waitalg.SwitchBlock:
		at += s.costs.Enable
	}
	s.set(&t.wake, at)
	history := &p.missHistory
	t.trap()
	t.pause()
	t.resumed(&s.config.Miss, history)
	return true
}

// begin starts a wait under a policy.
func (t *thread) begin(policy waitalg.Policy, history *waitalg.History) {
	s := t.sim
	alpha := policy.Threshold(history, s.random.Float64)
	t.wait = wait{mechanism: policy.First(), began: s.now, budget: math.Round(alpha * float64(s.costs.block()))}
	if t.wait.budget == 0 {
		t.wait.mechanism = waitalg.Block
	}
}

// trap is the handler. The thread then pauses until its wake event has come and it has
// the processor.
func (t *thread) trap() {
	s, p := t.sim, t.proc
	s.trace.wait(t)
	if !t.wait.miss || t.wait.mechanism != waitalg.Spin {
		p.spend(&p.account.Traps, s.costs.Trap)
	}
	switch t.wait.mechanism {
	case waitalg.Spin:
	case waitalg.SwitchSpin:
		p.switchAway(s.costs.Switch - s.costs.Trap)
	case waitalg.SwitchBlock:
		p.disable(t)
		p.switchAway(s.costs.SwitchBlock - s.costs.Trap)
	default:
		p.unload(t)
	}
	p.proceed()
}

// resumed ends the wait.
func (t *thread) resumed(policy *waitalg.Policy, history *waitalg.History) {
	s, w := t.sim, &t.wait
	s.withdraw(&t.wake)
	if policy.IsAdaptive() {
		history.Observe(w.cost() / float64(s.costs.block()))
	}
	t.wait = wait{}
	s.trace.run(t)
}

// Yield implements [core.Executor].
func (t *thread) Yield() {
	t.settle()
	if !t.sim.ending {
		t.giveWay()
	}
}

// giveWay lets the other contexts, and the queues, have a turn.
func (t *thread) giveWay() {
	t.wait = wait{mechanism: waitalg.SwitchSpin, over: true, yielding: true, reenabled: true}
	t.sim.trace.ready(t)
	t.proc.switchAway(t.sim.costs.Switch)
	t.proc.schedule()
	t.pause()
	t.wait = wait{}
	t.sim.trace.run(t)
}

// Signal implements [core.Signaler].
func (t *thread) Signal(from *core.Thread, _ bool) {
	if waker := t.sim.own(from); waker != nil {
		t.signal(waker)
	} else {
		t.sim.post(func() { t.signal(nil) })
	}
}

// signal schedules the end of t's wait. Waker is the thread whose write ends it,
// if any.
func (t *thread) signal(waker *thread) {
	s := t.sim
	if !t.suspended || t.wait.over || t.wake.index != 0 {
		return
	}
	at := s.now
	if waker != nil {
		at = max(at, waker.accessDone)
		if t.wait.mechanism == waitalg.Block {
			waker.reenabling += s.costs.Reenable
			t.wait.reenabled = true
			at += waker.reenabling
		}
	}
	if t.wait.mechanism == waitalg.SwitchBlock {
		at += s.costs.Enable
	}
	s.set(&t.wake, at)
}

// release ends t's wait, and reports whether t is to run at once: its processor was
// waiting for nothing else, and needs no step to find that out.
func (t *thread) release() bool {
	s, p := t.sim, t.proc
	p.catchUp()
	t.wait.over, t.wait.ended = true, s.now
	s.trace.ready(t)
	switch t.wait.mechanism {
	case waitalg.Block:
		p.requeue(t)
	case waitalg.SwitchBlock:
		if p.enable(t); p.stall == idling && p.clock == s.now && p.alone() {
			s.withdraw(&p.next)
			s.hungry.remove(p.id)
			p.stall, p.cursor, p.current, p.turnAt = notStalled, t.context+1, t, p.clock
			return true
		}
	}
	p.poke(s.now)
	return false
}
