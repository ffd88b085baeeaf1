package workload

import (
	"iter"
	"sort"
)

// leastSubgrid is the fewest cells that are worth a thread on a coarse grid, unless the
// threads have fewer even on the finest.
const leastSubgrid = 1024

// A tiling cuts a grid into subgrids of even sides, and spreads those over the threads.
type tiling struct{ side, rows, columns, threads int }

// newTiling returns the squarest tiling into so many parts, or fewer if they do not fit.
func newTiling(side, parts, threads int) tiling {
	columns := 1
	for c := 2; c*c <= parts; c++ {
		if parts%c == 0 {
			columns = c
		}
	}
	return tiling{side, min(parts/columns, side/2), min(columns, side/2), threads}
}

func (g tiling) whole() region { return region{0, g.side, 0, g.side} }

// overlapping yields the thread and the subgrid of each part that shares cells with r.
func (g tiling) overlapping(r region) iter.Seq2[int, region] {
	cut := func(k, n int) int {
		lo, _ := shareOf(g.side/2, k, n)
		return 2 * lo
	}
	first := func(at, n int) int { return sort.Search(n, func(k int) bool { return cut(k+1, n) > at }) }
	return func(yield func(int, region) bool) {
		for i := first(r.top, g.rows); i < g.rows && cut(i, g.rows) < r.bottom; i++ {
			for j := first(r.left, g.columns); j < g.columns && cut(j, g.columns) < r.right; j++ {
				thread, _ := shareOf(g.threads, i*g.columns+j, g.rows*g.columns)
				if !yield(thread, region{cut(i, g.rows), cut(i+1, g.rows), cut(j, g.columns), cut(j+1, g.columns)}) {
					return
				}
			}
		}
	}
}

// A border is some cells that one thread sends to another, once in each cycle.
type border struct {
	region
	from, to int
	offset   int // among the cells that its receiver gets
	number   int // among all borders
}

// A swap is what one thread sends and receives at one point of a cycle.
type swap struct{ out, in []*border }

// A level is one thread's part in one grid. The patches are nil if it has no subgrid there.
type level struct {
	side       int
	u, next, f *patch
	coarse     *patch // the same region of the next grid

	rings    [2*mgridRelaxations + 1]swap // before each relaxation, and the restriction
	down, up swap                         // with the next grid
}

// An mgridThread is what one thread of a multigrid has.
type mgridThread struct {
	levels   []level // the finest first
	receives int     // cells in a cycle
	buffer   []float64
}

// A multigrid is a hierarchy of grids, each with half the side of the last, down to 2.
type multigrid struct {
	threads []mgridThread
	borders []*border
}

func newMultigrid(side, threads int) *multigrid {
	var tilings []tiling
	least := max(1, min(leastSubgrid, side*side/threads))
	for n := side; n >= 2; n /= 2 {
		tilings = append(tilings, newTiling(n, max(1, min(threads, n*n/least)), threads))
	}
	tilings[0] = newTiling(side, threads, threads)
	m := &multigrid{threads: make([]mgridThread, threads)}
	for i := range m.threads {
		m.threads[i].levels = make([]level, len(tilings))
	}
	for depth, g := range tilings {
		for thread, r := range g.overlapping(g.whole()) {
			l := &m.threads[thread].levels[depth]
			l.side, l.u, l.next, l.f, l.coarse = g.side, newPatch(r), newPatch(r), newPatch(r), newPatch(r.halved())
			m.planRings(g, depth, thread, r)
			if depth+1 < len(tilings) {
				m.planTransfers(tilings[depth+1], depth, thread, r.halved())
			}
		}
	}
	for thread, r := range tilings[0].overlapping(tilings[0].whole()) {
		f := m.threads[thread].levels[0].f
		for i := r.top; i < r.bottom; i++ {
			for j := r.left; j < r.right; j++ {
				f.values[f.index(i, j)] = scrambleFloat(i*side + j)
			}
		}
	}
	return m
}

// planRings has a thread receive the cells that touch a side of its subgrid r.
func (m *multigrid) planRings(g tiling, depth, thread int, r region) {
	for k := range m.threads[thread].levels[depth].rings {
		if k == 0 && depth > 0 { // a correction starts at 0
			continue
		}
		for _, cross := range []region{{r.top - 1, r.bottom + 1, r.left, r.right}, {r.top, r.bottom, r.left - 1, r.right + 1}} {
			for other, s := range g.overlapping(cross) {
				if other != thread {
					m.connect(cross.within(s), other, thread, func(levels []level) *swap { return &levels[depth].rings[k] })
				}
			}
		}
	}
}

// planTransfers has a thread send the region r of the coarser grid g to those who own it,
// and later receive it with its ring.
func (m *multigrid) planTransfers(g tiling, depth, thread int, r region) {
	for other, s := range g.overlapping(r) {
		m.connect(r.within(s), thread, other, func(levels []level) *swap { return &levels[depth].down })
	}
	for other, s := range g.overlapping(r.grown()) {
		m.connect(r.grown().within(s), other, thread, func(levels []level) *swap { return &levels[depth].up })
	}
}

func (m *multigrid) connect(r region, from, to int, when func([]level) *swap) {
	sender, receiver := &m.threads[from], &m.threads[to]
	b := &border{r, from, to, receiver.receives, len(m.borders)}
	out := when(sender.levels)
	out.out = append(out.out, b)
	if from == to {
		return
	}
	in := when(receiver.levels)
	in.in = append(in.in, b)
	m.borders = append(m.borders, b)
	receiver.receives += r.cells()
	for _, t := range []*mgridThread{sender, receiver} {
		if len(t.buffer) < r.cells() {
			t.buffer = make([]float64, r.cells())
		}
	}
}

// takeSolution returns the finest grid by rows, and clears it.
func (m *multigrid) takeSolution(into []float64) []float64 {
	for _, t := range m.threads {
		if l := &t.levels[0]; l.u != nil {
			copyBlock(into[l.u.top*l.side+l.u.left:], l.side, l.u.values[l.u.index(l.u.top, l.u.left):], l.u.width, l.u.region)
			clear(l.u.values)
		}
	}
	return into
}
