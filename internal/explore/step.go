package explore

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/diagnose"
)

// An object is something that steps touch: mostly an atomic variable.
type object struct {
	id    int   // in order of first use
	clock clock // what has been released to it
	trail trail // for the chooser
}

// A touch is one part of a footprint.
type touch struct {
	object *object
	mode   mode
}

type mode uint8

const (
	read      mode = iota
	departure      // a read that can only ever enable the write that follows it
	write
)

func (r *run) object(addr unsafe.Pointer) *object {
	o := r.objects[addr]
	if o == nil {
		o = &object{id: len(r.objects)}
		r.objects[addr] = o
	}
	return o
}

func (r *run) touch(o *object, m mode) {
	for i := range r.footprint {
		if t := &r.footprint[i]; t.object == o {
			if m != departure { // which is the weakest
				t.mode = max(t.mode&^departure, m)
			}
			return
		}
	}
	r.footprint = append(r.footprint, touch{o, m})
}

// step ends a's step, and returns when its next one, which begins with the given op,
// has been chosen. If the run is over first, it does not return.
func (a *actor) step(next op, addr unsafe.Pointer, kind core.Access) {
	r := a.run
	if r.pulse.Add(1)&over != 0 {
		a.exit()
	}
	r.endStep()
	a.op, a.addr, a.access, a.object = next, addr, kind, nil
	if addr != nil {
		a.object = r.object(addr)
	}
	if next == opWait {
		a.prepareWait()
	}
	if next == opWait || next == opSleep {
		r.peeking.Store(true)
		a.checkCancelled()
		r.peeking.Store(false)
	}
	r.story.prepare(a)
	if to := r.next(); to == a {
		r.pulse.Add(1)
	} else if a.park(to); r.isOver() {
		a.endedIn = diagnose.Caller()
		a.exit()
	}
	a.begin()
}

// park gives another the turn, and waits for a's next.
func (a *actor) park(to *actor) {
	a.body.Away = true
	a.run.pass(a.worker, to)
	a.body.Away = false
}

// begin is the start of a thread's step.
func (a *actor) begin() {
	r := a.run
	a.clock.join(r.races.ambient)
	switch a.op {
	case opAccess, opWait:
		a.before, a.unflushed = a.value(), true
	case opYield:
		r.touch(r.pauses, write)
		a.idling(yieldIdleness)
	case opStart, opSleep, opCancel, opReturn, opFire, opOperate, opJoin, opHappen:
	}
	if a.op == opWait {
		a.body.Cancelled() // for the timeouts to note that they were asked
	}
}

func (a *actor) value() uint64 {
	if a.access&core.OfPointer != 0 {
		return uint64(uintptr(atomic.LoadPointer((*unsafe.Pointer)(a.addr))))
	}
	return atomic.LoadUint64((*uint64)(a.addr))
}

// flush takes note of what a has done in its step so far.
func (a *actor) flush() {
	if a.unflushed {
		a.unflushed = false
		a.accessed()
	}
	if a.run.mail.Load() {
		a.hear()
	}
}

// accessed takes note of the access that a's step began with, now that it has been made.
func (a *actor) accessed() {
	r, o, kind := a.run, a.object, a.access&^core.OfPointer
	after := a.value()
	changed := after != a.before && kind != core.Load
	r.story.made(a, after)
	if kind != core.Store {
		a.clock.join(o.clock)
	}
	switch {
	case changed || kind == core.Store || kind == core.Update:
		r.touch(o, write)
		r.races.release(a, &o.clock)
	case a.op == opWait && (a.woken && a.exclusive || a.counted):
		r.touch(o, write)
	default:
		r.touch(o, read)
	}
	if changed {
		r.changes++
	} else {
		a.revisit(o)
	}
}

// revisit notes that a has looked at o, and changed nothing.
func (a *actor) revisit(o *object) {
	if a.idling(0); slices.Contains(a.seen, o) {
		a.idling(1)
	} else if len(a.seen) < maxSeen {
		a.seen = append(a.seen, o)
	}
}

// A thread has stalled if it has kept on looking while nothing changed, or has run for
// long without a break. It then gives way to any that has not, whatever the chooser
// would like, so that a loop which waits for another thread comes to an end.
const (
	stalledIdleness = 24
	yieldIdleness   = 3
	maxSeen         = 16
	longestTurn     = 1000
)

// idling adds to what a has done in vain.
func (a *actor) idling(n int) {
	if a.idleAt != a.run.changes {
		a.idle, a.idleAt, a.seen = 0, a.run.changes, a.seen[:0]
	}
	a.idle += n
}

func (a *actor) idledFor(n int) bool { return a.idle >= n && a.idleAt == a.run.changes }

func (a *actor) stalled() bool { return a.idledFor(stalledIdleness) || a.running >= longestTurn }

