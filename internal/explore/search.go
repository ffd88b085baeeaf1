package explore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/sparcle/sparcle/internal/core"
)

// A Search says which schedules to run. Its fields are valid, and hold no defaults.
type Search struct {
	Setup
	Strategy Strategy
	Runs     int
	Depth    int
	Bound    int // on preemptions; negative for none
	Workers  int
	Grace    time.Duration
}

// A Result says how far a search got.
type Result struct {
	Runs     int
	Steps    int64
	Complete bool
}

// A Finding is a run that failed.
type Finding struct {
	Err          error
	Token        string
	Interleaving string
	Preemptions  int
}

// Explore runs the search. It returns an error if it could not be finished.
func Explore(ctx context.Context, s Search, program core.Func) (Result, *Finding, error) {
	c := newCrew(ctx, program, s.Grace)
	defer c.dismiss()
	search := s.sample
	if s.Strategy == Exhaustive {
		search = s.exhaust
	}
	result, failed, err := search(ctx, c)
	if failed == nil {
		return result, nil, err
	}
	return result, c.explain(ctx, failed.setup, failed.outcome), nil
}

type failure struct {
	setup Setup
	outcome
}

// An enumerator is a chooser that goes through all its schedules.
type enumerator interface {
	chooser
	// diverged reports whether the run, which took so many steps, did not repeat the part
	// of the last that it should have.
	diverged(steps int) bool
	// advance prepares the next run, and reports whether there is one.
	advance() bool
}

const unrepeatable = "it ran differently under the same choices, so it depends on something else: " +
	"its own random numbers (use hwmodel.Rand), the clock, the order of a map, another goroutine, or what an earlier run left behind"

func (s *Search) exhaust(ctx context.Context, c *crew) (r Result, _ *failure, _ error) {
	var e enumerator = new(dpor)
	if s.Bound >= 0 {
		e = newBounded(s.Bound)
	}
	for cut := false; r.Runs < s.Runs; {
		if err := ctx.Err(); err != nil {
			return r, nil, err
		}
		o := c.run(s.Setup, e, nil)
		r.Runs, r.Steps, cut = r.Runs+1, r.Steps+int64(o.steps), cut || o.cut
		switch {
		case o.class != passed:
			return r, &failure{s.Setup, o}, nil
		case e.diverged(o.steps):
			return r, nil, fmt.Errorf("%w: %s", ErrDiverged, unrepeatable)
		case !e.advance():
			r.Complete = !cut
			return r, nil, nil
		}
	}
	return r, nil, nil
}

// sample runs random schedules. Each follows from the seed and its own number alone, and
// the failure with the least number wins, so the number of workers makes no difference.
func (s *Search) sample(ctx context.Context, c *crew) (Result, *failure, error) {
	var (
		mu     sync.Mutex
		result Result
		found  *failure
		limit  = s.Runs
		length int
	)
	// work takes up to n runs.
	work := func(c *crew, n int) {
		mu.Lock()
		defer mu.Unlock()
		for ; n > 0 && result.Runs < limit && ctx.Err() == nil; n-- {
			i, setup := result.Runs, s.Setup
			result.Runs++
			mu.Unlock()
			setup.Seed = mix(s.Seed, uint64(i))
			var how chooser = patient{} // the first run shows how long they are
			if i > 0 {
				how = newSampler(s.Strategy, s.Depth, setup.Seed, i, length)
			}
			o := c.run(setup, how, nil)
			mu.Lock()
			if result.Steps += int64(o.steps); i == 0 {
				length = o.steps
			}
			if o.class != passed && i < limit {
				found, limit = &failure{setup, o}, i+1
			}
		}
	}
	work(c, 1)
	var wg sync.WaitGroup
	for range s.Workers - 1 {
		wg.Go(func() {
			other := newCrew(ctx, c.program, s.Grace)
			defer other.dismiss()
			work(other, s.Runs)
		})
	}
	work(c, s.Runs)
	wg.Wait()
	if result.Runs = min(result.Runs, limit); result.Runs < limit {
		return result, found, ctx.Err()
	}
	return result, found, nil
}

// explain shrinks a failure and tells it.
func (c *crew) explain(ctx context.Context, setup Setup, o outcome) *Finding {
	if o.class == stuck {
		return c.finding(setup, o, nil)
	}
	// Telling it first would be slow for nothing if it then shrinks.
	if !o.final {
		again, _ := c.follow(setup, o.schedule, nil)
		if again.class == o.class && again.fingerprint == o.fingerprint {
			o = c.shrink(ctx, setup, again)
		}
	}
	s := newStory(o.steps)
	told, _ := c.follow(setup, o.schedule, s)
	if told.class != o.class || told.fingerprint != o.fingerprint {
		o.err = errors.Join(o.err, fmt.Errorf("%w, so this cannot be replayed: %s", ErrDiverged, unrepeatable))
		return c.finding(setup, o, nil)
	}
	return c.finding(setup, told, s)
}

func (c *crew) finding(setup Setup, o outcome, s *story) *Finding {
	p := replay{setup: setup, schedule: o.schedule, steps: o.steps, fingerprint: o.fingerprint}
	if o.realTime {
		p.grace = c.grace
	}
	f := &Finding{Err: o.err, Preemptions: o.preemptions, Token: p.token()}
	if s != nil {
		f.Interleaving = s.String()
	}
	return f
}

// Replay runs the schedule of a token. It returns nothing if the program passes. The grace is
// for a token that has none.
func Replay(ctx context.Context, token string, grace time.Duration, program core.Func) (*Finding, error) {
	p, err := parseToken(token)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	c := newCrew(ctx, program, cmp.Or(p.grace, grace))
	defer c.dismiss()
	s := newStory(p.steps)
	o, strayed := c.follow(p.setup, p.schedule, s)
	if strayed || o.fingerprint != p.fingerprint {
		err = fmt.Errorf("%w: the token no longer fits it. Either it has changed, and needs a new search, or %s", ErrDiverged, unrepeatable)
	}
	switch o.class {
	case passed:
		return nil, err
	case stuck:
		s = nil
	default:
	}
	return c.finding(p.setup, o, s), err
}
