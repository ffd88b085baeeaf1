package hwmodel

import (
	"math/rand/v2"
	"runtime"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/diagnose"
	"github.com/sparcle/sparcle/internal/fiber"
)

// A thread is a simulated thread, and the fiber that runs it. It implements
// [core.Executor] and [core.Simulator].
//
// An access takes effect at the cycle that it is issued, and the thread runs on.
// It pays for the access when it next calls the machine, before anything else.
type thread struct {
	sim   *simulation
	body  core.Body
	fiber fiber.Fiber
	job   core.Job
	id    int

	begun     bool // it has a stack to unwind
	suspended bool // in Suspend
	bound     bool // it may not move to another processor
	inCache   bool // what it waits for is not in memory
	hidden    bool // its newest lazy task does not exist yet, in virtual time
	proc      *processor
	context   int // -1 while unloaded

	accessDone int64 // when its last access completes
	missing    bool  // and that waits for the network
	looked     *line // of its last atomic access
	reenabling int64 // cycles that it owes for threads that it has woken
	wait       wait
	wake       event
	poll       event // reads the word again, after its line was invalidated
	pollIndex  int   // among the line's pollers
	random     *rand.Rand
	lastCall   *diagnose.Call // if not nil, where to say what it is in when it is ended
	lastRites  int            // calls since the simulation began to end
}

func (s *simulation) newThread() *thread {
	if n := len(s.spare); n > 0 {
		t := s.spare[n-1]
		s.spare = s.spare[:n-1]
		return t
	}
	t := &thread{sim: s}
	t.wake.thread, t.poll.thread = t, t
	t.body.Init(t, t, &s.demand)
	t.fiber.Start(t.loop)
	s.threads = append(s.threads, t)
	return t
}

// loop is the body of t's fiber.
func (t *thread) loop() {
	s := t.sim
	retired := false
	defer func() {
		if !retired { // runtime.Goexit
			t.finish()
			t.fiber.Abandon(s.successor())
		}
	}()
	for !retired {
		j := t.job
		t.job, t.begun, t.random = core.Job{}, true, nil
		t.body.Execute(j)
		t.finish()
		s.spare = append(s.spare, t)
		if to := s.successor(); to != &t.fiber {
			retired = !t.fiber.Switch(to)
		}
	}
}

func (t *thread) finish() {
	if !t.sim.ending {
		t.settle()
	}
	if !t.sim.ending { // which may have begun while t paused
		p := t.proc
		p.vacate(t)
		p.current = nil
		p.schedule()
		t.body.Settle()
	}
	t.begun = false
}

// pause stops t until it is due to run again.
func (t *thread) pause() {
	if to := t.sim.successor(); to != &t.fiber {
		// This is Switch, with one frame fewer to return through.
		t.body.Away = true
		if place := t.fiber.Leave(to); place.InNext {
			place.Next()
		} else {
			place.Yield(struct{}{})
		}
		t.fiber.Awake()
		t.body.Away = false
	}
	if t.lastCall != nil {
		*t.lastCall, t.lastCall = diagnose.Caller(), nil
	}
}

// maxLastRites bounds what the deferred calls of a thread that is being ended may
// do, in case one of them loops.
const maxLastRites = 10_000

// settle pays what t owes, and returns when its processor's clock is the earliest:
// what t does next happens at the simulation's now.
func (t *thread) settle() {
	s := t.sim
	if s.ending {
		if t.lastRites++; t.lastRites%maxLastRites == 0 {
			runtime.Goexit()
		}
		return
	}
	if t.body.Away || !t.begun {
		core.WrongHandle()
	}
	stepped := t.missing && t.awaitMiss()
	if s.ending {
		return
	}
	p := t.proc
	p.spend(&p.account.Memory, max(0, t.accessDone-p.clock))
	p.spend(&p.account.Blocking, t.reenabling)
	t.reenabling = 0
	if !stepped || p.clock > s.now {
		if e := s.first(); (e == nil || e.at > p.clock) && !s.pending() {
			s.now = p.clock
		} else {
			p.schedule()
			t.pause()
		}
	}
	if p.clock-p.turnAt >= s.costs.Quantum && !s.ending {
		if p.turnAt = p.clock; p.othersWait() {
			t.giveWay()
		}
	}
}

// charge spends cycles, on the part of the account that is given.
func (t *thread) charge(part func(*Account) *int64, cycles int64) {
	t.settle()
	if !t.sim.ending {
		t.proc.spend(part(&t.proc.account), cycles)
		t.settle()
	}
}

// Work implements [core.Simulator].
func (t *thread) Work(cycles int) {
	if cycles < 0 {
		panic("hwmodel: Work of a negative number of cycles; pass 0 or more")
	}
	if !t.body.Aside() {
		t.charge(func(a *Account) *int64 { return &a.Work }, int64(cycles))
	}
}

// Forked implements [core.Executor].
func (t *thread) Forked() {
	t.hidden = true
	t.charge(func(a *Account) *int64 { return &a.Scheduling }, t.sim.costs.Fork)
	t.hidden = false
	t.proc.offer()
}

// Processor implements [core.Executor].
func (t *thread) Processor() int { return t.proc.id }

// Contexts implements [core.Executor].
func (t *thread) Contexts() int { return t.sim.config.Processors * t.sim.config.Contexts }

// Pause implements [core.Simulator].
func (t *thread) Pause(units int) bool {
	if t.body.Aside() {
		return false
	}
	t.charge(func(a *Account) *int64 { return &a.Spinning }, int64(units))
	return true
}

// Hold implements [core.Simulator].
func (t *thread) Hold(o *core.Object, acquired bool) {
	if !t.body.Aside() && !t.sim.ending {
		t.sim.objects.Hold(o, diagnose.Holder{Thread: t.id}, acquired)
	}
}

// Rand returns t's own source of random numbers.
func (t *thread) Rand() *rand.Rand {
	if t.random == nil {
		t.random = rand.New(rand.NewPCG(t.sim.config.Seed, uint64(t.id)))
	}
	return t.random
}

// Trail, Cede and Lingers are accommodations to real caches and to Go's scheduler.
func (*thread) Trail()        {}
func (*thread) Cede()         {}
func (*thread) Lingers() bool { return false }
