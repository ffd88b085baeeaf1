package workload

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The sequential results share their arithmetic with the parallel ones, so these tests
// check it against the equations.

// worstResidual returns the largest error of u, by rows, in the workloads' Poisson equation.
// A point outside the grid is wall times the one next to it.
func worstResidual(u []float64, side int, wall float64) (worst float64) {
	for k, v := range u {
		r := scrambleFloat(k) - 4*v
		for _, d := range [][2]int{{-1, 0}, {1, 0}, {0, -1}, {0, 1}} {
			if i, j := k/side+d[0], k%side+d[1]; min(i, j) < 0 || max(i, j) >= side {
				r += wall * v
			} else {
				r += u[i*side+j]
			}
		}
		worst = max(worst, math.Abs(r))
	}
	return worst
}

func TestCGradSolvesPoissonsEquation(t *testing.T) {
	for side := 1; side <= 7; side++ {
		c := newCGrad(side)
		lockstep(c.solve).alone()
		var u []float64
		for i := range side {
			u = append(u, c.x[(1+i)*c.width:][:side]...)
		}
		assert.Less(t, worstResidual(u, side, 0), 1e-10, "side %d", side)
	}
}

// Relaxation alone would get slower with the square of the side.
func TestMGridConvergesAsFastOnAnyGrid(t *testing.T) {
	for _, side := range []int{2, 8, 64} {
		m := newMultigrid(side, 1)
		m.onGoroutines()()
		assert.Less(t, worstResidual(m.takeSolution(make([]float64, side*side)), side, -1), 1e-3, "side %d", side)
	}
	_, err := mgridWorkload().Prepare(Setup{Size: 48, Threads: 1})
	require.ErrorContains(t, err, "power of two")
}

func TestEditDistanceOfKnownPairs(t *testing.T) {
	for pair, want := range map[[2]string]int32{
		{"kitten", "sitting"}: 3, {"flaw", "lawn"}: 2, {"same", "same"}: 0, {"a", "bcd"}: 3, {"intention", "execution"}: 5,
	} {
		row := countFrom(make([]int32, len(pair[1])), 1)
		editTile([]byte(pair[0]), []byte(pair[1]), row, countFrom(make([]int32, 1+len(pair[0])), 0))
		assert.Equal(t, want, row[len(row)-1], pair)
	}
}

func TestCompareFloatsMissesNothing(t *testing.T) {
	want := []float64{100, 1}
	require.NoError(t, compareFloats("x", []float64{100, 1.05}, want, 1e-3))
	for _, got := range [][]float64{{100, 1.2}, {100, math.NaN()}, {math.Inf(1), 1}} {
		require.Error(t, compareFloats("x", got, want, 1e-3))
	}
}
