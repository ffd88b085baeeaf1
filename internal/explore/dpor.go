package explore

import "slices"

// A dpor is the search of every schedule that can make a difference. It is source-set
// dynamic partial-order reduction with sleep sets (Abdulla, Aronis, Jonsson and Sagonas).
//
// Whenever two steps of a run conflict and could have come in the other order, the state
// before the first is marked with an actor that leads there. The search is depth first,
// and reaches each state by running the program again.
//
// A wait is a step that is not always enabled. It could not have come before the write
// that ended it, so it races instead with the last write that found it satisfied.
type dpor struct {
	nodes  []node  // the states of this run, up to the first that has nothing left to show
	events []event // its steps
	fresh  int     // the first step that the last run did not take
	wasted bool    // every enabled actor is asleep, so the rest has been seen before
	sleep  []sleeper
	arena  []int32 // for the clocks
	used   int     // how much of that this run has taken
	strays bool    // the program has not repeated itself
}

// maxClocks bounds the memory of a run's clocks, which grows as its steps times its actors,
// and every timeout and buffered write is an actor. The rest of such a run is not varied.
const maxClocks = 1 << 24

// A node is the state before a step.
type node struct {
	chosen  int
	enabled []int
	todo    []int
	sleep   []sleeper // need not be chosen: explored from here, or from an earlier state
	objects int       // how many the run had by then
	print   uint64    // the run's fingerprint then
	taken   sleeper   // what the chosen one did
}

type event struct {
	actor    int
	clock    []int32
	previous int // 1 + the actor's step before, or 0
}

// A trail is what a chooser keeps for each object.
type trail struct {
	writes []written
	reads  []readAt // since the last write: each actor's last

	writeHash, readHash uint64
}

type written struct {
	step   int
	before uint64
	known  bool // before is
}

type readAt struct {
	step int
	mode mode
}

func (d *dpor) choose(r *run, enabled []*actor) *actor {
	i := r.steps
	if i < len(d.nodes) && !d.strays {
		n := &d.nodes[i]
		if a := r.expect(n.chosen, enabled); a != nil && n.print == r.fingerprint {
			return a
		}
		d.strays, d.wasted = true, true
	}
	a := patient{}.choose(r, enabled)
	if !d.wasted && asleep(d.sleep, a.id) {
		k := slices.IndexFunc(enabled, func(a *actor) bool { return !asleep(d.sleep, a.id) })
		if d.wasted = k < 0; !d.wasted {
			a = enabled[k]
		}
	}
	if !d.wasted {
		n := node{chosen: a.id, enabled: make([]int, len(enabled)), sleep: d.sleep, objects: len(r.objects), print: r.fingerprint}
		for k, e := range enabled {
			n.enabled[k] = e.id
		}
		d.nodes = append(d.nodes, n)
	}
	return a
}

func (d *dpor) stepped(r *run, a *actor) {
	if d.used += len(r.actors); d.used > maxClocks {
		d.wasted, r.cut = true, true
		return
	}
	i := len(d.events)
	r.touch(r.world, read)
	previous := a.mark.clock
	if previous == nil && a.born >= 0 {
		previous = d.events[a.born].clock
	}
	e := event{actor: a.id, clock: d.newClock(len(r.actors))}
	copy(e.clock, previous)
	if first := a.follows(); first != nil { // as with the actor's own steps, there is no race
		d.follow(e, int(first.mark.clock[first.id])-1)
		previous = d.newClock(len(e.clock))
		copy(previous, e.clock)
	}
	e.previous = int(e.clock[a.id])
	for _, t := range r.footprint {
		tr := &t.object.trail
		if n := len(tr.writes); n > 0 {
			d.follow(e, tr.writes[n-1].step)
		}
		for _, read := range tr.reads {
			if t.mode == write {
				d.follow(e, read.step)
			}
		}
	}
	// In a wasted run, only a wait that was disabled can show something new.
	if i >= d.fresh && !d.strays && (i < len(d.nodes) || a.op == opWait) {
		for _, t := range r.footprint {
			d.findRaces(a, t, e, previous)
		}
	}
	e.clock[a.id] = int32(i + 1)
	d.events, a.mark.clock = append(d.events, e), e.clock

	for _, t := range r.footprint {
		tr := &t.object.trail
		if t.mode == write {
			tr.writes, tr.reads = append(tr.writes, written{i, a.before, t.object == a.object && a.addr != nil}), tr.reads[:0]
			continue
		}
		tr.reads = append(slices.DeleteFunc(tr.reads, func(read readAt) bool {
			return d.events[read.step].actor == a.id && read.mode >= t.mode
		}), readAt{i, t.mode})
	}
	if i >= d.fresh && i < len(d.nodes) {
		d.fallAsleep(r, a, i)
	}
}

