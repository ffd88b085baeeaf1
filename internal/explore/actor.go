package explore

import (
	"cmp"
	"math/bits"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/diagnose"
	"github.com/sparcle/sparcle/internal/fiber"
	"github.com/sparcle/sparcle/waitalg"
)

// An actor is a thread, a timeout, or an event of another memory system. As a thread it
// implements [core.Executor] and [core.Simulator].
type actor struct {
	run    *run
	id     int
	number int    // as a thread, from 1
	path   uint64 // says who started it, and so does not depend on the schedule
	born   int    // the step that did; -1 for the first thread
	issue  uint64 // actors that it has started

	op         op
	object     *object // of the op
	addr       unsafe.Pointer
	access     core.Access
	before     uint64 // the value at addr when the step began
	unflushed  bool   // the access has not been looked at since it was made
	until      core.Condition
	counted    bool // the wait is for a group
	exclusive  bool // its place in the word's list decides who else is woken, so taking or leaving one is a write
	polled     bool // the wait needs no signal
	approached bool // the next access belongs to the wait
	enlisted   bool
	woken      bool // it was enlisted when the step began
	signalled  atomic.Bool
	cancelled  bool // the wait is, as of the last cancellation
	ready      bool // as of the last choice

	idle    int // how much it has done in vain, since changes was idleAt
	idleAt  int
	seen    []*object // what it has touched since then
	running int       // steps in a row

	timeout *timeout      // if it is one
	now     time.Duration // how long it, and those that started it, have slept
	wakeAt  time.Duration
	sleeper *core.Thread // the handle that it sleeps with
	call    *call        // of Blocking, while it is left behind

	happen func() // if it is an event, until it has
	after  *actor // the event that this one must follow

	job       core.Job
	body      core.Body
	deque     core.Deque
	worker    *worker // from its first step to its last
	processor int
	bound     bool // it was started with GoOn
	random    *rand.Rand
	lastRites int
	endedIn   diagnose.Call

	clock clock
	slot  int // in clocks, from 1

	mark mark          // for the chooser
	in   diagnose.Call // for the story: the call that its next step is in
}

// An op is what an actor's next step begins with.
type op uint8

const (
	opStart op = iota
	opAccess
	opWait
	opYield
	opSleep  // until its time, in a punctual run
	opCancel // of a timeout
	opReturn // from a call of Blocking
	opFire
	opOperate // on another memory system
	opJoin    // once an event of that system has happened
	opHappen  // that event
)

func (r *run) newActor() *actor {
	a := &actor{run: r, id: len(r.actors), born: r.steps - 1}
	if parent := r.current; parent != nil {
		parent.flush()
		parent.issue++
		a.path, a.now = mix(parent.path, parent.issue), parent.now
		r.races.release(parent, &a.clock)
	}
	r.actors, r.live = append(r.actors, a), append(r.live, a)
	return a
}

func (r *run) spawn(j core.Job) *actor {
	a := r.newActor()
	r.threads++
	r.changes++
	a.job, a.number, a.processor = j, r.threads, int(a.path%uint64(r.Processors))
	a.body.Init(a, a, &r.demand)
	a.body.Deque = &a.deque
	return a
}

