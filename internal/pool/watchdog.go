package pool

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/sparcle/sparcle/internal/spin"
)

const (
	watchInterval = time.Millisecond
	// A thread that is forking and joining offers its lazy tasks to thieves but is
	// working through them itself. It is left alone for this many intervals.
	forkingGrace = 20
	// Idle carriers are retired after one to two sweepIntervals, reapBatch for each
	// stop of the world.
	sweepInterval = 100 * time.Millisecond
	reapBatch     = 256
)

// The watchdog takes a processor back from a thread that holds it while other
// work waits, and retires carriers. It sleeps while every processor does.
type watchdog struct {
	pool     *Pool
	carriers *registry // the only one, unless the pool is pinned
	asleep   atomic.Bool
	bell     chan struct{}
	quit     chan struct{}
	done     chan struct{}
	seen     []sighting
}

// A sighting is what the watchdog last saw of a processor.
type sighting struct {
	turn     uint64
	age      int   // intervals that the turn has lasted
	jams     int   // looks in a row at which no context could be had
	spins    bool  // the current thread is a waiter, which leaves if there is work in the inbox
	position int32 // of the current thread's deque
}

func (w *watchdog) start(p *Pool, run func(*watchdog)) {
	w.pool, w.carriers, w.seen = p, p.registries[0], make([]sighting, len(p.processors))
	w.bell, w.quit, w.done = make(chan struct{}, 1), make(chan struct{}), make(chan struct{})
	go run(w)
}

// stop returns when the pool has no goroutine left.
func (w *watchdog) stop() {
	close(w.quit)
	<-w.done
}

// rouse is called by a processor that has woken.
func (w *watchdog) rouse() {
	if w.asleep.Load() && w.asleep.CompareAndSwap(true, false) {
		select {
		case w.bell <- struct{}{}:
		default:
		}
	}
}

func (w *watchdog) run() {
	defer close(w.done)
	timer := time.NewTimer(watchInterval)
	defer timer.Stop()
	sweptAt := time.Now()
	for {
		select {
		case <-timer.C:
		case <-w.bell:
		case <-w.quit:
			w.pool.goroutines.Wait()
			w.pool.stopTheWorld(w.carriers.reapAll)
			return
		}
		w.asleep.Store(false)
		active := w.patrol()
		if time.Since(sweptAt) >= sweepInterval {
			spin.Refresh()
			w.carriers.sweep()
			sweptAt = time.Now()
		}
		doomed := w.reap()
		if active || doomed || !w.doze() {
			timer.Reset(watchInterval)
		} else if surplus, _ := w.carriers.state(); surplus {
			timer.Reset(sweepInterval)
		} else {
			timer.Stop()
		}
	}
}

// doze asks to be roused, and reports whether every processor is asleep still.
func (w *watchdog) doze() bool {
	w.asleep.Store(true)
	for id := range w.pool.processors {
		if !w.pool.idlers.Asleep(id) {
			w.asleep.Store(false)
			return false
		}
	}
	_, doomed := w.carriers.state()
	return !doomed
}

// reap retires doomed carriers for a few milliseconds at most, and reports
// whether any are left.
func (w *watchdog) reap() bool {
	for range 16 {
		if _, doomed := w.carriers.state(); !doomed {
			return false
		}
		w.pool.stopTheWorld(func() { w.carriers.reap(reapBatch) })
	}
	return true
}

// patrol looks at each processor, and reports whether any has begun a turn since
// the last time.
func (w *watchdog) patrol() (active bool) {
	for id, p := range w.pool.processors {
		s := &w.seen[id]
		turn := p.turn.Load()
		if turn&busy == 0 || turn != s.turn && s.age == 0 {
			s.jams = 0
		}
		if turn != s.turn {
			s.turn, s.age, active = turn, 0, true
			continue
		}
		if turn&busy == 0 || !p.mu.TryLock() {
			continue
		}
		s.age++
		if p.current != nil && p.turn.Load() == turn {
			w.relieve(p, s)
		}
		p.mu.Unlock()
	}
	return active
}

// relieve lets run what p's current thread keeps from running. A takeover comes last, as it
// oversubscribes the machine.
func (w *watchdog) relieve(p *processor, s *sighting) {
	others := p.all &^ (p.detached | 1<<p.current.context)
	if others&^p.relenting == 0 {
		w.unjam(p, s)
	} else {
		s.jams = 0
	}
	switch {
	case others == 0 || !p.holdsUp(s):
	case s.age == 1 && w.pool.idlers.Any():
		w.pool.idlers.Notify(nil)
	case !p.current.body.Nudge():
		p.takeOver()
	}
}

// unjam passes on the work of a processor that has no context to give it. Only idle
// processors steal, and a signal may wake none; but all attend to the inbox.
func (w *watchdog) unjam(p *processor, s *sighting) {
	p.dismiss(unbound)
	s.jams++
	s.spins = p.current.doing == spinning
	hasRoom := func(other sighting) bool { return other.jams == 0 || other.spins }
	if !w.pool.idlers.Any() && (s.jams < forkingGrace || !slices.ContainsFunc(w.seen, hasRoom)) {
		return
	}
	s.jams = 1
	for i := range p.contexts {
		p.exposeOldest(i)
	}
	if p.queues.give(&w.pool.inbox) {
		w.pool.idlers.Notify(nil)
	}
}

// holdsUp reports whether p has work that waits for the current thread's turn to end.
func (p *processor) holdsUp(s *sighting) bool {
	for i := range members(p.polling | p.enabled.Load()) {
		if p.ready(i) {
			return true
		}
	}
	p.dismiss(everyone)
	p.forked &^= 1 << p.current.context
	if p.hasQueued() {
		return true
	}
	deque := &p.contexts[p.current.context].deque
	last := s.position
	s.position = deque.Position()
	return deque.Len() > 0 && (s.position == last || s.age >= forkingGrace)
}

// takeOver leaves the current thread running in its context, and starts a new
// dispatcher for the others.
func (p *processor) takeOver() {
	c := p.current
	c.escort, p.current = p.dispatcher, nil
	p.detached |= 1 << c.context
	p.stats.Takeovers++
	p.fine = 0
	p.rest()
	p.startDispatcher()
}