func (d *dpor) newClock(n int) []int32 {
	if len(d.arena)+n > cap(d.arena) {
		d.arena = make([]int32, 0, max(n, 2*cap(d.arena)))
	}
	start := len(d.arena)
	d.arena = d.arena[:start+n]
	clear(d.arena[start:])
	return d.arena[start : start+n : start+n]
}

// follow makes e happen after a step.
func (d *dpor) follow(e event, step int) {
	for actor, n := range d.events[step].clock {
		e.clock[actor] = max(e.clock[actor], n)
	}
}

// precedes reports whether a step happens before the point that has the given clock.
func (d *dpor) precedes(step int, clock []int32) bool {
	actor := d.events[step].actor
	return actor < len(clock) && int(clock[actor]) > step
}

// findRaces looks for the steps that e could have come before, as far as one touch goes.
// Previous is the clock of its actor before it.
func (d *dpor) findRaces(a *actor, t touch, e event, previous []int32) {
	tr := &t.object.trail
	race := func(step int) {
		if step < len(d.nodes) && !d.precedes(step, previous) {
			d.reverse(step, e, a.run.footprint)
		}
	}
	waits := a.op == opWait && t.object == a.object && a.polled
	counted := waits && a.counted
	direct := true // no read lies between the last write and e
	if t.mode == write {
		for _, read := range tr.reads {
			if read.mode != departure || !counted || a.cancelled {
				race(read.step)
				direct = counted
			}
		}
	}
	if n := len(tr.writes); n > 0 && direct && (!waits || counted || a.cancelled) {
		race(tr.writes[n-1].step)
	}
	if !waits || counted {
		return
	}
	for _, w := range slices.Backward(tr.writes) {
		if d.precedes(w.step, previous) {
			break
		}
		if w.step < len(d.nodes) && (!w.known || a.until.Holds(w.before)) {
			if race(w.step); w.known {
				break
			}
		}
	}
}

// reverse sees to it that the search comes to a run in which e, and the steps between
// that do not depend on the given one, come before that.
func (d *dpor) reverse(step int, e event, footprint []touch) {
	n := &d.nodes[step]
	first := -1
	// leads reports whether an actor that could go first is to do so already.
	leads := func(actor int) bool {
		if !slices.Contains(n.enabled, actor) {
			return false
		}
		if first < 0 {
			first = actor
		}
		return slices.Contains(n.todo, actor) || asleep(n.sleep, actor)
	}
	// A step that is asleep is taken all the same at the end of a wasted run, or if it only seemed
	// to conflict with another. It would make the reversal look explored, when what follows e
	// there is not.
	for _, other := range d.events[step+1 : min(len(d.events), len(d.nodes))] {
		if !d.precedes(step, other.clock) && other.startsAfter(step) && !asleep(n.sleep, other.actor) && leads(other.actor) {
			return
		}
	}
	if (first < 0 || slices.Max(e.clock) <= int32(step+1)) && leads(e.actor) {
		if slices.ContainsFunc(n.sleep, func(s sleeper) bool { return s.actor == e.actor && s.from < step && !s.within(footprint) }) {
			n.tryAll()
		}
		return
	}
	if first >= 0 {
		n.todo = append(n.todo, first)
	}
}

// startsAfter reports whether e follows no step from the given one on.
func (e event) startsAfter(step int) bool {
	for actor, n := range e.clock {
		if actor != e.actor && int(n) > step {
			return false
		}
	}
	return e.previous <= step
}

// advance prepares the next run, and reports whether there is one.
func (d *dpor) advance() bool {
	d.events, d.arena, d.used, d.wasted = d.events[:0], d.arena[:0], 0, false
	for ; len(d.nodes) > 0; d.nodes = d.nodes[:len(d.nodes)-1] {
		if n := &d.nodes[len(d.nodes)-1]; len(n.todo) > 0 {
			n.sleep = append(slices.Clip(n.sleep), n.taken)
			n.chosen, n.todo, d.fresh = n.todo[0], n.todo[1:], len(d.nodes)-1
			return true
		}
	}
	return false
}

func (d *dpor) diverged(steps int) bool { return d.strays || steps <= d.fresh && d.fresh > 0 }
