package hwmodel

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/diagnose"
	"github.com/sparcle/sparcle/internal/fiber"
)

// A simulation is one run of a machine. It implements [core.Host].
//
// There is no scheduler goroutine. A thread that has to stop works through the
// agenda on its own stack until some thread is due, and switches straight to it.
type simulation struct {
	config  *Config
	costs   *Costs
	random  *rand.Rand
	memory  memory
	trace   *trace // nil if there is none
	tallies map[tallyKey]*Waits
	objects diagnose.Objects

	processors []*processor
	offering   set // processors that may have work to steal
	hungry     set // processors that have a free context and nothing to do

	driver  fiber.Fiber // the goroutine of run
	threads []*thread   // every one that has a fiber, oldest first
	spare   []*thread
	started int
	demand  core.Word // always wanted: every fork is charged
	pinned  bool      // every thread is bound once it has started
	ending  bool      // the threads that are left are being ended

	outside
	agenda
}

func newSimulation(ctx context.Context, config *Config) *simulation {
	s := &simulation{
		config:  config,
		costs:   &config.Costs,
		random:  rand.New(rand.NewPCG(config.Seed, 0)),
		tallies: make(map[tallyKey]*Waits),
	}
	s.init(ctx)
	s.memory.init(config)
	s.trace = newTrace(config)
	s.demand.Store(nil, 1)
	for id := range config.Processors {
		s.processors = append(s.processors, newProcessor(s, id))
		s.hungry.add(id)
	}
	return s
}

// run simulates until the root group has ended, or never can.
func (s *simulation) run(root *core.Group) error {
	defer root.Release()
	for s.active() {
		if t := s.next(); t != nil {
			s.driver.Switch(&t.fiber)
		} else if s.active() && !s.awaitOutside(s.config.Grace) {
			return s.abandon(root)
		}
	}
	defer s.end()
	return root.Wait(nil)
}

// next works through the agenda until a thread is due to run, and returns it. It
// returns nil if the run is over, or nothing is on the agenda.
func (s *simulation) next() *thread {
	for s.active() {
		if s.pending() {
			s.readMail()
		}
		e := s.first()
		if e == nil {
			break
		}
		s.withdraw(e)
		s.now = e.at
		switch {
		case e.processor != nil:
			if t := e.processor.step(); t != nil {
				return t
			}
		case e.thread == nil:
			e.fire()
		case e == &e.thread.wake:
			if e.thread.release() {
				return e.thread
			}
		default:
			e.thread.reread()
		}
	}
	return nil
}

// successor returns the fiber that should run next.
func (s *simulation) successor() *fiber.Fiber {
	if !s.ending {
		if t := s.next(); t != nil {
			return &t.fiber
		}
	}
	return &s.driver
}

// end unwinds the threads that are left, and ends every goroutine.
func (s *simulation) end() {
	s.ending = true
	for _, t := range s.threads {
		if t.begun {
			s.driver.Switch(&t.fiber)
		}
	}
	for _, t := range s.threads {
		t.fiber.Retire()
	}
	s.close()
}

// abandon ends a run that has deadlocked. A failure that nobody was told of may be why, and
// a deferred call may panic as its thread is ended.
func (s *simulation) abandon(root *core.Group) error {
	var groups core.Unfinished
	for _, t := range s.threads {
		if t.begun {
			groups.Add(&t.body)
		}
	}
	err := errors.Join(root.Result(), groups.Untold())
	err = errors.Join(err, s.deadlock())
	if p := core.PanicOf(errors.Join(root.Result(), groups.Untold())); p != nil && core.PanicOf(err) == nil {
		return errors.Join(err, p)
	}
	return err
}

// deadlock ends the run, and describes the threads that were left.
func (s *simulation) deadlock() error {
	threads := slices.DeleteFunc(slices.Clone(s.threads), func(t *thread) bool { return !t.begun })
	slices.SortFunc(threads, func(a, b *thread) int { return a.id - b.id })
	waiters := make([]diagnose.Waiter, len(threads))
	for i, t := range threads {
		waiters[i] = diagnose.Waiter{Thread: t.id, Function: t.body.Name(), Wait: *t.body.Wait()}
		if t.wait.over {
			waiters[i].Instead = fmt.Sprintf("could run, but is kept from processor %d", t.proc.id)
		}
		t.lastCall = &waiters[i].Call
	}
	var unstarted int
	for _, p := range s.processors {
		p.catchUp() // while it still has the waiters to charge
		unstarted += p.queues[newBound].Len() + p.queues[newFree].Len() + p.queues[lazy].Len()
	}
	s.end()
	text := s.objects.Describe(waiters)
	if unstarted > 0 {
		text += fmt.Sprintf("\n\tnot started, for want of a context or a turn: %d", unstarted)
	}
	return fmt.Errorf("%w at cycle %d:%s", ErrDeadlock, s.now, text)
}

// own returns the simulated thread that is calling with the handle h, or nil if
// the caller may be anyone.
func (s *simulation) own(h *core.Thread) *thread {
	if t, ok := h.Executor().(*thread); ok && t.sim == s {
		return t
	}
	return nil
}

// Processors implements [core.Host].
func (s *simulation) Processors() int { return len(s.processors) }

// Spawn implements [core.Host].
func (s *simulation) Spawn(from *core.Thread, j core.Job, processor int, how core.Placement) {
	p := s.processors[max(processor, 0)]
	t := s.own(from)
	if t == nil {
		s.post(func() { p.enqueue(item{job: j}, how) })
		return
	}
	t.charge(func(a *Account) *int64 { return &a.Scheduling }, s.costs.Spawn)
	p.enqueue(item{job: j}, how)
}
