package barriers

import (
	"cmp"
	"slices"

	"golang.org/x/sys/cpu"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
)

// New returns the barrier to pick by default. The parties on one processor gather
// at a word of their own, and only the last of them goes on to one that processors
// share. It follows threads that move to another processor.
//
// It panics unless there are from 1 to 2²⁰ parties.
func New(parties int, opts ...Option) Barrier { return newCombining(parties, opts) }

func newCombining(parties int, opts []Option) *barrier {
	b := newBarrier(parties, opts)
	c := &combining{nodes: make([]node, parties), members: make([]member, parties), order: make([]int, parties)}
	for i := range c.members {
		c.members[i].processor, c.order[i] = nowhere, i
	}
	c.build()
	b.algorithm = c
	return b
}

// combining is a tree of tallies, whose root is a ticket barrier. Its shape follows
// where the parties were last seen. Any shape is correct; a good one is local.
type combining struct {
	nodes   []node // the first is the root
	members []member
	order   []int // of the parties, by processor
	level   []*edge
	due     contexts.Int64 // the latest round for which a census was asked
}

// An edge leads from a party or a node to the node where it is counted.
type edge struct {
	to    *node
	share uint64
}

type node struct {
	up edge
	_  cpu.CacheLinePad
	line
}

type member struct {
	up        edge
	processor int
	moved     bool
	_         cpu.CacheLinePad
}

const (
	nowhere       = -1 // the processor of a guest
	fanIn         = 8  // of the nodes that processors share
	leaderLingers = 8  // at a crowded barrier, about as long as the others take to switch
)

// mayBeCensus reports whether the parties say in this round where they are, if one has
// moved. They may do so more often at first, while a pool is spreading them out. No two
// such rounds are adjacent, so nobody asks for one while another looks whether one is due.
func mayBeCensus(round uint64) bool { return round >= 4 && round&(round-1) == 0 || round%64 == 0 }

func (c *combining) meet(t *core.Thread, b *barrier, party int, round uint64) error {
	m := &c.members[party]
	if round == 1 || mayBeCensus(round) && c.due.Load((*contexts.Thread)(t)) == int64(round) {
		return c.census(t, b, party, round)
	}
	if mayBeCensus(round+1) && m.processor != t.Processor() {
		c.due.Store((*contexts.Thread)(t), int64(round+1))
	}
	n := m.up.to
	old, last := c.arrive(t, b, m.up)
	if last {
		return c.climb(t, b, n, round)
	}
	// This is b.await spelled out: after a switch, the CPU mispredicts every return.
	v, err := t.Await(&n.Word, changed(laps, old), b.site(t), b.object(), 0)
	return b.conclude(t, round, &n.Word, laps, old, v, err)
}

// heldBack returns e's share, less a unit for a node's first member. Whoever comes
// last then finds just that lacking, and the others wait until it is added.
func (e edge) heldBack() uint64 {
	if e.share > lap/2 {
		return e.share - unit
	}
	return e.share
}

// arrive counts an arrival by e. It returns the tally, and whether nobody else is to come.
func (c *combining) arrive(t *core.Thread, b *barrier, e edge) (v uint64, last bool) {
	if e.to == &c.nodes[0] && b.actions == nil {
		v = e.to.Add(t, e.share)
		return v, short(v) == 0
	}
	v = e.to.Add(t, e.heldBack())
	return v, short(v) == unit
}

// climb takes the last to come to n on upwards. It releases the others on its way back,
// so that they watch only their own processor's line.
func (c *combining) climb(t *core.Thread, b *barrier, n *node, round uint64) (err error) {
	if n == &c.nodes[0] {
		if b.actions != nil {
			b.act(t, func() { n.Add(t, unit) })
		}
		return nil
	}
	defer func() { // even if the action panics
		if err == nil {
			n.Add(t, unit)
		}
	}()
	above, leads := n.up.to, t.Processor() != nowhere
	v, last := c.arrive(t, b, n.up)
	if last {
		return c.climb(t, b, above, round)
	}
	return above.await(t, b, round, v, leads)
}

// await waits for the end of the lap that v is in. A party that leads, having been the last
// on its processor, keeps none from running, however crowded the barrier. And to wake it
// from another processor would take many more cache misses than its polling does.
func (n *node) await(t *core.Thread, b *barrier, round, v uint64, leads bool) error {
	if !leads {
		return b.await(t, round, &n.Word, laps, v)
	}
	// A processor that is idle searches the others for work, which slows them.
	for i := 0; i < leaderLingers && t.Crowded(len(b.seats)); i++ {
		if t.Linger(&n.Word, changed(laps, v), b.object()) {
			break
		}
	}
	now, err := t.Await(&n.Word, changed(laps, v), &siteWait, b.object(), 0)
	return b.conclude(t, round, &n.Word, laps, v, now, err)
}

// census is a round in which everyone waits at the root, so that the last to come
// can change the tree.
func (c *combining) census(t *core.Thread, b *barrier, party int, round uint64) error {
	m, root, p := &c.members[party], &c.nodes[0], t.Processor()
	m.processor, m.moved = p, p != m.processor
	e := m.up
	for e.to != root && short(e.to.Add(t, e.share)) == 0 {
		e = e.to.up
	}
	if e.to != root || short(root.Add(t, e.heldBack())) != unit {
		return b.await(t, round, &root.Word, laps, before(round))
	}
	if slices.ContainsFunc(c.order, func(i int) bool { return c.members[i].moved }) {
		c.build()
	}
	b.act(t, func() { root.Add(t, unit) })
	return nil
}

// build shapes the tree. No party is on its way up, so every tally is at a whole lap.
func (c *combining) build() {
	slices.SortFunc(c.order, func(i, k int) int {
		return cmp.Or(cmp.Compare(c.members[i].processor, c.members[k].processor), cmp.Compare(i, k))
	})
	edges := c.level[:0]
	for _, i := range c.order {
		edges = append(edges, &c.members[i].up)
	}
	c.level = edges

	// join has the edges meet at a new node, and returns the one that goes on.
	used := 1
	join := func(edges []*edge) *edge {
		if len(edges) == 1 {
			return edges[0]
		}
		n := &c.nodes[used]
		used++
		n.gather(edges)
		return &n.up
	}

	above := edges[:0]
	for lo, hi := 0, 0; lo < len(edges); lo = hi {
		p := c.members[c.order[lo]].processor
		for hi++; p != nowhere && hi < len(edges) && c.members[c.order[hi]].processor == p; {
			hi++
		}
		if hi-lo == len(edges) { // one processor has them all
			above = edges
			break
		}
		above = append(above, join(edges[lo:hi]))
	}
	for len(above) > fanIn {
		edges, above = above, above[:0]
		for some := range slices.Chunk(edges, fanIn) {
			above = append(above, join(some))
		}
	}
	c.nodes[0].gather(above)
}

func (n *node) gather(edges []*edge) {
	for i, e := range edges {
		*e = edge{n, share(i, len(edges))}
	}
}

func (c *combining) words(yield func(*core.Word) bool) {
	for i := range c.nodes {
		if !yield(&c.nodes[i].Word) {
			return
		}
	}
}
