package workload

import (
	"context"
	"fmt"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/jstruct"
)

func mgridWorkload() Workload {
	return Workload{
		Name: "mgrid", About: "multigrid V-cycles for Poisson's equation, with borders in J-structures",
		Unit: "points on a side, a power of two", Simulated: 64, Fine: 128, Coarse: 512, Least: 2, Most: 2048,
		prepare: prepareMGrid,
	}
}

const (
	mgridCycles      = 8
	mgridRelaxations = 2 // on each grid, on the way down and again on the way up
)

// A courier carries one thread's borders.
type courier interface {
	send(b *border, from *patch) error
	receive(b *border, into *patch) error
	// endCycle says that the thread has received all that it will in this cycle.
	endCycle() error
}

// A cycler is one thread at work.
type cycler struct {
	t *contexts.Thread
	courier
}

func (c cycler) solve(levels []level) error {
	if u := levels[0].u; u != nil {
		clear(u.values)
		c.t.Work(len(u.values))
	}
	for range mgridCycles {
		if err := c.cycle(levels, true); err != nil {
			return err
		}
		if err := c.endCycle(); err != nil {
			return err
		}
	}
	return nil
}

// cycle improves the solution on the first of some levels, by a correction from the rest.
func (c cycler) cycle(levels []level, finest bool) error {
	l := &levels[0]
	if l.u != nil && !finest {
		clear(l.u.values)
		c.t.Work(len(l.u.values))
	}
	if err := c.smooth(l, l.rings[:mgridRelaxations]); err != nil {
		return err
	}
	if len(levels) > 1 {
		if err := c.correct(l, levels[1:]); err != nil {
			return err
		}
	}
	return c.smooth(l, l.rings[mgridRelaxations+1:])
}

func (c cycler) smooth(l *level, rings []swap) error {
	for k := 0; l.u != nil && k < len(rings); k++ {
		if err := c.t.Context().Err(); err != nil { // a read notices only if it has to wait
			return err
		}
		if err := c.swap(rings[k], l.u, l.u); err != nil {
			return err
		}
		l.u.reflect(c.t, l.side)
		l.next.relax(c.t, l.u, l.f)
		l.u, l.next = l.next, l.u
	}
	return nil
}

func (c cycler) correct(l *level, coarser []level) error {
	if l.u != nil {
		if err := c.swap(l.rings[mgridRelaxations], l.u, l.u); err != nil {
			return err
		}
		l.u.reflect(c.t, l.side)
		l.coarse.restrict(c.t, l.u, l.f)
	}
	if err := c.swap(l.down, l.coarse, coarser[0].f); err != nil {
		return err
	}
	if err := c.cycle(coarser, false); err != nil {
		return err
	}
	if err := c.swap(l.up, coarser[0].u, l.coarse); err != nil {
		return err
	}
	if l.u != nil {
		l.coarse.reflect(c.t, l.side/2)
		l.u.prolong(c.t, l.coarse)
	}
	return nil
}

func (c cycler) swap(s swap, from, into *patch) error {
	for _, b := range s.out {
		if b.to == b.from {
			copyBlock(into.values[into.index(b.top, b.left):], into.width, from.values[from.index(b.top, b.left):], from.width, b.region)
			c.t.Work(cyclesToCopy * b.cells())
		} else if err := c.send(b, from); err != nil {
			return err
		}
	}
	for _, b := range s.in {
		if err := c.receive(b, into); err != nil {
			return err
		}
	}
	return nil
}

// A jCourier delivers to J-structures. Each thread has one for even cycles and one for odd,
// and resets it at the end of the cycle. Nobody can be two cycles ahead and write to it
// sooner: the end of a cycle needs the coarsest grid, which needs every thread's start.
type jCourier struct {
	t       *contexts.Thread
	inboxes [][2]*jstruct.J[float64]
	thread  int
	parity  int
	buffer  []float64
}

func (c *jCourier) send(b *border, from *patch) error {
	return c.inboxes[b.to][c.parity].WriteRange(c.t, b.offset, from.pack(c.t, b.region, c.buffer))
}

func (c *jCourier) receive(b *border, into *patch) error {
	values := c.buffer[:b.cells()]
	if err := c.inboxes[c.thread][c.parity].ReadRange(c.t, b.offset, values); err != nil {
		return err
	}
	into.unpack(c.t, b.region, values)
	return nil
}

func (c *jCourier) endCycle() error {
	c.parity = 1 - c.parity
	return c.inboxes[c.thread][1-c.parity].Reset(c.t)
}

func (m *multigrid) onThreads() func(context.Context, contexts.Runner) error {
	var inboxes [][2]*jstruct.J[float64] // a run that succeeds leaves them empty
	return func(ctx context.Context, r contexts.Runner) error {
		for i := len(inboxes); i < len(m.threads); i++ {
			var pair [2]*jstruct.J[float64]
			for k := range pair {
				pair[k] = jstruct.NewJ[float64](m.threads[i].receives)
				pair[k].SetName("borders")
			}
			inboxes = append(inboxes, pair)
		}
		err := runThreads(ctx, r, len(m.threads), inBlocks, func(t *contexts.Thread, i int) error {
			return cycler{t, &jCourier{t: t, inboxes: inboxes, thread: i, buffer: m.threads[i].buffer}}.solve(m.threads[i].levels)
		})
		if err != nil {
			inboxes = nil
		}
		return err
	}
}

// A channelCourier has a channel and a buffer for each border. One buffer is enough: a
// sender cannot get round to the same point without the receiver.
type channelCourier []struct {
	channel chan []float64
	buffer  []float64
}

func (c channelCourier) send(b *border, from *patch) error {
	c[b.number].channel <- from.pack(nil, b.region, c[b.number].buffer)
	return nil
}

func (c channelCourier) receive(b *border, into *patch) error {
	into.unpack(nil, b.region, <-c[b.number].channel)
	return nil
}

func (channelCourier) endCycle() error { return nil }

func (m *multigrid) onGoroutines() func() {
	c := make(channelCourier, len(m.borders))
	for i, b := range m.borders {
		c[i].channel, c[i].buffer = make(chan []float64, 1), make([]float64, b.cells())
	}
	return func() {
		runGoroutines(len(m.threads), func(i int) { _ = cycler{nil, c}.solve(m.threads[i].levels) }) // which cannot fail
	}
}

func prepareMGrid(s Setup) (*Program, error) {
	if s.Size&(s.Size-1) != 0 {
		return nil, fmt.Errorf("the size of mgrid is %d: it must be a power of two", s.Size)
	}
	last := newMultigrid(s.Size, 1) // the one that ran last
	last.onGoroutines()()
	got, want := make([]float64, s.Size*s.Size), last.takeSolution(make([]float64, s.Size*s.Size))
	m := newMultigrid(s.Size, s.Threads)
	run := m.onThreads()
	return &Program{
		Run: func(ctx context.Context, r contexts.Runner) error {
			last = m
			return run(ctx, r)
		},
		Rivals: rivalsOfBothSizes("channels", s.Threads, func(n int) func() error {
			m := newMultigrid(s.Size, n)
			run := m.onGoroutines()
			return func() error {
				last = m
				run()
				return nil
			}
		}),
		Check: func() error { return compareFloats("the solution", last.takeSolution(got), want, 0) },
	}, nil
}
