package explore

import "slices"

// A bounded is the search of every schedule with few preemptions.
//
// Reversing races as dpor does is unsound under a bound, since the way to a reversal may
// take more preemptions than the run that it is for. This search tries every choice
// instead, and stops at a state that it has reached before by reordering steps that
// commute, as CHESS does. Such a state is known by a hash of what happened before what.
type bounded struct {
	bound   int
	choices []choice
	visited map[uint64]int // the fewest preemptions that each state was reached with
	state   uint64
	wasted  bool
	fresh   int
	strays  bool
}

type choice struct {
	actors []int // the first is the one being tried
	print  uint64
}

// maxVisited bounds the memory of the search. Past it, states are searched again.
const maxVisited = 1 << 22

func newBounded(bound int) *bounded { return &bounded{bound: bound, visited: make(map[uint64]int)} }

func (b *bounded) choose(r *run, enabled []*actor) *actor {
	if i := r.steps; i < len(b.choices) && !b.strays {
		c := b.choices[i]
		if a := r.expect(c.actors[0], enabled); a != nil && c.print == r.fingerprint {
			return a
		}
		b.strays, b.wasted = true, true
	}
	first := patient{}.choose(r, enabled)
	if b.wasted = b.wasted || b.revisits(r, enabled); b.wasted {
		return first
	}
	c := choice{[]int{first.id}, r.fingerprint}
	for _, a := range enabled {
		if a != first && (r.preemptions < b.bound || !r.preempts(a)) {
			c.actors = append(c.actors, a.id)
		}
	}
	b.choices = append(b.choices, c)
	return first
}

func (b *bounded) revisits(r *run, enabled []*actor) bool {
	key := b.state
	// Which thread ran last decides what is a preemption: now, or once a timeout or an event
	// has ended its wait.
	if r.preempts(nil) || r.last != nil && r.last.worker != nil && slices.ContainsFunc(enabled, func(a *actor) bool { return !a.isThread() }) {
		key = mix(key, r.last.path)
	}
	if least, ok := b.visited[key]; ok && least <= r.preemptions {
		return true
	}
	if len(b.visited) < maxVisited {
		b.visited[key] = r.preemptions
	}
	return false
}

func (b *bounded) stepped(r *run, a *actor) {
	r.touch(r.world, read)
	var sources uint64
	for _, t := range r.footprint {
		if sources += t.object.trail.writeHash; t.mode == write {
			sources += t.object.trail.readHash
		}
	}
	h := mix(mix(a.mark.hash, a.path), sources)
	b.state += h
	a.mark.hash = h
	for _, t := range r.footprint {
		if tr := &t.object.trail; t.mode == write {
			tr.writeHash, tr.readHash = h, 0
		} else {
			tr.readHash += h
		}
	}
}

func (b *bounded) advance() bool {
	b.state, b.wasted = 0, false
	for ; len(b.choices) > 0; b.choices = b.choices[:len(b.choices)-1] {
		if c := &b.choices[len(b.choices)-1]; len(c.actors) > 1 {
			c.actors, b.fresh = c.actors[1:], len(b.choices)-1
			return true
		}
	}
	return false
}

func (b *bounded) diverged(steps int) bool { return b.strays || steps <= b.fresh && b.fresh > 0 }
