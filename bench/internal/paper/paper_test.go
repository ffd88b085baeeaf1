package paper

import (
	"context"
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/waitalg"
)

func quick() Options {
	return Options{Workloads: []string{"CFan-out", "cfan-out"}, MemoryTimes: []int64{200, 8}, Processors: 2}
}

func TestRunGivesEveryCellAndOnlyOnePhaseDeadlocks(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds under the race detector")
	}
	var steps []int
	r, err := Run(t.Context(), quick(), func(done, planned int) {
		assert.Equal(t, 20, planned)
		steps = append(steps, done)
	})
	require.NoError(t, err)
	require.Len(t, r.Cells, 20)
	assert.Len(t, steps, 21)
	assert.IsIncreasing(t, steps)
	assert.Equal(t, Options{[]string{"cfan-out"}, []int64{8, 200}, 2}, r.Options)
	for _, c := range r.Cells {
		assert.Equal(t, c.mayDeadlock(), c.Deadlock, "%+v", c)
		assert.Equal(t, c.Forced, c.Total.ForcedUnloads > 0, "%+v", c)
		assert.Equal(t, 2*c.Cycles, c.Total.Cycles())
		assert.Equal(t, c.Matched, c.Threads == 8)
	}
	assert.Greater(t, r.Cells[4].Cycles, r.Cells[0].Cycles, "with slower memory")
	assert.Len(t, Findings(r.Cells), 7)

	text, err := json.Marshal(r)
	require.NoError(t, err)
	var read Results
	require.NoError(t, json.Unmarshal(text, &read))
	again, err := Run(t.Context(), read.Options, nil)
	require.NoError(t, err)
	assert.Equal(t, read, again)
}

func TestCancellingKeepsTheCellsSoFar(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o := quick()
	o.MemoryTimes = nil
	for cycles := range int64(100) {
		o.MemoryTimes = append(o.MemoryTimes, 1+cycles)
	}
	r, err := Run(ctx, o, func(done, _ int) {
		if done == 3 {
			cancel()
		}
	})
	require.ErrorIs(t, err, context.Canceled)
	assert.GreaterOrEqual(t, len(r.Cells), 3)
	assert.Less(t, len(r.Cells), r.Planned)
	for _, c := range r.Cells {
		assert.True(t, c.Cycles > 0 || c.Deadlock && c.mayDeadlock(), "%+v", c)
	}
}

func TestBadOptionsAreRefused(t *testing.T) {
	for want, o := range map[string]Options{
		"513 processors":           {Processors: 513},
		"-1 processors":            {Processors: -1},
		"a memory time of 0":       {MemoryTimes: []int64{8, 0}},
		`unknown workload "nbody"`: {Workloads: []string{"nbody"}},
	} {
		_, err := Run(t.Context(), o, nil)
		assert.ErrorContains(t, err, want)
	}
}

func TestFindingsAreWorkedOutFromTheCells(t *testing.T) {
	cell := func(name string, matched bool, memory int64, p waitalg.Policy, cycles int64) Cell {
		return Cell{Workload: name, Matched: matched, MemoryTime: memory, Algorithm: p, Cycles: cycles, Deadlock: cycles == 0}
	}
	forced := cell("a", false, 8, switchSpin, 600)
	forced.Forced = true
	cells := []Cell{
		cell("a", true, 8, switchSpin, 100), cell("a", true, 8, switchBlock, 90),
		cell("a", true, 40, switchSpin, 200), cell("a", true, 40, switchBlock, 160),
		cell("b", true, 8, switchSpin, 100), cell("b", true, 8, switchBlock, 106),
		cell("b", true, 40, switchBlock, 1), // with nothing to compare
		cell("a", false, 8, switchSpin, 0), forced, cell("a", false, 8, switchBlock, 50),
		cell("a", false, 8, switchSpinBlock, 200), cell("a", false, 8, switchBlockBlock, 198),
	}
	cells[1].Total.Work, cells[1].Total.Enabled = 90, []int64{9, 81}
	var ours []string
	for _, f := range Findings(cells) {
		ours = append(ours, f.Ours)
	}
	assert.Equal(t, []string{
		"8.0% (a 15.0%, b -6.0%)",
		"1.0% (a 1.0%)",
		"1 of 2 (a 1 of 2)",
		"3.00× (a 3.00×) as fast as one phase with forced unloading",
		"at 8: 2.0%, at 40: 20.0%",
		"10.0% (a 10.0%)",
	}, ours)
	assert.Empty(t, Findings(nil))
}
