package pool

import (
	"iter"
	"math"
	"math/bits"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/cpu"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/fiber"
	"github.com/sparcle/sparcle/internal/spin"
	"github.com/sparcle/sparcle/waitalg"
)

// A mask is a set of contexts.
type mask = uint32

func members(m mask) iter.Seq[int] {
	return func(yield func(int) bool) {
		for m != 0 && yield(bits.TrailingZeros32(m)) {
			m &= m - 1
		}
	}
}

// A processor's turn word tells those who do not hold its lock what it is doing.
// The bits above these count turns.
const (
	busy      = 1 << iota // a thread has the turn
	shared                // other threads are resident
	movable               // and some of them, not bound, are waiting for a turn or a signal
	fine                  // turns are too short to be worth waking a thief for
	afterIdle             // the processor had nothing to do before this turn
	oneTurn
)

// A hardware context.
type hwContext struct {
	deque core.Deque
	_     cpu.CacheLinePad
}

// A processor runs one of its resident threads at a time. A context is in one
// of these states:
//
//	free      no thread
//	current   its thread has the turn
//	polling   takes turns, at which its wait is looked at (switch-spin, Yield)
//	disabled  is skipped (switch-block); in none of the masks
//	enabled   was disabled and has been signalled
//	detached  its thread runs beside the processor, after a takeover
type processor struct {
	pool     *Pool
	id       int
	all      mask
	contexts []hwContext
	carriers *registry
	pin      *pin // nil unless the pool is pinned

	_    cpu.CacheLinePad
	turn atomic.Uint64
	_    cpu.CacheLinePad

	enabled atomic.Uint32 // set by whoever signals; cleared under mu
	queues  runQueues
	_       cpu.CacheLinePad

	mu         sync.Mutex // guards the rest
	resident   []*carrier
	current    *carrier
	dispatcher *fiber.Fiber
	leaving    *carrier // is giving up its context but has not parked yet
	free       mask
	polling    mask
	relenting  mask // polling, and not to be unloaded
	detached   mask
	bound      mask
	forked     mask // may have lazy tasks in their deques
	yielded    mask // have no turn before the queues have been visited
	cursor     int  // the round of the contexts goes on from this one
	lobby      lobby
	respite    respite

	// waste is the time spent with nothing to run, in units of what blocking would
	// have cost then. It is the clock that first phases expire by.
	waste   float64
	starved time.Duration // how long work has waited in vain for a context
	futile  uint          // searches in a row that ended in sleep
	wokeAt  time.Duration // from the last sleep
	history waitalg.History

	turns     uint64
	fine      uint64 // the bit of that name, or 0
	tickedAt  time.Duration
	yieldedAt time.Duration
	wokeGuest atomic.Bool

	spare []*carrier
	thief thief
	stats Stats
	_     cpu.CacheLinePad
}

func newProcessor(pool *Pool, id, contexts int) *processor {
	p := &processor{
		pool:     pool,
		id:       id,
		wokeAt:   spin.Now(),
		all:      mask(uint64(1)<<contexts - 1),
		contexts: make([]hwContext, contexts),
		resident: make([]*carrier, contexts, contexts+16), // the rest keeps other processors' out of its lines
	}
	p.free = p.all
	return p
}

// install puts a thread, or a job on a spare carrier, in a free context.
func (p *processor) install(it item, bound bool) *carrier {
	c := it.thread
	if c == nil {
		c = p.takeSpare()
		c.job, c.bound = it.job, bound || p.pin != nil
		p.stats.Started++
		p.countThread(1)
	}
	i := bits.TrailingZeros32(p.free)
	p.free &^= 1 << i
	if c.bound {
		p.bound |= 1 << i
	}
	p.resident[i] = c
	c.proc, c.context, c.body.Deque = p, i, &p.contexts[i].deque
	p.starved, p.cursor = 0, 0
	return c
}

// vacate frees c's context. Its lazy tasks stay with the processor.
func (p *processor) vacate(c *carrier) {
	c.body.Spill(&p.contexts[c.context].deque, p.id)
	bit := mask(1) << c.context
	p.free |= bit
	p.polling &^= bit
	p.relenting &^= bit
	p.bound &^= bit
	p.forked &^= bit
	p.resident[c.context] = nil
}

// unload blocks the resident thread c, which is not running unless it is the
// caller. It reports false if c was signalled first.
func (p *processor) unload(c *carrier) bool {
	switch {
	case p.polling&(1<<c.context) == 0:
		if !c.state.CompareAndSwap(disabled, unloading) {
			return false
		}
	case c.doing != yielding:
		c.enlist(unloading)
	}
	p.vacate(c)
	p.stats.Unloads++
	if c.doing != yielding {
		c.doing = blocking
		c.meter.block(p)
	}
	p.let(c)
	return true
}

// let releases c, which is unloaded, as soon as it has parked.
func (p *processor) let(c *carrier) {
	if c == p.current || c.escort != nil {
		p.leaving = c
	} else {
		p.release(c)
	}
}

// release lets others load c, which is unloaded and parked.
func (p *processor) release(c *carrier) {
	if !c.state.CompareAndSwap(unloading, blocked) {
		bound, yields := c.bound, c.doing == yielding
		p.queues.push(c.lane(yields), item{thread: c})
		if !bound && (yields || p.fine == 0) {
			p.pool.idlers.Notify(nil)
		}
	}
}

// waiters returns the contexts whose threads could be unloaded.
func (p *processor) waiters() mask {
	return p.all &^ (p.free | p.detached | p.relenting | p.enabled.Load())
}

// expendable returns the waiter to unload for work that needs a context, or nil
// if the policies say that none should go yet. No thread has the turn.
func (p *processor) expendable() *carrier {
	var victim *carrier
	for i := range members(p.waiters()) {
		if c := p.resident[i]; victim == nil || c.deadline < victim.deadline {
			victim = c
		}
	}
	if victim != nil && (victim.deadline <= p.waste || p.starved >= patience) {
		return victim
	}
	return nil
}

// evict unloads c to make room.
func (p *processor) evict(c *carrier) bool {
	forced := math.IsInf(c.deadline, 1)
	if !p.unload(c) {
		return false
	}
	if forced {
		p.stats.ForcedUnloads++
	}
	return true
}

// expire unloads every waiter whose first phase is over.
func (p *processor) expire() {
	for i := range members(p.waiters()) {
		if c := p.resident[i]; c.deadline <= p.waste && c.doing != yielding {
			p.unload(c)
		}
	}
}
