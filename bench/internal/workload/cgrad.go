package workload

import (
	"slices"

	"github.com/sparcle/sparcle/contexts"
)

func cgradWorkload() Workload {
	return Workload{
		Name: "cgrad", About: "conjugate gradients for Poisson's equation, with barriers",
		Unit: "points on a side", Simulated: 64, Fine: 160, Coarse: 512, Least: 1, Most: 2048,
		prepare: prepareCGrad,
	}
}

const (
	cgradIterations = 32
	cgradReduction  = 1e-24 // of the squared residual, at which a small grid stops early

	// Cycles for each point, beside the accesses to p, which the machine counts.
	cyclesToStart     = 6  // a load, 2 stores, 2 operations, a branch
	cyclesToMultiply  = 9  // 7 operations, a store, a branch
	cyclesToAdvance   = 12 // 3 loads, 6 operations, 2 stores, a branch
	cyclesToTurn      = 5  // 2 loads, 2 operations, a branch
	cgradAgreesWithin = 1e-9
)

// A cgrad solves Ax = b, where A is the five-point Laplacian.
//
// Its vectors hold the grid by rows, with zeros around: a row above, a row below, and one
// after each row. A part is a stretch of them. Only p is read outside its part.
type cgrad struct {
	width      int // of a row, with its zero
	b, x, r, q []float64
	p          *contexts.Array[float64]
}

func newCGrad(side int) *cgrad {
	width := side + 1
	n := width * (side + 2)
	c := &cgrad{width: width, p: contexts.NewArray[float64](n, contexts.FirstTouch)}
	c.p.SetName("direction")
	c.b, c.x, c.r, c.q = make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for k := range side * side {
		c.b[(1+k/side)*width+k%side] = scrambleFloat(k)
	}
	return c
}

func (c *cgrad) bounds(part, parts int) (lo, hi int) {
	lo, hi = shareOf(len(c.x)-2*c.width, part, parts)
	return lo + c.width, hi + c.width
}

func (c *cgrad) solve(all phaser) error {
	var alpha, beta float64
	multiply := c.multiply
	advance := func(t *contexts.Thread, part, parts int) float64 { return c.advance(t, part, parts, alpha) }
	turn := func(t *contexts.Thread, part, parts int) float64 { return c.turn(t, part, parts, beta) }

	rr, err := all.sum(c.start)
	for i, enough := 0, rr*cgradReduction; err == nil && i < cgradIterations && rr > enough; i++ {
		var pq float64
		if pq, err = all.sum(multiply); err != nil {
			break
		}
		alpha = rr / pq
		last := rr
		if rr, err = all.sum(advance); err != nil {
			break
		}
		beta = rr / last
		err = all.do(turn)
	}
	return err
}

// start sets x to 0, and r and p to b. It returns r·r.
func (c *cgrad) start(t *contexts.Thread, part, parts int) (rr float64) {
	lo, hi := c.bounds(part, parts)
	b := c.b[lo:hi]
	clear(c.x[lo:hi])
	copy(c.r[lo:hi], b)
	copy(c.p.Edit(t, lo, hi), b)
	t.Work(cyclesToStart * len(b))
	for _, v := range b {
		rr += v * v
	}
	return rr
}

// multiply sets q to Ap, and returns p·q.
func (c *cgrad) multiply(t *contexts.Thread, part, parts int) (pq float64) {
	lo, hi := c.bounds(part, parts)
	if lo == hi {
		return 0
	}
	q := c.q[lo:hi]
	above, below := c.p.View(t, lo-c.width, hi-c.width)[:len(q)], c.p.View(t, lo+c.width, hi+c.width)[:len(q)]
	row := c.p.View(t, lo-1, hi+1)
	t.Work(cyclesToMultiply * len(q))
	left, middle, right := row[:len(q)], row[1:][:len(q)], row[2:][:len(q)]
	for k := range q {
		v := 4*middle[k] - (left[k] + right[k]) - (above[k] + below[k])
		q[k] = v
		pq += middle[k] * v
	}
	for k := c.width - 1 - lo%c.width; k < len(q); k += c.width {
		q[k] = 0
	}
	return pq
}

// advance adds αp to x and takes αq from r. It returns r·r.
func (c *cgrad) advance(t *contexts.Thread, part, parts int, alpha float64) (rr float64) {
	lo, hi := c.bounds(part, parts)
	p := c.p.View(t, lo, hi)
	t.Work(cyclesToAdvance * len(p))
	x, r, q := c.x[lo:][:len(p)], c.r[lo:][:len(p)], c.q[lo:][:len(p)]
	for k := range p {
		x[k] += alpha * p[k]
		v := r[k] - alpha*q[k]
		r[k] = v
		rr += v * v
	}
	return rr
}

// turn sets p to r + βp.
func (c *cgrad) turn(t *contexts.Thread, part, parts int, beta float64) float64 {
	lo, hi := c.bounds(part, parts)
	p := c.p.Edit(t, lo, hi)
	t.Work(cyclesToTurn * len(p))
	for k, r := range c.r[lo:][:len(p)] {
		p[k] = r + beta*p[k]
	}
	return 0
}

func prepareCGrad(s Setup) (*Program, error) {
	c := newCGrad(s.Size)
	lockstep(c.solve).alone()
	want := slices.Clone(c.x)
	clear(c.x)
	return lockstep(c.solve).program(s.Threads, func() error {
		defer clear(c.x)
		// How the sums are rounded depends on the number of parts.
		return compareFloats("the solution", c.x, want, cgradAgreesWithin)
	}), nil
}
