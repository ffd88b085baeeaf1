package pool

import (
	"math"
	"time"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/fiber"
	"github.com/sparcle/sparcle/internal/spin"
)

// linger looks for work for a short while on the stack of the thread whose turn
// has ended, which is cheapest if that is the thread to go on.
func (p *processor) linger() *carrier {
	if c := p.steal(false); c != nil {
		return c
	}
	if !spin.Useful() || p.wokeGuest.Load() {
		return nil
	}
	p.rest()
	limit := min(lingerTime, p.searchTime())
	for spent := time.Duration(0); spent < limit && p.leaving == nil; spent += pollInterval {
		if c := p.idle(pollInterval, spent%(8*pollInterval) == 0); c != nil {
			return c
		}
	}
	return nil
}

// idle passes d doing nothing, charges it to the waiters, and looks for work: on
// the other processors too, if abroad is set.
func (p *processor) idle(d time.Duration, abroad bool) *carrier {
	if spin.Useful() {
		spin.For(d - time.Duration(p.lobby.size)*lobbyPoll)
	}
	p.thief.pause -= d
	if p.free == 0 && (p.hasQueued() || p.seesWork()) {
		p.waste += float64(d) / float64(p.pool.unloadCost)
		p.starved += d
	} else {
		p.waste += float64(d) / float64(p.parkCost())
	}
	if c := p.firstReady(p.polling|p.enabled.Load(), 0); c != nil {
		return c
	}
	if p.lobby.size > 0 {
		if c := p.admit(maxLobby, 0); c != nil {
			return c
		}
	}
	if p.hasQueued() && (p.free != 0 || p.expendable() != nil) {
		return p.load()
	}
	if abroad {
		return p.steal(false)
	}
	return nil
}

// parkCost returns B for parking the processor. Under the default policy it is
// discounted while searches keep failing, as they do under a light load or a CPU
// quota; every eighth is a full one, in case that has changed.
func (p *processor) parkCost() time.Duration {
	b := p.pool.parkCost.Get()
	if p.pool.policy.First() == 0 && p.futile%8 != 0 {
		b >>= min(p.futile/2, 3)
	}
	return b
}

// searchTime returns how long to look for work before parking.
func (p *processor) searchTime() time.Duration {
	return time.Duration(p.pool.idleAlpha * float64(p.parkCost()))
}

// earnedSearch returns how long the default policy searches on the strength of having
// been awake. B is only the delay of the processor that parks. In the midst of a
// computation the others then run out of work and park in turn.
func (p *processor) earnedSearch() time.Duration {
	if p.pool.policy.First() != 0 || !spin.Useful() {
		return 0
	}
	return min((spin.Now()-p.wokeAt)/searchShare, longestSearch)
}

func (p *processor) startDispatcher() {
	self := new(fiber.Fiber)
	p.dispatcher = self
	p.pool.goroutines.Go(func() { p.dispatch(self) })
}

// dispatch is the body of a dispatcher. After a takeover it is the escort of the
// detached thread: that switches to it when it next waits or ends, and it leaves.
func (p *processor) dispatch(self *fiber.Fiber) {
	core.Unlabel()
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.dispatcher == self {
		c, idled := p.next(), uint64(0)
		if c == nil {
			c, idled = p.search(), afterIdle
		}
		if c == nil {
			return
		}
		p.begin(c, idled)
		p.stats.Switches++
		self.Switch(&c.fiber)
		p.arrive()
	}
	p.pool.idlers.Wake(nil, p.id)
}

// search returns the next thread to run however long that takes, or nil if the
// pool has stopped.
func (p *processor) search() *carrier {
	p.rest()
	idlers := &p.pool.idlers
	idlers.Search(nil)
	for slept := false; !p.pool.stopped.Load(); slept = true {
		if c := p.look(); c != nil {
			if !slept {
				p.futile = 0
			}
			idlers.Found(nil, p.pool.hasStealable)
			return c
		}
		if p.pin != nil && p.tidy() {
			p.breathe()
			continue
		}
		p.futile++
		p.sleep()
	}
	return nil
}

// look searches until that has cost as much as the policies allow. A resident
// thread that still polls keeps it going.
func (p *processor) look() *carrier {
	if c := p.idle(0, true); c != nil {
		return c
	}
	limit := max(p.searchTime(), p.earnedSearch())
	for spent := time.Duration(0); spent < limit || p.polling != 0; {
		p.breathe()
		if !spin.Useful() { // letting the others run was the only way to wait
			spent += p.parkCost()
			if c := p.idle(p.parkCost(), true); c != nil {
				return c
			}
			continue
		}
		const step = 4 * pollInterval
		for end := spent + searchInterval; spent < end; spent += step {
			if c := p.idle(step, true); c != nil {
				return c
			}
		}
		if c := p.steal(true); c != nil {
			return c
		}
	}
	return nil
}

// breathe lets other goroutines run, and others take p's lock.
func (p *processor) breathe() {
	p.mu.Unlock()
	p.offerCPU()
	p.mu.Lock()
}

// sleep parks the processor, unless it finds a reason not to. The caller is a
// searcher before and after.
func (p *processor) sleep() {
	// Rounding must not leave resident a thread with the same α as the search.
	p.waste += failedPoll
	p.expire()
	p.dismiss(everyone)
	idlers := &p.pool.idlers
	available := p.detached != p.all
	if available {
		idlers.Retire(nil, p.id)
	} else {
		idlers.Withdraw(nil, p.id, p.pool.hasStealable)
	}
	if p.enabled.Load() != 0 || p.pool.stopped.Load() || available && (p.hasQueued() || p.seesWork() || p.seesBacklog()) {
		idlers.Wake(nil, p.id)
		idlers.Sleep(nil, p.id)
		p.pool.watchdog.rouse()
		p.thief.pause = 0
		if p.free == 0 { // even a policy that allows no search must get to unloading
			p.starved += patience / 16
		}
		p.breathe()
		p.thief.eager = true
		return
	}
	p.stats.Parks++
	p.fine, p.starved, p.thief.pause = 0, 0, 0
	p.rest()
	since := spin.Now()
	p.mu.Unlock()
	latency := idlers.Sleep(nil, p.id)
	p.pool.watchdog.rouse()
	p.mu.Lock()
	if latency != 0 {
		p.pool.parkCost.Observe(latency)
	}
	p.wokeAt = spin.Now()
	p.waste += math.Min(float64(p.wokeAt-since)/float64(p.parkCost()), 1000)
	p.thief.eager = p.pool.idleAlpha == 0
}
