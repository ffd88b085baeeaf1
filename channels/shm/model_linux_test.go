package shm

import (
	"context"
	"os"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/fabric"
	"github.com/sparcle/sparcle/locks"
	"github.com/sparcle/sparcle/waitalg"
)

// A world is a segment, the kernel and Go's runtime, as one run of a search sees them. The
// ends in it are the real ones, and their callers are guests.
type world struct {
	// The protocol passes no handle to its system, so the world keeps track of the one
	// thread that is running.
	running *contexts.Thread
	fabric  fabric.Fabric // lets one step touch several things

	tail, head cell
	queues     [2]queue
	processes  [2]process // by side
	sender     Sender[int]
	receiver   Receiver[int]
}

// A cell holds a word. A search reads 64 bits of whatever is accessed.
type cell struct {
	_    [0]atomic.Uint64
	bits atomic.Uint32
	_    uint32
}

// A queue is those who sleep on one futex.
type queue struct {
	cell     // stands for it in a search
	sleepers []*core.Word
}

func newWorld(th *contexts.Thread, asynchrony int) *world {
	w := &world{running: th, fabric: fabric.Of((*core.Thread)(th)).Fabric()}
	h := header{asynchrony: asynchrony}
	slots := make([]int, h.slots())
	w.sender.slots, w.receiver.slots = slots, slots
	for s, e := range []*end{sending: &w.sender.end, receiving: &w.receiver.end} {
		p := &w.processes[s]
		p.world, p.side = w, side(s)
		e.side, e.sys, e.object = p.side, p, (*core.Object)(neverPolls)
		state := word{&p.state.bits, func(kind core.Access) { w.access(&p.state, kind) }}
		e.connect(h, p.mapped(&w.tail), p.mapped(&w.head), state)
	}
	return w
}

// neverPolls takes nothing from a search: polling only reads, and a poll that succeeds is
// like a first look that comes later.
var neverPolls = func() *contexts.Object {
	o := new(contexts.Object)
	if err := o.SetPolicy(waitalg.Always(waitalg.Block)); err != nil {
		panic(err)
	}
	return o
}()

// step calls fn, in which other threads may run, with the handle of the running thread.
func (w *world) step(fn func(*contexts.Thread)) {
	th := w.running
	defer func() { w.running = th }()
	fn(th)
}

func (w *world) access(c *cell, kind core.Access) {
	w.step(func(th *contexts.Thread) { (*core.Thread)(th).Touch(unsafe.Pointer(c), kind) })
}

// thread makes fn the function of a thread.
func (w *world) thread(fn func() error) func(*contexts.Thread) error {
	return func(th *contexts.Thread) error {
		w.running = th
		return fn()
	}
}

// A process is the system of one end.
type process struct {
	*world
	side     side
	state    cell
	unmapped contexts.Var[bool]
}

// use comes before each use of the mapping. One that is not ordered with the unmapping is
// a data race.
func (p *process) use() {
	if p.unmapped.Load(p.running) {
		panic("the segment is not mapped")
	}
}

func (p *process) mapped(c *cell) word {
	return word{&c.bits, func(kind core.Access) {
		p.use()
		p.access(c, kind)
	}}
}

func (p *process) release(*os.File, []byte) error {
	p.use()
	p.unmapped.Store(p.running, true)
	return nil
}

// futex returns the word with these bits, and its queue.
func (p *process) futex(bits *atomic.Uint32) (*cell, *queue) {
	if p.use(); bits == &p.tail.bits {
		return &p.tail, &p.queues[0]
	}
	return &p.head, &p.queues[1]
}

// futexWait compares and joins the queue in one step, as the kernel does. It neither times
// out nor returns early, so a lost wake-up is a deadlock.
func (p *process) futexWait(bits *atomic.Uint32, v uint32, _ time.Duration) bool {
	c, q := p.futex(bits)
	if p.access(c, core.Load); bits.Load() == v {
		woken := new(core.Word)
		p.fabric.Touch(unsafe.Pointer(q), true)
		q.sleepers = append(q.sleepers, woken)
		p.step(func(th *contexts.Thread) { _, _ = woken.Wait((*core.Thread)(th.WithoutCancel()), 0) })
	}
	return false
}

func (p *process) futexWake(bits *atomic.Uint32) {
	_, q := p.futex(bits)
	if p.access(&q.cell, core.Load); q.sleepers != nil {
		p.fabric.Touch(unsafe.Pointer(q), true)
	}
	for _, woken := range q.sleepers {
		p.fabric.Wake(0, woken)
	}
	q.sleepers = nil
}

func (*process) contended() bool { return false }

func (p *process) newMutex() sync.Locker { return &mutex{world: p.world} }

type mutex struct {
	*world
	mu locks.TAS
}

func (m *mutex) Lock()   { m.step(m.mu.Lock) }
func (m *mutex) Unlock() { m.step(m.mu.Unlock) }

// A cancellation is a context whose every use is a step. As in package context, it has its
// error before it starts the function that waits for it, and until then that can be stopped.
type cancellation struct {
	context.Context
	*world
	state contexts.Word
	after func()
}

// The bits of cancellation.state.
const (
	isCancelled = 1 << iota
	isArmed
)

var notDone = make(chan struct{})

// Done only tells the protocol that c can be cancelled.
func (*cancellation) Done() <-chan struct{} { return notDone }

func (c *cancellation) Err() (err error) {
	c.step(func(th *contexts.Thread) {
		if c.state.Load(th)&isCancelled != 0 {
			err = context.Canceled
		}
	})
	return err
}

func (c *cancellation) cancel() {
	var old uint64
	c.step(func(th *contexts.Thread) { old = c.state.Or(th, isCancelled) })
	if old&isArmed != 0 && c.disarm() {
		c.after()
	}
}

func (c *cancellation) disarm() (was bool) {
	c.step(func(th *contexts.Thread) { was = c.state.And(th, ^uint64(isArmed))&isArmed != 0 })
	return was
}

func (p *process) afterFunc(ctx context.Context, fn func()) (stop func() bool) {
	c, armed := ctx.(*cancellation), false
	p.step(func(th *contexts.Thread) { armed = c.state.CompareAndSwap(th, 0, isArmed) })
	if armed {
		c.after = fn
		return c.disarm
	}
	p.running.Go(p.thread(func() error { fn(); return nil }))
	return func() bool { return false }
}
