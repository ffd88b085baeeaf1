package pool

import (
	"slices"
	"sync"
)

// A processor keeps up to maxSpare idle carriers to itself.
const maxSpare = 64

// A registry knows every carrier of a pool, or of one pinned processor, and holds the
// idle ones that no processor keeps. It is changed only under some processor's lock.
type registry struct {
	mu      sync.Mutex
	all     []*carrier
	surplus []*carrier
	unused  int        // so many at the bottom of surplus have stayed there since the last sweep
	doomed  []*carrier // to be retired
}

func (p *processor) takeSpare() *carrier {
	if len(p.spare) == 0 {
		p.spare = p.carriers.supply(p.spare, p.pool)
	}
	last := len(p.spare) - 1
	c := p.spare[last]
	p.spare[last] = nil
	p.spare = p.spare[:last]
	return c
}

// addSpare keeps c, which has not parked yet and so must stay with p.
func (p *processor) addSpare(c *carrier) {
	if len(p.spare) == maxSpare {
		r := p.carriers
		r.mu.Lock()
		r.surplus = append(r.surplus, p.spare[:maxSpare/2]...)
		r.mu.Unlock()
		p.spare = slices.Delete(p.spare, 0, maxSpare/2)
	}
	c.doing = spare
	p.spare = append(p.spare, c)
}

// supply appends at least one idle carrier to into.
func (r *registry) supply(into []*carrier, pool *Pool) []*carrier {
	r.mu.Lock()
	defer r.mu.Unlock()
	if n := len(r.surplus); n > 0 {
		from := max(0, n-maxSpare/4)
		into = append(into, r.surplus[from:]...)
		r.surplus = slices.Delete(r.surplus, from, n)
		r.unused = min(r.unused, from)
		return into
	}
	c := &carrier{id: pool.lastID.Add(1), index: len(r.all)}
	c.body.Init(c, nil, &pool.idlers.counts)
	c.fiber.Start(c.loop)
	r.all = append(r.all, c)
	return append(into, c)
}

// bury takes a parked carrier that can run nothing more.
func (r *registry) bury(c *carrier) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.doomed = append(r.doomed, c)
}

// sweep dooms the carriers that have not been needed since the last sweep, and
// reports whether there may be more to do at the next.
func (r *registry) sweep() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.unused > 0 {
		r.doomed = append(r.doomed, r.surplus[:r.unused]...)
		r.surplus = slices.Clone(r.surplus[r.unused:])
	}
	r.unused = len(r.surplus)
	return r.unused > 0
}

// state reports whether any carriers are surplus, and whether any are doomed.
func (r *registry) state() (surplus, doomed bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.surplus) > 0, len(r.doomed) > 0
}

// reap retires up to n doomed carriers. None of r's carriers can switch meanwhile.
func (r *registry) reap(n int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	keep := max(0, len(r.doomed)-n)
	for _, c := range r.doomed[keep:] {
		c.fiber.Retire()
		last := len(r.all) - 1
		r.all[c.index], r.all[last].index = r.all[last], c.index
		r.all = slices.Delete(r.all, last, last+1)
	}
	if r.doomed = slices.Delete(r.doomed, keep, len(r.doomed)); keep == 0 {
		r.doomed = nil
		if len(r.all) < cap(r.all)/4 {
			r.all = slices.Clone(r.all)
		}
	}
}

// reapAll retires every carrier of a pool that has stopped.
func (r *registry) reapAll() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, c := range r.all {
		c.fiber.Retire()
	}
	r.all, r.surplus, r.doomed = nil, nil, nil
	r.unused = 0 // the watchdog of a pinned pool may sweep once more
}
