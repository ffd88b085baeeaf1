package explore

import (
	"cmp"
	"context"
	"slices"
)

// Shrinking stops after the effort of so many steps in all, which is some five seconds,
// unless that is too few runs. Only a large program needs that much, as the last resort of
// trying every schedule has a limit of its own.
const shrinkSteps, leastTries, exhaustSteps = 12_000_000, 16, 300_000

// A shrinker looks for a simpler schedule that fails in the same way.
type shrinker struct {
	ctx    context.Context
	crew   *crew
	setup  Setup
	best   outcome
	budget int
}

func (c *crew) shrink(ctx context.Context, setup Setup, o outcome) outcome {
	s := &shrinker{ctx, c, setup, o, max(shrinkSteps, leastTries*o.effort)}
	s.truncate()
	s.thin()
	s.merge()
	if s.exhaust() {
		s.merge()
	}
	return s.best
}

func (s *shrinker) spent() bool { return s.budget <= 0 || s.ctx.Err() != nil }

// try runs a schedule, and reports whether it has become the best.
func (s *shrinker) try(candidate schedule) bool {
	if s.spent() {
		return false
	}
	o, _ := s.crew.follow(s.setup, candidate, nil)
	return s.consider(o)
}

func (s *shrinker) consider(o outcome) bool {
	if s.budget -= o.effort + 10; o.class == stuck {
		s.budget = 0
	}
	if o.class != s.best.class || cmp.Or(o.preemptions-s.best.preemptions, len(o.schedule)-len(s.best.schedule), o.steps-s.best.steps) >= 0 {
		return false
	}
	s.best = o
	return true
}

// truncate tries letting the run go on by itself after a few turns.
func (s *shrinker) truncate() {
	whole := s.best.schedule
	for n := 0; n < len(whole) && !s.try(whole[:n]); {
		n = 2*n + 1
	}
}

// thin leaves out stretches of turns, of half the length each time. That takes few runs to
// make a long schedule short.
func (s *shrinker) thin() {
	for size := len(s.best.schedule) / 2; size > 1 && !s.spent(); size = min(size, len(s.best.schedule)) / 2 {
		for end := len(s.best.schedule); end > 0; end = min(end-size, len(s.best.schedule)) {
			s.try(slices.Delete(slices.Clone(s.best.schedule), max(end-size, 0), end))
		}
	}
}

// merge joins each turn to the same actor's next, from either side, for as long as that
// helps.
func (s *shrinker) merge() {
	for improved := true; improved; {
		improved = false
		for i := len(s.best.schedule) - 1; i >= 0 && !s.spent(); i-- {
			now := s.best.schedule
			if i >= len(now) {
				continue
			}
			without, longer := slices.Delete(slices.Clone(now), i, i+1), slices.Clone(now)
			longer[i].steps = s.setup.Steps
			candidates := []schedule{now[:i], without, longer}
			if k := slices.IndexFunc(without[i:], func(t turn) bool { return t.actor == now[i].actor }); k >= 0 {
				early, late := slices.Clone(now), slices.Clone(without)
				early[i].steps += without[i+k].steps
				late[i+k].steps += now[i].steps
				candidates = append(candidates, slices.Delete(early, i+k+1, i+k+2), late)
			}
			improved = slices.ContainsFunc(candidates, s.try) || improved
		}
	}
}

// exhaust tries all schedules with fewer preemptions, if they are not many, and reports
// whether one fails.
func (s *shrinker) exhaust() bool {
	s.budget = min(s.budget, exhaustSteps)
	for bound := 0; bound < s.best.preemptions; bound++ { //nolint:intrange // consider lowers the limit
		for b, more := newBounded(bound), true; more && !s.spent(); more = b.advance() {
			if s.consider(s.crew.run(s.setup, b, nil)) {
				return true
			}
		}
	}
	return false
}
