package pool

import (
	"math/bits"
	"time"
)

// A lobby holds waiters that have given up their contexts, but that their processor
// still polls. It is where the default policy spends the first phase when there are more
// threads than contexts. Blocking takes the locks of a word's list and of a queue, twice
// each and often from two cores; going through the lobby takes none.
//
// Nobody signals a thread there, so the processor must not sleep with one, nor keep it
// behind a long turn. It then dismisses the thread, which blocks.
type lobby struct {
	first, last *carrier // linked by behind, oldest first
	size        int
	movable     int // how many are not bound
	visits      uint
}

const (
	maxLobby = 128
	// While other work is queued, one visit in sweepVisits polls more than the oldest.
	sweepVisits = 8
	// lobbyPoll is about how long polling one waiter takes.
	lobbyPoll = 3 * time.Nanosecond
)

// crowdedOut reports whether a thread that begins to wait should leave its context to
// others.
func (p *processor) crowdedOut() bool {
	return p.lobby.size > bits.OnesCount32(p.free) || p.free == 0 && p.hasQueued()
}

// enterLobby takes the context of the current thread c, which waits.
func (p *processor) enterLobby(c *carrier) {
	p.vacate(c)
	p.stats.Unloads++
	c.doing = switchSpinning
	l := &p.lobby
	if l.size++; !c.bound {
		l.movable++
	}
	if l.last == nil {
		l.first = c
	} else {
		l.last.behind = c
	}
	l.last = c
}

// remove takes out c, which is behind ahead, or first if that is nil.
func (l *lobby) remove(ahead, c *carrier) {
	if ahead == nil {
		l.first = c.behind
	} else {
		ahead.behind = c.behind
	}
	if c.behind == nil {
		l.last = ahead
	}
	if l.size--; !c.bound {
		l.movable--
	}
	c.behind = nil
}

// visitLobby is what next does once in each round if the lobby is not empty: it loads a
// thread from there or from the queues. Those that have started go first, but not always.
func (p *processor) visitLobby() *carrier {
	if p.hasQueued() {
		p.lobby.visits++
		if p.lobby.visits%sweepVisits != 0 {
			polls := 1
			if p.lobby.visits%sweepVisits == 1 {
				polls = maxLobby
			}
			if c := p.admit(polls, failedPoll); c != nil {
				return c
			}
		}
		if c := p.load(); c != nil {
			return c
		}
	}
	return p.admit(maxLobby, failedPoll)
}

// admit loads the oldest thread in the lobby whose wait is over, looking at no more than
// so many. Those polled in vain are charged cost, as in firstReady.
func (p *processor) admit(polls int, cost float64) *carrier {
	if p.free == 0 { // the queues know when a resident should make room
		p.dismiss(everyone)
		return nil
	}
	l := &p.lobby
	var ahead *carrier
	for c := l.first; c != nil && polls > 0; polls-- {
		behind := c.behind
		if c.body.Over() {
			l.remove(ahead, c)
			if l.movable > 0 && p.pool.idlers.Any() {
				p.dismiss(stealable)
			}
			return p.install(item{thread: c}, c.bound)
		}
		if c.deadline -= cost; c.deadline <= p.waste {
			p.block(ahead, c)
		} else {
			ahead = c
		}
		c = behind
	}
	return nil
}

// Whom to dismiss.
func everyone(*carrier) bool    { return true }
func unbound(c *carrier) bool   { return !c.bound }
func stealable(c *carrier) bool { return !c.bound && c.body.Over() }

// dismiss blocks some of the lobby's threads. That queues those whose wait is over.
func (p *processor) dismiss(whom func(*carrier) bool) {
	var ahead *carrier
	for c := p.lobby.first; c != nil; {
		behind := c.behind
		if whom(c) {
			p.block(ahead, c)
		} else {
			ahead = c
		}
		c = behind
	}
}

// block is unload for a thread in the lobby.
func (p *processor) block(ahead, c *carrier) {
	p.lobby.remove(ahead, c)
	c.enlist(unloading)
	c.doing = blocking
	p.let(c)
}
