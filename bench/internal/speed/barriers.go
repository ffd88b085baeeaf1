package speed

import (
	"sync"
	"time"

	"github.com/sparcle/sparcle/barriers"
	"github.com/sparcle/sparcle/contexts"
)

// Parties compute for a while and then meet. An operation is a round.
func barrierRows() []Row {
	const work = 2 * time.Microsecond
	rows := []Row{
		barrierRow("Barrier", barriers.New, crowd{2, true}, work, 1.8),
		barrierRow("Barrier", barriers.New, crowd{n: 2}, work, 1.8),
		barrierRow("Barrier", barriers.New, crowd{8, true}, work, 1.7),
		barrierRow("Barrier", barriers.New, crowd{8, true}, 0, 2),
		barrierRow("Barrier", barriers.New, crowd{n: 8}, work, 0),
		barrierRow("Barrier", barriers.New, crowd{n: 8}, 0, 0),
		barrierRow("Barrier", barriers.New, crowd{64, true}, 0, 0),
	}
	return append(rows,
		barrierRow("SenseReversingBarrier", barriers.NewSenseReversing, crowd{8, true}, 0, 0),
		barrierRow("TicketBarrier", barriers.NewTicket, crowd{8, true}, 0, 0),
		barrierRow("MCSBarrier", barriers.NewMCS, crowd{8, true}, 0, 0),
		barrierRow("DisseminationBarrier", barriers.NewDissemination, crowd{8, true}, 0, 0))
}

func barrierRow(name string, newBarrier func(int, ...barriers.Option) barriers.Barrier, c crowd, work time.Duration, target float64) Row {
	if name += "/" + c.String(); work == 0 {
		name += "-no-work"
	}
	return Row{
		Name: name, Ops: int(40 * time.Millisecond / (work + time.Microsecond/4) / time.Duration(c.n)), Target: target,
		Ours: func(pool *contexts.Pool, ops int) error { return meetings(pool, c, newBarrier(c.n), work, ops) },
		Rivals: []Rival{{"sync.Cond barrier", func(ops int) error {
			return meetings(nil, crowd{n: c.n}, newCondBarrier(c.n), work, ops)
		}}},
	}
}

type meeting interface {
	Wait(t *contexts.Thread, party int) error
}

func meetings(pool *contexts.Pool, c crowd, b meeting, work time.Duration, rounds int) error {
	steps := stepsFor(work)
	return c.run(pool, func(t *contexts.Thread, party int) error {
		var x uint64
		for range rounds {
			x = churn(x, steps)
			if err := b.Wait(t, party); err != nil {
				return err
			}
		}
		return nil
	})
}

type condBarrier struct {
	mu                      sync.Mutex
	cond                    sync.Cond
	parties, arrived, round int
}

func newCondBarrier(parties int) *condBarrier {
	b := &condBarrier{parties: parties}
	b.cond.L = &b.mu
	return b
}

func (b *condBarrier) Wait(*contexts.Thread, int) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.arrived++; b.arrived == b.parties {
		b.arrived = 0
		b.round++
		b.cond.Broadcast()
		return nil
	}
	for round := b.round; round == b.round; {
		b.cond.Wait()
	}
	return nil
}
