package explore

import (
	"context"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A tracer is a chooser that also hashes what happened before what. Two runs have the same
// hash if they differ only in the order of steps that commute.
type tracer struct {
	chooser
	hash bounded
}

func (k *tracer) stepped(r *run, a *actor) {
	k.hash.stepped(r, a)
	k.chooser.stepped(r, a)
}

// sampleAgainstDPOR requires that dpor has made an equivalent of each of some random runs. It
// reports false if the script deadlocks, or has too many schedules.
func (s script) sampleAgainstDPOR(t *testing.T, seed uint64) bool {
	t.Helper()
	const most, samples, length = 600, 200, 25
	c := newCrew(context.Background(), s.program(new([]string)), time.Minute)
	defer c.dismiss()
	trace := func(how chooser) (uint64, class) {
		k := &tracer{chooser: how}
		o := c.run(s.setup(), k, nil)
		return k.hash.state, o.class
	}
	made, d := make(map[uint64]bool), new(dpor)
	for runs, more := 0, true; more; runs, more = runs+1, d.advance() {
		hash, class := trace(d)
		if made[hash] = true; class != passed || runs == most {
			return false
		}
	}
	for i := range samples {
		hash, _ := trace(newSampler(Mixed, 0, mix(seed, uint64(i)), i, length))
		require.True(t, made[hash], "seed %d, sample %d: %+v", seed, i, s)
	}
	return true
}

func TestDPORLosesNoOrderToAStepThatWokeForNothing(t *testing.T) {
	s := script{threads: [][][2]int{{{14, 2}}, {{14, 1}}, {{11, 3}, {9, 1}}}}
	for seed := range uint64(10) {
		require.True(t, s.sampleAgainstDPOR(t, seed))
	}
}

// A schedule that is lost seldom has an outcome of its own, so this is the finer test.
func TestDPORLosesNoOrderOfConflictingSteps(t *testing.T) {
	compared := 0
	for seed := range uint64(*scripts * 5) {
		if testing.Short() && seed%8 != 0 {
			continue
		}
		random := rand.New(rand.NewPCG(seed, 1))
		s := randomScript(random, 2+random.IntN(3), 2+random.IntN(2))
		if seed%2 == 0 { // waits are the hard part
			for _, instructions := range s.threads {
				for i := range instructions {
					if random.IntN(3) > 0 {
						instructions[i][0] = 1 + random.IntN(6)
					}
				}
			}
		}
		if s.sampleAgainstDPOR(t, seed) {
			compared++
		}
	}
	t.Logf("%d programs", compared)
	assert.Positive(t, compared)
}
