package explore

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/waitalg"
)

// everything is the search with no reduction at all.
type everything struct{ bounded }

func (e *everything) choose(r *run, enabled []*actor) *actor {
	clear(e.visited)
	return e.bounded.choose(r, enabled)
}

// A script is a program, and how it is searched.
type script struct {
	threads  [][][2]int // their instructions, each of which is a kind and an argument
	timed    bool       // their group is under the shared timeout
	punctual bool
	wait     waitalg.Policy
}

const kinds = 16

func (s script) setup() Setup {
	return Setup{Processors: 1, Steps: 1000, Wait: s.wait, Punctual: s.punctual}
}

// program runs a script, and puts what each thread saw in a set.
func (s script) program(seen *[]string) core.Func {
	return func(t *core.Thread) error {
		var (
			words [2]core.Word
			latch core.Latch
			given [2]context.Context // set and read in the steps that access the words
		)
		shared, cancel := t.WithTimeout(time.Second)
		logs := make([]string, len(s.threads)+1)
		*seen = logs
		last, g, side := &logs[len(s.threads)], t.NewGroup(), t.NewGroup()
		if s.timed {
			g = shared.NewGroup()
		}
		for i, instructions := range s.threads {
			g.Go(func(t *core.Thread) error {
				for _, in := range instructions {
					w, v := &words[in[1]%2], uint64(in[1]/2)
					var saw any
					switch in[0] {
					case 0:
						saw = w.Load(t)
					case 1:
						w.Store(t, v)
					case 2:
						saw = w.Add(t, 1)
					case 3:
						saw = w.CompareAndSwap(t, v, v+1)
					case 4:
						saw, _ = t.Await(w, core.Differs(core.All, v), &core.Site{}, nil, 0)
					case 5:
						brief, stop := t.WithTimeout(time.Second)
						saw, _ = brief.Await(w, core.Equal(core.All, v), &core.Site{Exclusive: v == 1}, nil, 0)
						stop()
					case 6:
						latch.Lock(t)
						*last += strconv.Itoa(i)
						latch.Unlock(t)
					case 7:
						w.Load(t)
						saw = t.Err() != nil || shared.Err() != nil
					case 8:
						cancel()
					case 9:
						if w.Load(t) == v {
							return errors.New("failed")
						}
					case 10:
						saw = t.Context().Err()
					case 11:
						saw = t.Sleep(time.Duration(1+v) * time.Second / 2)
					case 12:
						brief, stop := t.WithTimeout(time.Second)
						w.Add(t, 1)
						given[in[1]%2] = brief.Context()
						stop()
					case 13:
						if w.Load(t); given[in[1]%2] != nil {
							saw = given[in[1]%2].Err()
						}
					case 14:
						side.Go(func(t *core.Thread) error {
							w.Add(t, 1)
							return nil
						})
					case 15:
						saw = side.Wait(t)
					}
					logs[i] += fmt.Sprint(saw, " ")
				}
				return nil
			})
		}
		_, _ = g.Wait(t), side.Wait(t)
		*last += fmt.Sprint(" ", words[0].Load(t), words[1].Load(t))
		return nil
	}
}

// outcomes returns all that a search sees of a script, deadlocks included, or nil if that
// takes over so many runs.
func (s script) outcomes(e enumerator, limit int) (set map[string]bool, runs int) {
	var seen []string
	c := newCrew(context.Background(), s.program(&seen), time.Minute)
	defer c.dismiss()
	set = make(map[string]bool)
	for more := true; more; more = e.advance() {
		if runs++; runs > limit {
			return nil, runs
		}
		o := c.run(s.setup(), e, nil)
		set[fmt.Sprintf("%d %q", o.class, seen)] = true
	}
	return set, runs
}

func deadlocks(outcomes map[string]bool) bool {
	for o := range outcomes {
		if strings.HasPrefix(o, fmt.Sprint(deadlocked, " ")) {
			return true
		}
	}
	return false
}

