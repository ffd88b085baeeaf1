// Package ocean holds the arithmetic of a relaxation on a square grid whose border is
// fixed. A sweep replaces each inner point by the mean of itself and its four neighbours,
// and sweeps go on until that changes little.
//
// Points are updated in place, the red ones of a chessboard and then the black. A point's
// neighbours are all of the other colour, so the points of one can be shared out in any
// way without changing the result.
package ocean

import (
	"math"

	"github.com/sparcle/sparcle/contexts"
)

// The colours.
const (
	Red = iota
	Black
)

const (
	tolerance = 1e-4 // of the mean change of a point in a sweep
	// cyclesPerPoint is what a simulated processor is charged beside the four accesses that
	// it counts itself: 2 more loads, 8 operations and a branch.
	cyclesPerPoint = 11
)

// A Grid is an ocean with a warm northern shore.
//
// Its points are numbered by rows, with the border. Rows have an odd length, so point k
// has colour k%2, and is element k/2 of that colour.
type Grid struct {
	side, width int
	colours     [2]*contexts.Array[float64]
}

// New returns a cold ocean with so many inner points on a side.
func New(side int) *Grid {
	g := &Grid{side: side, width: (side + 2) | 1}
	for colour, name := range [...]string{Red: "red", Black: "black"} {
		g.colours[colour] = contexts.NewArray[float64]((side+2)*g.width/2+1, contexts.Chunked)
		g.colours[colour].SetName(name)
	}
	for k := range g.width {
		g.colours[k%2].Store(nil, k/2, 1)
	}
	return g
}

// bounds returns the elements of either colour that belong to a part.
func (g *Grid) bounds(part, parts int) (lo, hi int) {
	first := (g.width + 1) / 2
	n := int64((g.side+1)*g.width/2 - first)
	return first + int(n*int64(part)/int64(parts)), first + int(n*int64(part+1)/int64(parts))
}

// Cool makes a part of g as it was at first.
func (g *Grid) Cool(t *contexts.Thread, part, parts int) {
	lo, hi := g.bounds(part, parts)
	for _, points := range g.colours {
		clear(points.Edit(t, lo, hi))
	}
}

// Relax updates the points of one colour in a part of g, and returns how much they changed.
func (g *Grid) Relax(t *contexts.Thread, colour, part, parts int) (change float64) {
	lo, hi := g.bounds(part, parts)
	if lo == hi {
		return 0
	}
	others, up, down := g.colours[1-colour], colour-(g.width+1)/2, colour+g.width/2
	above, below := others.View(t, lo+up, hi+up), others.View(t, lo+down, hi+down)
	beside, own := others.View(t, lo+colour-1, hi+colour), g.colours[colour].Edit(t, lo, hi)
	t.Work(cyclesPerPoint * len(own))
	for row := 2 * lo / g.width * g.width; row < 2*hi; row += g.width {
		from, to := max((row+2-colour)/2, lo)-lo, min((row+g.side-colour)/2+1, hi)-lo
		if from < to {
			change += relax(own[from:to], beside[from:], above[from:], below[from:])
		}
	}
	return change
}

func relax(own, beside, above, below []float64) (change float64) {
	left, right := beside[:len(own)], beside[1:][:len(own)]
	above, below = above[:len(own)], below[:len(own)]
	for k, old := range own {
		v := float64((old + left[k] + right[k] + above[k] + below[k]) * 0.2)
		own[k] = v
		change += math.Abs(v - old)
	}
	return change
}

// Settled reports whether a sweep that made so much change is the last.
func (g *Grid) Settled(change float64) bool { return change < tolerance*float64(g.side*g.side) }

// Points returns a copy of the inner points, by rows.
func (g *Grid) Points() []float64 {
	points := make([]float64, 0, g.side*g.side)
	for row := g.width; len(points) < cap(points); row += g.width {
		for k := row + 1; k <= row+g.side; k++ {
			points = append(points, g.colours[k%2].Load(nil, k/2))
		}
	}
	return points
}
