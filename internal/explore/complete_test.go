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

// A script is some threads' instructions, each of which is a kind and an argument.
type script [][][2]int

const kinds = 10

// program runs a script, and puts what each thread saw in a set.
func (s script) program(seen *[]string) core.Func {
	return func(t *core.Thread) error {
		var (
			words [2]core.Word
			latch core.Latch
		)
		shared, cancel := t.WithTimeout(time.Second)
		logs := make([]string, len(s)+1)
		*seen = logs
		g := t.NewGroup()
		for i, instructions := range s {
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
						logs[len(s)] += strconv.Itoa(i)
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
					}
					logs[i] += fmt.Sprint(saw, " ")
				}
				return nil
			})
		}
		_ = g.Wait(t)
		logs[len(s)] += fmt.Sprint(" ", words[0].Load(t), words[1].Load(t))
		return nil
	}
}

// outcomes returns all that a search sees of a script, deadlocks included, or nil if that
// takes over so many runs.
func (s script) outcomes(e enumerator, wait waitalg.Policy, limit int) (set map[string]bool, runs int) {
	var seen []string
	c := newCrew(context.Background(), s.program(&seen), time.Minute)
	defer c.dismiss()
	set = make(map[string]bool)
	for more := true; more; more = e.advance() {
		if runs++; runs > limit {
			return nil, runs
		}
		o := c.run(Setup{Processors: 1, Steps: 1000, Wait: wait}, e, nil)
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

func randomScript(random *rand.Rand, threads, length int) (s script) {
	for range threads {
		var instructions [][2]int
		for range 1 + random.IntN(length) {
			instructions = append(instructions, [2]int{random.IntN(kinds), random.IntN(4)})
		}
		s = append(s, instructions)
	}
	return s
}

var scripts = flag.Int("scripts", 40, "how many random programs the reductions are compared on")

// Each reduction must see every outcome that a search with less of it does.
func TestReductionsLoseNoOutcome(t *testing.T) {
	var reduced, unreduced int
	for seed := range uint64(*scripts) {
		if testing.Short() && seed%8 != 0 {
			continue
		}
		random := rand.New(rand.NewPCG(seed, 0))
		wait := []waitalg.Policy{{}, waitalg.Always(waitalg.Block), waitalg.Always(waitalg.Spin)}[seed%3]
		for _, s := range []script{randomScript(random, 2, 2), randomScript(random, 3, 2)} {
			const limit = 5000
			for _, bound := range []int{1, math.MaxInt} {
				hashed, runs := s.outcomes(newBounded(bound), wait, limit)
				if hashed == nil {
					continue
				}
				if all, _ := s.outcomes(&everything{*newBounded(bound)}, wait, limit); all != nil {
					require.Equal(t, all, hashed, "seed %d, bound %d: %v", seed, bound, s)
				}
				if bound == math.MaxInt {
					got, fewer := s.outcomes(new(dpor), wait, 10*limit)
					// A search ends at its first deadlock, so it need not find what lies beyond one.
					if !deadlocks(got) {
						require.Equal(t, hashed, got, "seed %d: %v", seed, s)
					}
					require.Subset(t, hashed, got, "seed %d: %v", seed, s)
					reduced, unreduced = reduced+fewer, unreduced+runs
				}
			}
		}
	}
	t.Logf("%d runs in place of %d", reduced, unreduced)
	assert.Less(t, reduced, unreduced/2)
}
