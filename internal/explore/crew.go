package explore

import (
	"context"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/sparcle/sparcle/internal/core"
)

// A crew is the goroutines that run a program's threads, in one run after another.
type crew struct {
	ctx     context.Context // which is never cancelled
	program core.Func
	grace   time.Duration

	idle    []*worker
	busy    []*worker
	leaving []*worker // in Goexit
	running atomic.Pointer[worker]
	ended   chan struct{}
	ticker  *time.Ticker
	demand  core.Word // always wanted, so that every fork is announced

	objects map[unsafe.Pointer]*object // reused, like buffer
	buffer  []*actor
}

// A worker is a goroutine. It is sent the thread to start, or to go on with, or nil to
// end.
type worker struct {
	wake   chan *actor
	exited chan struct{}
	index  int // among those that are busy
}

// ticks is how often the crew looks at a run within its grace.
const ticks = 4

func newCrew(ctx context.Context, program core.Func, grace time.Duration) *crew {
	c := &crew{
		ctx: context.WithoutCancel(ctx), program: program, grace: grace,
		ended: make(chan struct{}, 1), ticker: time.NewTicker(max(grace/ticks, 1)),
		objects: make(map[unsafe.Pointer]*object),
	}
	c.demand.Store(nil, 1)
	return c
}

// dismiss ends the goroutines.
func (c *crew) dismiss() {
	c.ticker.Stop()
	for _, w := range c.idle {
		w.wake <- nil
		<-w.exited
	}
}

// pass gives the turn to a thread, or back to the crew if that is nil. If the caller is
// a worker that has more to do, it then waits for its own.
func (r *run) pass(self *worker, to *actor) {
	if to == nil {
		r.running.Store(nil)
		r.pulse.Add(1)
		r.ended <- struct{}{}
	} else {
		w := r.hire(to)
		r.running.Store(w)
		r.pulse.Add(1)
		w.wake <- to
	}
	if self != nil {
		<-self.wake
	}
}

func (c *crew) hire(a *actor) *worker {
	if a.worker != nil {
		return a.worker
	}
	if n := len(c.idle); n > 0 {
		a.worker, c.idle = c.idle[n-1], c.idle[:n-1]
	} else {
		a.worker = &worker{wake: make(chan *actor, 1), exited: make(chan struct{})}
		go a.worker.loop()
	}
	c.busy = append(c.busy, a.worker)
	a.worker.index = len(c.busy) - 1
	return a.worker
}

// loop keeps w on its stack, by which findGoroutine knows it.
//
//go:noinline
func (w *worker) loop() {
	defer func() { close(w.exited) }()
	for {
		if a := <-w.wake; a == nil || !w.serve(a) {
			return
		}
	}
}

// serve runs a thread, and reports whether w may be given another.
func (w *worker) serve(a *actor) (more bool) {
	r, returned := a.run, false
	defer func() {
		if r.isOver() {
			return
		}
		a.body.Settle()
		if r.pulse.Add(1)&over != 0 {
			return
		}
		r.endStep()
		r.retire(a)
		last := r.busy[len(r.busy)-1]
		r.busy[w.index], last.index = last, w.index
		r.busy, a.worker = r.busy[:len(r.busy)-1], nil
		if more = returned; more { // or else it is in Goexit
			r.idle = append(r.idle, w)
		} else {
			r.leaving = append(r.leaving, w)
		}
		r.pass(nil, r.next())
	}()
	a.begin()
	a.body.Execute(a.job)
	returned = true
	return false
}

// unwind ends the threads of a run that is over, one at a time so that their deferred
// calls do not overlap. It leaves out the worker that is stuck, if one is.
func (r *run) unwind(stuck *worker) {
	for _, w := range r.busy {
		if w != stuck {
			w.wake <- nil
			r.await(w.exited)
		}
	}
	for _, w := range r.leaving {
		r.await(w.exited)
	}
	r.busy, r.leaving = nil, nil
}

// await waits for a goroutine to end, unless it is stuck.
func (c *crew) await(ended <-chan struct{}) {
	for range ticks + 1 {
		select {
		case <-ended:
			return
		case <-c.ticker.C:
		}
	}
}
