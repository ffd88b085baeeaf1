package pool

import (
	"math/bits"
	"runtime"

	"github.com/sparcle/sparcle/internal/fiber"
	"github.com/sparcle/sparcle/internal/fifo"
	"github.com/sparcle/sparcle/internal/spin"
)

// next returns the thread that should have the next turn, or nil.
func (p *processor) next() *carrier { return p.round(0) }

// round goes on round the contexts, but for those in skip, and visits the queues once in
// each round.
func (p *processor) round(skip mask) *carrier {
	if p.relenting&^skip != 0 && p.respite.turns > 0 {
		if c := p.nextInRespite(); c != nil {
			return c
		}
	}
	candidates := (p.polling | p.enabled.Load()) &^ skip
	rest := candidates >> p.cursor << p.cursor &^ p.yielded
	if rest != 0 {
		if c := p.firstReady(rest, failedPoll); c != nil {
			return c
		}
	}
	p.yielded = 0
	if p.lobby.size > 0 {
		if c := p.visitLobby(); c != nil {
			return c
		}
	} else if p.hasQueued() {
		if c := p.load(); c != nil {
			return c
		}
	}
	return p.firstReady((candidates&^rest)&^p.free, failedPoll)
}

// firstReady returns the first of some polling or enabled contexts that can run.
// Those polled in vain are charged cost, and unloaded if that ends their first
// phase.
func (p *processor) firstReady(m mask, cost float64) *carrier {
	for ; m != 0; m &= m - 1 {
		i := bits.TrailingZeros32(m)
		c, bit := p.resident[i], m&-m
		switch {
		case p.polling&bit == 0:
			p.enabled.And(^bit)
		case c.doing == yielding || c.body.Satisfied() || c.body.Cancelled():
			p.polling &^= bit
		default:
			c.meter.spent += cost
			if c.deadline -= cost; c.deadline <= p.waste {
				p.unload(c)
			}
			continue
		}
		p.cursor = i + 1
		return c
	}
	return nil
}

// hasQueued reports whether work of p's own, or from outside, wants a context.
func (p *processor) hasQueued() bool {
	return p.queues.occupied.Load() != 0 || p.pool.inbox.occupied.Load() ||
		p.forked|p.detached != 0 && p.hasForked()
}

func (p *processor) hasForked() bool {
	for i := range members(p.forked | p.detached) {
		if p.contexts[i].deque.Len() > 0 {
			return true
		}
		p.forked &^= 1 << i
	}
	return false
}

// load gives a context to something that hasQueued saw.
func (p *processor) load() *carrier {
	var victim *carrier
	if p.free == 0 {
		if victim = p.expendable(); victim == nil {
			p.starved += patience / 16 // so that a busy round of waiters cannot hold out for ever
			return nil
		}
		if victim.doing != yielding && !p.evict(victim) {
			return nil
		}
	}
	it, bound, ok := p.dequeue()
	if !ok || p.pin != nil && !bound && p.deal(it) {
		return nil
	}
	if p.free == 0 {
		p.unload(victim) // only now, or it would have been first in the queue
	}
	return p.install(it, bound)
}

// dequeue takes from the queues. It refills them from the inbox and the deques
// when they are empty, and now and then when they are not.
func (p *processor) dequeue() (it item, bound, ok bool) {
	if p.thief.refills++; p.thief.refills%32 != 0 && p.queues.occupied.Load() != 0 {
		return p.queues.pop()
	}
	n := p.takeInbox()
	// In rotation, since one context may have a new task every time.
	after := p.thief.nextDeque
	for k := range members(bits.RotateLeft32(p.forked|p.detached, -after)) {
		i := (after + k) % 32
		if jobs := p.thief.fromDeque(&p.contexts[i].deque); len(jobs) > 0 {
			p.queues.pushAll(lazy, jobs)
			clear(jobs)
			n++
			p.thief.nextDeque = i + 1
			break
		}
	}
	it, bound, ok = p.queues.pop()
	// While the jobs were on the move, another processor may have looked in both
	// places, seen none and gone to sleep.
	if n > 0 && p.queues.occupied.Load()&stealableLanes != 0 {
		p.pool.idlers.Notify(nil)
	}
	return it, bound, ok
}