// endStep completes the footprint of the current step, and tells the chooser.
func (r *run) endStep() {
	a := r.current
	a.flush()
	r.readMail()
	for _, other := range r.live {
		// A write that came through no handle shows only by what it enables.
		if other.op == opWait && other != a && !other.ready && !other.cancelled && !other.counted && other.canStep() {
			r.touch(other.object, write)
		}
	}
	id := 0
	if a.object != nil {
		id = a.object.id
	}
	r.fingerprint = mix(r.fingerprint, uint64(a.id)<<40^uint64(id)<<16^uint64(a.op)<<8^uint64(a.access))
	r.chooser.stepped(r, a)
	r.footprint = r.footprint[:0]
}

// next takes steps of timeouts and events until a thread is chosen, and returns that. It
// returns nil if the run has ended.
func (r *run) next() *actor {
	for r.failure == nil {
		enabled := r.candidates()
		if len(enabled) == 0 {
			break
		}
		if r.steps == r.Steps {
			r.failure = ErrLivelock
			break
		}
		a := r.choose(enabled)
		r.steps++
		r.current = a
		r.story.begin(a)
		r.looks += len(r.live)
		if a.op == opSleep && !a.cancelled || a.op == opFire && r.Punctual {
			r.touch(r.world, write) // see advance
		}
		if a.isThread() {
			if a != r.last && r.last != nil {
				r.last.running = 0
			}
			a.running++
			r.last = a
			return a
		}
		if a.op == opFire {
			r.fire(a)
		} else {
			r.happen(a)
		}
		r.endStep()
	}
	return nil
}

func (r *run) choose(enabled []*actor) *actor {
	if r.steps >= r.Steps/2 {
		if r.fair == nil {
			r.fair, r.cut, r.chooser = rand.New(rand.NewPCG(r.Seed, 0)), true, patient{}
		}
		return enabled[r.fair.IntN(len(enabled))]
	}
	a := r.chooser.choose(r, enabled)
	if r.preempts(a) {
		r.preemptions++
		r.story.preempt(r.last)
	}
	r.schedule.add(a.id, 1)
	return a
}

// preempts reports whether choosing a would interrupt a thread that would go on.
func (r *run) preempts(a *actor) bool {
	return r.last != nil && a != r.last && r.last.ready && r.last.op != opYield && !r.last.stalled()
}

// candidates returns the actors that may take the next step.
func (r *run) candidates() []*actor {
	r.nowAndThen()
	enabled, stalled := r.poll()
	if len(enabled) == 0 && r.whenQuiet(stalled > 0) {
		r.cut = r.cut || stalled > 0
		enabled, stalled = r.poll()
	}
	switch {
	case stalled == 0:
	case len(enabled) > 0:
		r.cut = true
	default: // they take turns
		r.cut = r.cut || stalled > 1
		enabled = append(enabled, r.after(r.live, func(a *actor) bool { return a.ready }))
	}
	r.enabled = enabled
	return enabled
}

// poll returns the actors that can take a step and have not stalled, and the number that have.
func (r *run) poll() (enabled []*actor, stalled int) {
	enabled = r.enabled[:0]
	for _, a := range r.live {
		if a.ready = a.canStep(); a.ready {
			if a.stalled() {
				stalled++
			} else {
				enabled = append(enabled, a)
			}
		}
	}
	return enabled, stalled
}

func (a *actor) canStep() bool {
	switch a.op {
	case opWait:
		if a.enlisted {
			return a.cancelled || a.signalled.Load()
		}
		return !a.polled || a.cancelled || a.body.Satisfied()
	case opSleep:
		return a.cancelled || a.wakeAt <= a.run.now
	case opFire:
		return !a.run.Punctual || a.wakeAt <= a.run.now
	case opReturn:
		return a.call == nil
	case opJoin, opHappen:
		first := a.follows()
		return first == nil || first.happen == nil
	case opStart, opAccess, opYield, opCancel, opOperate:
	}
	return true
}

func (a *actor) isThread() bool { return a.number > 0 }

// after returns the first of some actors that suits, going round from the last thread
// to take a step, or nil.
func (r *run) after(actors []*actor, suits func(*actor) bool) (first *actor) {
	for _, a := range actors {
		if !suits(a) {
			continue
		}
		if r.last == nil || a.id > r.last.id {
			return a
		}
		if first == nil {
			first = a
		}
	}
	return first
}

// patient is the chooser that never preempts, and takes a timeout or an event only if no
// thread can run.
type patient struct{}

func (patient) stepped(*run, *actor) {}

func (patient) choose(r *run, enabled []*actor) *actor {
	if r.preempts(nil) {
		return r.last
	}
	return cmp.Or(r.after(enabled, (*actor).isThread), enabled[0])
}

func (r *run) retire(a *actor) {
	i, _ := slices.BinarySearchFunc(r.live, a.id, func(b *actor, id int) int { return b.id - id })
	r.live, a.ready = slices.Delete(r.live, i, i+1), false
}
