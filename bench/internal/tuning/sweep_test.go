package tuning

import (
	"context"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/bench/internal/workload"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/waitalg"
)

func TestChanceIsCalledNoiseAndARealGainIsNot(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	believed := func(gain float64) (n int) {
		for range 1000 {
			var pairs [][]float64
			for range 18 {
				pairs = append(pairs, []float64{100 + 10*random.NormFloat64(), 100*(1-gain) + 10*random.NormFloat64()})
			}
			var c Curve
			if c.judge(pairs); !c.Noise {
				n++
			}
		}
		return n
	}
	assert.Less(t, believed(0), 70)
	assert.Greater(t, believed(0.25), 950)
}

// shortWaits has a thread wait 50 times for about a fifth of B.
func shortWaits(ctx context.Context, r contexts.Runner) error {
	return r.Run(ctx, func(t *contexts.Thread) error {
		var w contexts.Word
		for party := range uint64(2) {
			t.GoOn(int(party), func(t *contexts.Thread) error {
				for turn := party; turn < 100; turn += 2 {
					if _, err := w.Await(t, contexts.Condition{Mask: ^uint64(0), Value: turn}); err != nil {
						return err
					}
					t.Work(100)
					w.Add(t, 1)
				}
				return nil
			})
		}
		return nil
	})
}

func sweep(check func() error) Sweep {
	return Sweep{Program: &workload.Program{Run: shortWaits, Check: check}, Firsts: []waitalg.Mechanism{waitalg.Spin}, Progress: func(int, int) {}}
}

func TestSweepFindsThatShortWaitsShouldNotBlock(t *testing.T) {
	var profile waitalg.Profile
	c := hwmodel.Config{Processors: 2, Wait: waitalg.Always(waitalg.Block), Memory: hwmodel.Ideal, Profile: &profile}
	swept, err := sweep(func() error { return nil }).Simulate(t.Context(), c)
	require.NoError(t, err)
	predicted, err := Predict("", "cycles", &profile)
	require.NoError(t, err)
	assert.Positive(t, swept.Best.Alpha())
	assert.False(t, swept.Noise)
	assert.LessOrEqual(t, predicted.Waits, int64(100), "only the baseline is recorded")
}

func TestAWrongResultStopsASweepAndKeepsTheRest(t *testing.T) {
	errWrong := errors.New("wrong")
	after := func(n int) Sweep {
		return sweep(func() error {
			if n--; n < 0 {
				return errWrong
			}
			return nil
		})
	}
	curve, err := after(4).Simulate(t.Context(), hwmodel.Config{})
	require.ErrorIs(t, err, errWrong)
	assert.Len(t, curve.Points, 3)

	curve, err = after(25).Time(t.Context(), contexts.Config{Processors: 2}, 5)
	require.ErrorIs(t, err, errWrong)
	assert.Equal(t, 1, curve.Rounds)
	assert.True(t, curve.Noise, "nothing has confirmed the best")
}