// takeInbox moves jobs from the inbox to p, and returns how many. A processor that
// keeps finding a few has caught up with someone who is filling it, and holds
// them up with every visit; so it falls back.
func (p *processor) takeInbox() int {
	if !p.pool.inbox.occupied.Load() {
		return 0
	}
	t := &p.thief
	now := spin.Now()
	if since := now - t.tookAt; t.tookFew && since < 2*trailTime && p.free == p.all && spin.Useful() {
		spin.For(2*trailTime - since)
		now += 2*trailTime - since
	}
	n := p.queues.take(&p.pool.inbox)
	t.tookAt, t.tookFew = now, n < fifo.ChunkSize && (n > 1 || p.turn.Load()&busy != 0)
	return n
}

// begin gives c the turn. Idled is afterIdle or 0.
func (p *processor) begin(c *carrier, idled uint64) {
	p.turns++
	p.current, c.doing = c, running
	turn := p.turns*oneTurn | busy | p.fine | idled
	if others := p.all &^ (p.free | 1<<c.context); others != 0 {
		turn |= shared
		if others &^= p.bound | p.detached; others != 0 {
			turn |= movable
		}
		// Nobody is told when a poller's wait ends. If this turn is long, a thief
		// should take the poller away.
		if p.fine == 0 && others&(p.polling|p.enabled.Load()) != 0 {
			p.pool.idlers.Notify(nil)
		}
	}
	if p.lobby.size > 0 {
		if turn |= shared; p.lobby.movable > 0 {
			if turn |= movable; p.fine == 0 {
				p.pool.idlers.Notify(nil)
			}
		}
	}
	p.turn.Store(turn)
}

// rest says that no thread has the turn.
func (p *processor) rest() { p.turn.Store(p.turns*oneTurn | p.fine) }

// pass ends the turn of c, which holds p.mu and has said what becomes of its
// context. It returns the fiber to switch to, which is c's own if c goes on.
func (p *processor) pass(c *carrier) *fiber.Fiber {
	if c.escort != nil {
		to := c.escort
		c.escort = nil
		return to
	}
	next, idled := p.next(), uint64(0)
	if next == nil && p.leaving == nil {
		next, idled = p.linger(), afterIdle
	}
	if next == nil {
		p.current = nil
		return p.dispatcher
	}
	p.begin(next, idled)
	if next != c {
		p.stats.Switches++
	}
	return &next.fiber
}

// bequeath is pass for a thread that gives its heir its context. It returns nil if
// there is none.
func (p *processor) bequeath(c *carrier) *fiber.Fiber {
	heir := p.queues.popHeir()
	if heir == nil {
		return nil
	}
	p.unload(c)
	p.begin(p.install(item{thread: heir}, heir.bound), 0)
	p.stats.Switches++
	return &heir.fiber
}

// arrive is the first thing that a fiber does when it is switched to: the one
// that it replaced is parked now.
func (p *processor) arrive() {
	if c := p.leaving; c != nil {
		p.leaving = nil
		if c.doing == exiting {
			p.carriers.bury(c)
		} else {
			p.release(c)
		}
	}
}

// run is arrive for a thread, which then leaves the scheduler.
func (p *processor) run() {
	p.arrive()
	yield := p.turns%tickTurns == 0 && p.tick()
	p.mu.Unlock()
	if yield {
		runtime.Gosched()
	}
}

// tick reads the clock, and reports whether to yield to Go's scheduler, which
// does not see switches.
func (p *processor) tick() bool {
	now := spin.Now()
	p.fine = 0
	if now-p.tickedAt < tickTurns*fineTurn {
		p.fine = fine
	}
	p.tickedAt = now
	if p.pin != nil {
		p.tidy()
	}
	if now-p.yieldedAt < timeSlice && !p.wokeGuest.Load() {
		return false
	}
	p.yieldedAt = now
	p.wokeGuest.Store(false)
	return true
}
