package workload

import "github.com/sparcle/sparcle/contexts"

// The arithmetic of multigrid. The unknowns are at the centres of cells, and satisfy
// 4u − (its four neighbours) = f. They are 0 on the walls, so a cell just outside is the
// negative of the one inside.

// Cycles for each cell. A patch is private to a thread, and taken to be in its cache.
const (
	cyclesToRelax    = 15 // 6 loads, 7 operations, a store, a branch
	cyclesToRestrict = 14 // 6 loads, 7 operations, and a share of a store and a branch
	cyclesToProlong  = 10 // 3 loads, 5 operations, a store, a branch
	cyclesToCopy     = 3
)

// A region is the cells from top up to bottom, and from left up to right.
type region struct{ top, bottom, left, right int }

func (r region) cells() int { return max(0, r.bottom-r.top) * max(0, r.right-r.left) }

func (r region) grown() region { return region{r.top - 1, r.bottom + 1, r.left - 1, r.right + 1} }

func (r region) halved() region { return region{r.top / 2, r.bottom / 2, r.left / 2, r.right / 2} }

func (r region) within(s region) region {
	return region{max(r.top, s.top), min(r.bottom, s.bottom), max(r.left, s.left), min(r.right, s.right)}
}

// A patch holds the values of a region, and of the ring of cells around it.
type patch struct {
	region
	width  int
	values []float64
}

func newPatch(r region) *patch {
	return &patch{r, r.right - r.left + 2, make([]float64, r.grown().cells())}
}

func (p *patch) index(i, j int) int { return (i-p.top+1)*p.width + j - p.left + 1 }

// row returns row i with the cell at each end.
func (p *patch) row(i int) []float64 { return p.values[(i-p.top+1)*p.width:][:p.width] }

// pack copies the values of r into s, and returns that part of it. Unpack is the reverse.
func (p *patch) pack(t *contexts.Thread, r region, s []float64) []float64 {
	s = s[:r.cells()]
	copyBlock(s, r.right-r.left, p.values[p.index(r.top, r.left):], p.width, r)
	t.Work(cyclesToCopy * len(s))
	return s
}

func (p *patch) unpack(t *contexts.Thread, r region, s []float64) {
	copyBlock(p.values[p.index(r.top, r.left):], p.width, s, r.right-r.left, r)
	t.Work(cyclesToCopy * r.cells())
}

func copyBlock(to []float64, toWidth int, from []float64, fromWidth int, shape region) {
	rows, n := shape.bottom-shape.top, shape.right-shape.left
	if n == 1 {
		for i := range rows {
			to[i*toWidth] = from[i*fromWidth]
		}
		return
	}
	for i := range rows {
		copy(to[i*toWidth:][:n], from[i*fromWidth:])
	}
}

// reflect sets the part of the ring that is outside a grid of the given side.
func (p *patch) reflect(t *contexts.Thread, side int) {
	mirror := func(first, step, n, inwards int) {
		for k := first; k < first+n*step; k += step {
			p.values[k] = -p.values[k+inwards]
		}
		t.Work(cyclesToCopy * n)
	}
	height := p.bottom - p.top + 2
	if p.top == 0 {
		mirror(0, 1, p.width, p.width)
	}
	if p.bottom == side {
		mirror((height-1)*p.width, 1, p.width, -p.width)
	}
	if p.left == 0 {
		mirror(0, p.width, height, 1)
	}
	if p.right == side {
		mirror(p.width-1, p.width, height, -1)
	}
}

// relax sets p to one step of Jacobi's method from u, damped by 4/5.
func (p *patch) relax(t *contexts.Thread, u, f *patch) {
	for i := p.top; i < p.bottom; i++ {
		relaxRow(p.row(i)[1:p.width-1], u.row(i - 1)[1:], u.row(i), u.row(i + 1)[1:], f.row(i)[1:])
	}
	t.Work(cyclesToRelax * p.cells())
}

func relaxRow(out, above, row, below, f []float64) {
	n := len(out)
	above, below, f = above[:n], below[:n], f[:n]
	left, middle, right := row[:n], row[1:][:n], row[2:][:n]
	for j := range out {
		out[j] = 0.2 * (f[j] + middle[j] + left[j] + right[j] + above[j] + below[j])
	}
}

// restrict sets each cell of p to the sum of the residuals of the four finer cells in it.
func (p *patch) restrict(t *contexts.Thread, u, f *patch) {
	for i := p.top; i < p.bottom; i++ {
		out := p.row(i)[1 : p.width-1]
		above, upper, lower, below := u.row(2*i-1), u.row(2*i), u.row(2*i+1), u.row(2*i+2)
		f1, f2 := f.row(2*i), f.row(2*i+1)
		for k := range out {
			j := 2*k + 1
			inside := upper[j] + upper[j+1] + lower[j] + lower[j+1]
			around := above[j] + above[j+1] + below[j] + below[j+1] + upper[j-1] + lower[j-1] + upper[j+2] + lower[j+2]
			out[k] = f1[j] + f1[j+1] + f2[j] + f2[j+1] + around - (inside + inside)
		}
	}
	t.Work(cyclesToRestrict * u.cells())
}

// prolong adds a coarser correction to p, by bilinear interpolation.
func (p *patch) prolong(t *contexts.Thread, coarse *patch) {
	for i := p.top; i < p.bottom; i++ {
		out, near, far := p.row(i), coarse.row(i/2), coarse.row(i/2+i%2*2-1)
		column := func(k int) float64 { return float64(near[k]*(3.0/16)) + float64(far[k]*(1.0/16)) }
		left, middle := column(0), column(1)
		for k := 2; k < len(near); k++ {
			right, own := column(k), float64(3*middle)
			out[2*k-3] += own + left
			out[2*k-2] += own + right
			left, middle = middle, right
		}
	}
	t.Work(cyclesToProlong * p.cells())
}
