package explore

import "slices"

// A schedule says who took each step. Where it ends, a run goes on patiently.
type schedule []turn

// A turn is some steps in a row of one actor.
type turn struct{ actor, steps int }

func (s *schedule) add(actor, steps int) {
	if n := len(*s); n > 0 && (*s)[n-1].actor == actor {
		(*s)[n-1].steps += steps
	} else {
		*s = append(*s, turn{actor, steps})
	}
}

// prefix returns the first so many steps.
func (s schedule) prefix(steps int) (p schedule) {
	for _, t := range s {
		if t.steps = min(t.steps, steps); t.steps > 0 {
			p, steps = append(p, t), steps-t.steps
		}
	}
	return p
}

// A follower is the chooser that keeps to a schedule as far as it can.
type follower struct {
	rest   schedule
	taken  int  // of the first turn
	strays bool // an actor could not take its step
	needed int  // steps up to the last that patience would not have chosen
}

func (*follower) stepped(*run, *actor) {}

func (f *follower) choose(r *run, enabled []*actor) *actor {
	otherwise := patient{}.choose(r, enabled)
	for ; len(f.rest) > 0; f.rest, f.taken = f.rest[1:], 0 {
		t := f.rest[0]
		if f.taken == t.steps {
			continue
		}
		a := find(enabled, t.actor)
		if a == nil && r.story != nil && !f.strays { // the schedule is known to be one that has happened
			a = r.expect(t.actor, enabled)
		}
		if a != nil {
			if f.taken++; a != otherwise {
				f.needed = r.steps + 1
			}
			return a
		}
		f.strays = true
	}
	return otherwise
}

// find returns the one of some actors, in order of id, that has the given id, or nil.
func find(actors []*actor, id int) *actor {
	if k, ok := slices.BinarySearchFunc(actors, id, func(a *actor, id int) int { return a.id - id }); ok {
		return actors[k]
	}
	return nil
}

// follow runs the program under a schedule. That of the outcome is no longer than it needs
// to be.
func (c *crew) follow(setup Setup, s schedule, told *story) (o outcome, strayed bool) {
	f := &follower{rest: s}
	if o = c.run(setup, f, told); !o.realTime { // or else patience may choose differently next time
		o.schedule = o.schedule.prefix(f.needed)
	}
	return o, f.strays && o.class != stuck
}