func randomScript(random *rand.Rand, threads, length int) script {
	s := script{
		timed: random.IntN(2) == 0, punctual: random.IntN(3) == 0,
		wait: []waitalg.Policy{{}, waitalg.Always(waitalg.Block), waitalg.Always(waitalg.Spin)}[random.IntN(3)],
	}
	some := random.Perm(kinds)[:2+random.IntN(4)] // so that they meet more often
	for range threads {
		var instructions [][2]int
		for range 1 + random.IntN(length) {
			instructions = append(instructions, [2]int{some[random.IntN(len(some))], random.IntN(4)})
		}
		s.threads = append(s.threads, instructions)
	}
	return s
}

var scripts = flag.Int("scripts", 40, "how many random programs the reductions are compared on")

// mostRuns is where a search that another is compared with gives up.
const mostRuns = 5000

// compare requires that each reduction sees every outcome that a search with less of it does.
// It returns the runs that dpor and the hashed search took, or zeros if those are too many.
func (s script) compare(t *testing.T) (reduced, unreduced int) {
	t.Helper()
	for _, bound := range []int{1, math.MaxInt} {
		hashed, runs := s.outcomes(newBounded(bound), mostRuns)
		if hashed == nil {
			continue
		}
		if all, _ := s.outcomes(&everything{*newBounded(bound)}, mostRuns); all != nil {
			require.Equal(t, all, hashed, "bound %d: %+v", bound, s)
		}
		if bound == math.MaxInt {
			got, fewer := s.outcomes(new(dpor), 10*mostRuns)
			// A search ends at its first deadlock, so it need not find what lies beyond one.
			if !deadlocks(got) {
				require.Equal(t, hashed, got, "%+v", s)
			}
			require.Subset(t, hashed, got, "%+v", s)
			reduced, unreduced = fewer, runs
		}
	}
	return reduced, unreduced
}

func TestReductionsLoseNoOutcome(t *testing.T) {
	var reduced, unreduced int
	for seed := range uint64(*scripts) {
		if testing.Short() && seed%8 != 0 {
			continue
		}
		random := rand.New(rand.NewPCG(seed, 0))
		for threads := 2; threads <= 3; threads++ {
			fewer, runs := randomScript(random, threads, 2).compare(t)
			reduced, unreduced = reduced+fewer, unreduced+runs
		}
	}
	t.Logf("%d runs in place of %d", reduced, unreduced)
	assert.Less(t, reduced, unreduced/2)
}

func TestReductionsLoseNoOutcomeOfHardCases(t *testing.T) {
	if testing.Short() {
		t.Skip("the searches without reduction are long")
	}
	for name, s := range map[string]script{
		"a context that is derived late":      {timed: true, threads: [][][2]int{{{10, 0}}, {{10, 0}}, {{11, 0}}}},
		"a wait behind a step that is asleep": {threads: [][][2]int{{{2, 1}, {2, 0}}, {{2, 0}}, {{4, 2}, {3, 3}}}},
		"a timeout behind one":                {punctual: true, threads: [][][2]int{{{2, 1}}, {{2, 0}}, {{5, 0}, {3, 3}}}},
		"a waiter that ran last":              {timed: true, threads: [][][2]int{{{14, 0}, {15, 2}}, {{0, 3}}, {{15, 1}, {15, 1}}}},
		"equal deadlines":                     {punctual: true, threads: [][][2]int{{{5, 2}, {2, 1}}, {{5, 2}, {2, 1}}}},
		"a context that is handed over":       {threads: [][][2]int{{{12, 0}}, {{13, 0}}}},
	} {
		t.Run(name, func(t *testing.T) {
			s.compare(t)
			all, _ := s.outcomes(&everything{*newBounded(1)}, mostRuns)
			assert.NotEmpty(t, all, "it is too large to compare")
		})
	}
}
