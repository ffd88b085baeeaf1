package pool

import (
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"time"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/fiber"
	"github.com/sparcle/sparcle/internal/spin"
	"github.com/sparcle/sparcle/waitalg"
)

// Suspend implements [core.Executor].
func (c *carrier) Suspend() *fiber.Place {
	p := c.proc
	c.body.Away = true
	first, alpha, byDefault := p.pool.first, p.pool.alpha, p.pool.policy.First() == 0
	if first == 0 || !c.body.Wait().Plain() {
		first, alpha, byDefault = c.plan()
	} else if profile := p.pool.profile; profile != nil {
		c.meter.sample(profile, first, alpha)
	}
	forced := false
	if first == waitalg.Spin {
		if c.spin(alpha) {
			p.mu.Lock() // for Resume to unlock
			p.stats.Waits++
			c.doing = running
			c.meter.begin(p)
			return nil
		}
		forced, alpha = math.IsInf(alpha, 1), 0
	}

	p.mu.Lock()
	c.entered(p)
	p.stats.Waits++
	c.meter.begin(p)
	c.deadline = p.waste + alpha
	switch {
	case first == waitalg.Block || alpha == 0:
		if forced {
			p.stats.ForcedUnloads++
		}
		c.doing = blocking
		p.polling |= 1 << c.context
		p.unload(c)
	case first == waitalg.SwitchBlock:
		c.doing = switchBlocking
		c.enlist(disabled)
	case byDefault && p.crowdedOut() && !c.body.Wait().Site.Exclusive && c.escort == nil && !c.meter.on:
		if p.enterLobby(c); p.lobby.size > maxLobby {
			p.block(nil, p.lobby.first)
		}
	default:
		c.doing = switchSpinning
		p.polling |= 1 << c.context
	}
	if to := p.pass(c); to != &c.fiber {
		return c.fiber.Leave(to)
	}
	return nil
}

// plan returns the first phase of c's wait, how much it may cost, and whether nobody has
// chosen that.
func (c *carrier) plan() (first waitalg.Mechanism, alpha float64, byDefault bool) {
	policy, history := c.body.Wait().Policy(c.proc.pool.policy, &c.proc.history)
	if byDefault = policy.First() == 0; byDefault {
		policy = defaultPolicy
	}
	if policy.IsAdaptive() {
		c.meter = meter{on: true, history: history, record: waitalg.Sample{First: policy.First()}}
	}
	alpha = policy.Threshold(history, rand.Float64)
	if profile := c.body.Wait().Profile(c.proc.pool.profile); profile != nil {
		c.meter.sample(profile, policy.First(), alpha)
	}
	return policy.First(), alpha, byDefault
}

// Resume implements [core.Executor].
func (c *carrier) Resume() {
	c.fiber.Awake()
	c.body.Away = false
	p := c.proc
	waste := p.waste
	if p.leaving != nil || p.turns%tickTurns == 0 {
		p.run()
	} else {
		p.mu.Unlock()
	}
	if c.listed {
		c.listed = false
		c.body.Delist()
	}
	if c.meter.on {
		c.meter.finish(waste)
	}
}

// Trail implements [core.Executor].
func (c *carrier) Trail() {
	if c.proc.turn.Load()&afterIdle == 0 || !spin.Useful() {
		return
	}
	// Catching up again at once shows that the last distance was not enough.
	now := spin.Now()
	if now-c.trailedAt < 3*c.trail {
		c.trail = min(2*c.trail, maxTrail)
	} else {
		c.trail = trailTime
	}
	c.trailedAt = now + c.trail
	spin.For(c.trail)
}

// enlist puts c in a state that waits for a signal, and sees that it gets one.
// The state comes first, or the signal could find nothing to do.
func (c *carrier) enlist(state uint32) {
	c.listed = true
	c.state.Store(state)
	c.body.Watch()
	if !c.body.Enlist() || c.body.Cancelled() {
		c.Signal(nil, false)
	}
}

// spin polls without giving up the processor, and reports whether the wait was
// over before the first phase.
func (c *carrier) spin(alpha float64) (over bool) {
	p := c.proc
	onePhase := math.IsInf(alpha, 1)
	if !spin.Useful() && !onePhase {
		return false
	}
	var spent, starved time.Duration
	for c.meter.spent = 0; c.meter.spent < alpha && starved < patience && !over; {
		spin.For(pollInterval)
		b := p.pool.parkCost.Get()
		if p.turn.Load()&shared != 0 || p.queues.occupied.Load() != 0 || p.pool.inbox.occupied.Load() || c.body.Deque.Len() > 0 {
			if starved += pollInterval; !spin.Useful() { // each step lets the others run, as in look
				starved += b
			}
			b = p.pool.unloadCost
		}
		c.meter.spent += float64(pollInterval) / float64(b)
		if spent += pollInterval; spent%patience == 0 || !spin.Useful() {
			c.show(spinning)
			p.offerCPU()
			if onePhase && p.pin != nil && p.seesWork() { // no watchdog will bring it to the inbox
				starved = patience
			}
		}
		over = c.body.Over()
	}
	return over
}

// show tells a dump what the running thread c is doing.
func (c *carrier) show(a activity) {
	c.proc.mu.Lock()
	c.doing = a
	c.proc.mu.Unlock()
}

// Sleep implements [core.Executor].
func (*carrier) Sleep(t *core.Thread, d time.Duration) error {
	var rung core.Word
	timer := time.AfterFunc(d, func() { rung.Store(nil, 1) })
	defer timer.Stop()
	_, err := t.Await(&rung, core.Differs(core.All, 0), &core.SiteSleep, nil, 0)
	return err
}

// WithTimeout implements [core.Executor].
func (*carrier) WithTimeout(parent context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	return context.WithTimeout(parent, d)
}

// Aside implements [core.Executor].
func (c *carrier) Aside(fn func()) {
	var done core.Word
	go func() {
		defer done.Store(nil, 1)
		fn()
	}()
	runtime.Gosched() // the new goroutine is queued behind this one
	_, _ = c.body.Handle().Await(&done, core.Differs(core.All, 0), &core.SiteBlocking, nil, 0)
}
