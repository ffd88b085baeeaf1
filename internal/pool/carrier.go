package pool

import (
	"fmt"
	"math"
	"runtime"
	"runtime/debug"
	"sync/atomic"
	"time"

	"golang.org/x/sys/cpu"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/fiber"
)

// The states of a carrier, as a signal finds it. A signal always leaves it
// signalled, and does what the old state asks.
const (
	signalled = iota // nothing: it is running or polling, or has been signalled
	disabled         // enable its context
	unloading        // nothing: whoever is unloading it will see, and queue it
	blocked          // queue it
)

// An activity is what a carrier is doing.
type activity uint8

const (
	spare activity = iota
	running
	yielding
	spinning
	switchSpinning
	switchBlocking
	blocking
	exiting
)

// A carrier is a fiber that runs threads, one after another. It implements
// [core.Executor].
//
// Its fields belong to the lock of its processor, and to whoever has dequeued it
// while it has none. The thread may read proc and context while it runs.
type carrier struct {
	state atomic.Uint32
	body  core.Body
	fiber fiber.Fiber

	proc     *processor
	context  int
	bound    bool
	doing    activity
	listed   bool         // on the word's list, in this wait
	escort   *fiber.Fiber // set while detached
	deadline float64      // the processor's waste at which the first phase ends
	behind   *carrier     // in the lobby
	relents  uint         // so far
	meter    meter

	trail, trailedAt time.Duration // the last pause of Trail, and when it ended

	job   core.Job // to start on
	id    uint64
	index int // in the registry
	_     cpu.CacheLinePad
}

// lane returns where c queues. One that yields goes behind those that were woken.
func (c *carrier) lane(yields bool) lane {
	switch {
	case yields && c.bound:
		return newBound
	case yields:
		return newFree
	case c.bound:
		return readyBound
	}
	return readyFree
}

// loop is the body of c's fiber.
func (c *carrier) loop() {
	core.Unlabel()
	retired := false
	defer func() {
		if v := recover(); v != nil {
			abort(v)
		}
		if !retired { // runtime.Goexit, which cannot be stopped: the carrier is lost
			c.body.Away = true
			c.body.Settle()
			p := c.enter()
			p.countThread(-1)
			p.vacate(c)
			c.doing, p.leaving = exiting, c
			c.fiber.Abandon(p.pass(c))
		}
	}()
	for !retired {
		c.proc.run()
		followers := c.work()
		p := c.enter()
		p.stats.Started += followers
		p.countThread(-1)
		p.vacate(c)
		p.addSpare(c)
		if to := p.pass(c); to != &c.fiber {
			retired = !c.fiber.Switch(to)
		}
	}
}

// abort ends the process for a panic outside any thread's function. The scheduler's lock may
// be held, so to unwind or to go on would hang in silence.
func abort(v any) {
	text := fmt.Sprintf("contexts: panic in the scheduler: %v\n\n%s", v, debug.Stack())
	go func() { panic(text) }()
	select {}
}

// work runs c's job. While the processor has nothing else to think of, it goes on
// to further jobs of the same group without entering the scheduler, and returns
// how many.
func (c *carrier) work() (followers uint64) {
	j := c.job
	c.job, c.body.Away = core.Job{}, false
	labelled := j.Label()
	for {
		c.body.Execute(j)
		p := c.proc
		if c.bound && p.pin == nil || followers == 4*batch || p.turn.Load()&(busy|shared) != busy {
			break
		}
		var ok bool
		if j, ok = p.queues.popFollower(&c.body); !ok {
			break
		}
		followers++
		p.turn.Add(oneTurn << 32) // shows progress without colliding with the next turn
	}
	c.body.Away = true
	if c.body.Settle(); labelled {
		core.Unlabel()
	}
	if followers == 4*batch {
		c.proc.offerCPU()
	}
	return followers
}

// enter takes the running thread c into the scheduler.
func (c *carrier) enter() *processor {
	p := c.proc
	p.mu.Lock()
	c.entered(p)
	return p
}

func (c *carrier) entered(p *processor) {
	if c.escort != nil {
		p.detached &^= 1 << c.context
	}
	if c.body.Deque.Len() > 0 {
		p.forked |= 1 << c.context
	}
}

// Yield implements [core.Executor].
func (c *carrier) Yield() { c.yield(false) }

// Cede implements [core.Executor].
func (c *carrier) Cede() {
	p := c.proc
	if p.wokeGuest.Load() && p.wokeGuest.Swap(false) {
		runtime.Gosched()
	}
	if heir := p.queues.occupied.Load()&readyLanes != 0; heir || p.turn.Load()&(busy|shared) != busy {
		c.yield(heir)
	}
}

// yield ends c's turn. With toHeir, the thread that was re-enabled last goes next.
func (c *carrier) yield(toHeir bool) {
	p := c.enter()
	c.doing, c.deadline = yielding, math.Inf(-1)
	p.polling |= 1 << c.context
	p.yielded |= 1 << c.context
	var to *fiber.Fiber
	if toHeir && c.escort == nil {
		to = p.bequeath(c)
	}
	if to == nil {
		to = p.pass(c)
	}
	c.park(to)
	c.proc.run()
}

// park switches to a fiber, unless that is c's own.
func (c *carrier) park(to *fiber.Fiber) {
	if to != &c.fiber {
		c.body.Away = true
		c.fiber.Switch(to)
		c.body.Away = false
	}
}

// Lingers implements [core.Executor].
func (c *carrier) Lingers() bool { return c.proc.pool.policy.First() == 0 }

// Contexts implements [core.Executor].
func (c *carrier) Contexts() int { return len(c.proc.pool.processors) * len(c.proc.contexts) }

// Forked implements [core.Executor].
func (c *carrier) Forked() { c.proc.pool.idlers.Notify(nil) }

// Processor implements [core.Executor].
func (c *carrier) Processor() int { return c.proc.id }

// WokeGuest notes that a goroutine is queued behind this one.
func (c *carrier) WokeGuest() { c.proc.wokeGuest.Store(true) }

// Signal implements [core.Signaler].
func (c *carrier) Signal(from *core.Thread, alone bool) {
	switch c.state.Swap(signalled) {
	case disabled:
		p, bound := c.proc, c.bound
		p.enabled.Or(1 << c.context)
		p.alert(bound)
	case blocked:
		p, bound := c.proc, c.bound
		c.meter.wake()
		// One thread handing over to another keeps the data in one cache.
		if waker, ok := from.Executor().(*carrier); ok && alone && !bound && waker.proc.pool == p.pool {
			p = waker.proc
		}
		p.queues.push(c.lane(false), item{thread: c})
		p.alert(bound)
	}
}

// alert follows making a thread of p's runnable. It wakes p, or else a thief if
// p may be busy for long.
func (p *processor) alert(bound bool) {
	idlers := &p.pool.idlers
	if !idlers.Wake(nil, p.id) && !bound && idlers.Wanted() && p.turn.Load()&(busy|fine) == busy {
		idlers.wakeAny(nil)
	}
}
