package pool

import (
	"time"

	"github.com/sparcle/sparcle/internal/spin"
)

// A thread that is forking and joining has one long turn. The watchdog nudges it, and it
// relents: a yield that keeps its context, as a takeover would, since it may hold a lock of
// Go's that the others will block on.

const (
	// It is working through its lazy tasks itself, and they would soon fill every context. But
	// it may be waiting for one, so one is started each exposeRelents times that it relents.
	exposeRelents = 8
	// respiteTurns bounds a respite where the clock stands still, as in a synctest bubble.
	respiteTurns = 1024
)

// A respite is the time after a thread relents in which all other work goes first.
// Otherwise that would get one turn for each of the thread's milliseconds.
type respite struct {
	ends   time.Duration
	turns  int // left
	cursor int // where the round goes on afterwards
}

// Relent implements [core.Relenter].
func (c *carrier) Relent() {
	p, own := c.enter(), mask(1)<<c.context
	p.forked &^= own
	if c.relents++; c.relents%exposeRelents == 0 {
		p.exposeOldest(c.context)
	}
	c.doing = yielding
	p.polling |= own
	p.relenting |= own
	p.cursor = c.context + 1
	p.respite = respite{spin.Now() + timeSlice, respiteTurns, p.cursor}
	c.park(p.pass(c))
	c.proc.relenting &^= 1 << c.context
	c.proc.run()
}

// exposeOldest queues the oldest lazy task of a context, if it has any.
func (p *processor) exposeOldest(context int) {
	if jobs := p.thief.fromDeque(&p.contexts[context].deque); len(jobs) > 0 {
		p.queues.pushAll(lazy, jobs)
		clear(jobs)
		p.pool.idlers.Notify(nil)
	}
}

// nextInRespite is next without the relenting threads. If it returns nil, the respite is over.
func (p *processor) nextInRespite() *carrier {
	r := &p.respite
	if r.turns--; r.turns > 0 && spin.Now() < r.ends {
		if c := p.round(p.relenting); c != nil {
			return c
		}
	}
	r.turns, p.cursor = 0, r.cursor
	return nil
}
