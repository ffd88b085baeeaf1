package thesis

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/bench/internal/workload"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/waitalg"
)

func TestWaitingRanksAsInTheThesis(t *testing.T) {
	if testing.Short() {
		t.Skip("nothing here runs in parallel")
	}
	results, err := CompareWaiting(t.Context())
	require.NoError(t, err)
	require.Len(t, results, 6)
	for _, side := range []func(Waiting) Costs{func(w Waiting) Costs { return w.Thesis }, func(w Waiting) Costs { return w.Model }} {
		for i := 0; i < len(results); i += 3 {
			spinning, monitoring, blocking := side(results[i]), side(results[i+1]), side(results[i+2])
			assert.Greater(t, spinning.Slowdown, monitoring.Slowdown)
			assert.InDelta(t, 0, monitoring.Slowdown, 0.04)
			assert.Greater(t, blocking.Call, 10*max(spinning.Call, monitoring.Call))
			assert.Greater(t, blocking.WakeUp, 3*max(spinning.WakeUp, monitoring.WakeUp))
		}
	}

	assert.InDelta(t, float64(hwmodel.DefaultCosts().Reenable), results[2].Model.Call-results[1].Model.Call, 1)
}

func TestSpinningCostsAPollAtEachYieldAndEachMiss(t *testing.T) {
	if testing.Short() {
		t.Skip("nothing here runs in parallel")
	}
	extra := func(misses bool) float64 {
		spinning, err := runTrial(t.Context(), waitalg.Always(waitalg.SwitchSpin), misses)
		require.NoError(t, err)
		monitoring, err := runTrial(t.Context(), waitalg.Always(waitalg.SwitchBlock), misses)
		require.NoError(t, err)
		return (spinning.total - monitoring.total) / (rounds * roundSlices)
	}
	poll := float64(hwmodel.DefaultCosts().Switch)
	assert.InDelta(t, poll, extra(false), 0.5)
	// The miss hides a little of its poll.
	assert.Greater(t, extra(true), 1.5*poll)
	assert.Less(t, extra(true), 2*poll)
}

func TestCommunicatorsOverlapInTheModel(t *testing.T) {
	if testing.Short() {
		t.Skip("nothing here runs in parallel")
	}
	results, err := OverlapInModel(t.Context())
	require.NoError(t, err)
	require.Len(t, results, 4)
	for _, o := range results {
		assert.Greater(t, o.Offloaded, 0.5, o.Workload)
		assert.Less(t, o.Offloaded, 1.0, o.Workload)
		assert.InDelta(t, o.Direct.Run-o.Overlapped*o.Direct.Sending, o.Delegated.Run, 1, o.Workload)
	}
	assert.Greater(t, results[0].Overlapped, 0.5, "the farm")
}

func TestNativeRunsAreCheckedAndStorable(t *testing.T) {
	results, err := natively(t.Context(), 2, []study{{workload.Farm, 16, 1}, {workload.Stencil, 6, 2}})
	if runtime.GOMAXPROCS(0) == 1 {
		require.ErrorContains(t, err, "needs two processors")
		return
	}
	require.NoError(t, err)
	text, err := json.Marshal(results)
	require.NoError(t, err)
	var again []Overlap
	require.NoError(t, json.Unmarshal(text, &again))
	assert.Equal(t, results, again)
	assert.Equal(t, []string{"farm", "stencil", "ns"}, []string{again[0].Workload, again[1].Workload, again[1].Unit})
}

func TestLayOutKeepsNeighboursFree(t *testing.T) {
	assert.Equal(t, []int{1, 1, 0}, layOut([]int{1, 0}, 2))
	assert.Equal(t, []int{2, 5, 0, 1}, layOut([]int{3, 4, 5, 0, 1, 2}, 2))
	assert.Equal(t, []int{2, 1, 0}, layOut([]int{1, 2, 0}, 2))
}

func TestErrors(t *testing.T) {
	_, err := OverlapNatively(t.Context(), 0)
	assert.ErrorContains(t, err, "use 1 to 10000")

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = CompareWaiting(ctx)
	assert.ErrorIs(t, err, context.Canceled)
	_, err = OverlapInModel(ctx)
	assert.ErrorIs(t, err, context.Canceled)
}

var nativeRounds = flag.Int("rounds", 41, "how many times each native workload runs")

// Run with -benchtime 1x.
func BenchmarkThesis(b *testing.B) {
	for b.Loop() {
		waiting, err := CompareWaiting(b.Context())
		require.NoError(b, err)
		for _, w := range waiting {
			fmt.Printf("%-9s %-10s model %.3f thesis %.3f\n", w.Worker, w.Mechanism, w.Model, w.Thesis)
		}
		simulated, err := OverlapInModel(b.Context())
		require.NoError(b, err)
		native, err := OverlapNatively(b.Context(), *nativeRounds)
		require.NoError(b, err)
		for _, o := range append(simulated, native...) {
			fmt.Printf("%-8s %-7s size %d, %d workers, %s: direct %.0f delegated %.0f offloaded %.2f overlapped %.2f (%.2f to %.2f)\n",
				o.Machine, o.Workload, o.Size, o.Workers, o.Unit, o.Direct, o.Delegated, o.Offloaded, o.Overlapped, o.Low, o.High)
		}
	}
}