// mix returns a hash of two numbers.
func mix(x, y uint64) uint64 {
	x = (bits.RotateLeft64(x, 23) ^ y) + 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// maxLastRites bounds what the deferred calls of a thread that is being unwound may do,
// in case one of them loops.
const maxLastRites = 10_000

// absent reports whether a call that comes through a's handle is none of the run's
// business.
func (a *actor) absent() bool {
	if a.body.Aside() {
		return true
	}
	if !a.run.isOver() {
		if a != a.run.current {
			core.WrongHandle()
		}
		return false
	}
	if a.lastRites%maxLastRites == 0 { // or it was stuck, and has come back
		a.exit()
	}
	a.lastRites++
	return true
}

// exit unwinds the thread of a run that is over.
func (a *actor) exit() {
	a.lastRites = 1
	runtime.Goexit()
}

// Access implements [core.Simulator].
func (a *actor) Access(addr unsafe.Pointer, kind core.Access) {
	switch {
	case kind == core.Commit || a.absent():
	case a.approached:
		a.approached, a.access = false, kind
	default:
		a.step(opAccess, addr, kind)
	}
}

// Approach implements [core.Simulator]. The wait and the access that follows are one step,
// unless someone has chosen a policy for the lock, and so wants to see it at work.
func (a *actor) Approach() {
	if w := a.body.Wait(); !a.absent() && (w.Object == nil || a.policy().First() == 0) {
		a.approached = true
		a.step(opWait, unsafe.Pointer(w.Word), core.Load)
		a.woken = false
	}
}

func (a *actor) policy() waitalg.Policy { return cmp.Or(a.body.Wait().Object.Policy(), a.run.Wait) }

// Look implements [core.Simulator].
//
// A wait that is polled is one step, which is enabled while its condition holds. Any
// other is a load, and if that fails, another once the word's list has signalled it.
// Polling has no behaviour that this lacks, being like a load that comes later; so this
// is how two-phase waits are explored. The converse holds unless wake-ups are exclusive.
func (a *actor) Look() {
	if a.absent() {
		return
	}
	a.step(opWait, unsafe.Pointer(a.body.Wait().Word), core.Load)
	if a.woken = a.enlisted; a.woken {
		a.enlisted = false
		a.body.Delist()
	}
}

// prepareWait says how the wait that a has come to is explored.
func (a *actor) prepareWait() {
	w, policy := a.body.Wait(), a.policy()
	spins := policy == waitalg.Always(waitalg.Spin) || policy == waitalg.Always(waitalg.SwitchSpin)
	a.until, a.counted, a.exclusive = w.Until, w.Site.Counted, w.Site.Exclusive
	a.polled = a.approached || a.counted || spins || policy.First() == 0 && !a.exclusive
}

// Suspend implements [core.Executor]. The waiting is done by the next Look.
func (a *actor) Suspend() *fiber.Place {
	if a.run.isOver() {
		a.exit()
	}
	if !a.polled {
		a.signalled.Store(false)
		a.enlisted = a.body.Enlist()
		if a.exclusive {
			a.run.touch(a.object, write)
		}
	}
	return nil
}

// Signal implements [core.Signaler].
func (a *actor) Signal(*core.Thread, bool) { a.signalled.Store(true) }

// Yield implements [core.Executor].
func (a *actor) Yield() {
	if !a.absent() {
		a.step(opYield, nil, 0)
	}
}

// Forked implements [core.Executor]. Every lazy task is stolen at once: running it later
// is then one of the schedules.
func (a *actor) Forked() {
	if a.absent() {
		return
	}
	var one [1]core.Job
	for _, j := range a.deque.Steal(one[:0], 1) {
		a.run.place(a.run.spawn(j))
	}
}

// Hold implements [core.Simulator].
func (a *actor) Hold(o *core.Object, acquired bool) {
	if a.absent() {
		return
	}
	h := diagnose.Holder{Thread: a.number}
	if a.run.story != nil && acquired {
		h.Call = a.run.story.caller(a.run)
	}
	a.run.holders.Hold(o, h, acquired)
}

// Rand returns a's own source of random numbers.
func (a *actor) Rand() *rand.Rand {
	if a.random == nil {
		a.random = rand.New(rand.NewPCG(a.run.Seed, a.path))
	}
	return a.random
}

func (a *actor) Processor() int { return a.processor }
func (a *actor) Contexts() int  { return a.run.Processors * core.DefaultContexts }

// These concern only how long things take.
func (*actor) Work(int)       {}
func (*actor) Pause(int) bool { return false }
func (*actor) Lingers() bool  { return false }
func (*actor) Resume()        {}
func (*actor) Trail()         {}
func (*actor) Cede()          {}

func (a *actor) asWaiter() diagnose.Waiter {
	w := diagnose.Waiter{Thread: a.number, Function: a.body.Name(), Wait: *a.body.Wait()}
	switch {
	case a.call != nil:
		w.Instead = "does not return within Search.Grace from Thread.Blocking"
	case a.op == opSleep:
		w.Instead = "is asleep"
	case a.op != opWait || a.ready:
		w.Instead = "is running"
	}
	return w
}
