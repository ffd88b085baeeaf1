package barriers

import (
	"math/bits"

	"github.com/sparcle/sparcle/internal/core"
)

// NewDissemination returns Hensgen, Finkel and Manber's barrier. In step k each of
// the P parties signals the one 2ᵏ places after it, and waits for the one 2ᵏ before.
// After ⌈log₂P⌉ steps each has heard from all, so no release is needed: the path is
// the shortest, for P⌈log₂P⌉ writes a round. An action does need a release, which
// takes as many steps again and P−1 writes.
func NewDissemination(parties int, opts ...Option) Barrier {
	b := newBarrier(parties, opts)
	steps := bits.Len(uint(parties - 1))
	d := &dissemination{steps: steps, flags: make([]line, parties*steps)}
	if b.actions != nil {
		d.released = make([]line, parties-1)
	}
	b.algorithm = d
	return b
}

type dissemination struct {
	steps int
	// flags has a word for each step of each party, which counts its signals. The
	// sender may be one ahead, and a count needs no second set of flags for that.
	flags []line
	// released counts the rounds for each party from 1 on, if there are actions.
	released []line
}

func (d *dissemination) meet(t *core.Thread, b *barrier, party int, round uint64) error {
	old := (round - 1) * unit
	for k := range d.steps {
		partner := (party + 1<<k) % len(b.seats)
		d.flags[partner*d.steps+k].Add(t, unit)
		if err := b.await(t, round, &d.flags[party*d.steps+k].Word, ^uint64(alarm), old); err != nil {
			return err
		}
	}
	switch {
	case b.actions == nil:
	case party == 0:
		b.act(t, func() { d.release(t, 0) })
	default:
		// Everyone is here, so this cannot fail.
		_ = b.await(t, round, &d.released[party-1].Word, ^uint64(alarm), old)
		d.release(t, party)
	}
	return nil
}

// release passes on the news that the actions are done. In step k the parties below 2ᵏ
// have it, and each tells the one 2ᵏ places after it.
func (d *dissemination) release(t *core.Thread, party int) {
	for k := bits.Len(uint(party)); party+1<<k <= len(d.released); k++ {
		d.released[party+1<<k-1].Add(t, unit)
	}
}

func (d *dissemination) words(yield func(*core.Word) bool) {
	for _, lines := range [][]line{d.flags, d.released} {
		for i := range lines {
			if !yield(&lines[i].Word) {
				return
			}
		}
	}
}
