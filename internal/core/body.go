package core

import (
	"reflect"
	"runtime"
	"sync/atomic"
	"unsafe"
)

// A Task is something for a thread to run.
type Task interface {
	// Run does the work. An error fails the thread's group.
	Run(t *Thread) error
	// Stale reports whether Run would do nothing, as someone else got there first.
	Stale() bool
}

// A Job is a task with the scope that it runs in.
type Job struct {
	Task  Task
	Scope *Scope
}

// A Func is the task of a thread started by Go.
type Func func(*Thread) error

// FuncOf returns fn as a Func. T must be contexts.Thread, which is Thread under
// another name; Go converts the pointers, but not the functions that take them.
func FuncOf[T any](fn func(*T) error) Func { return *(*Func)(unsafe.Pointer(&fn)) }

// Run calls f.
func (f Func) Run(t *Thread) error { return f(t) }

// Stale returns false: only one thread is ever given f.
func (Func) Stale() bool { return false }

func (f Func) check() {
	if f == nil {
		panic("contexts: nil function; pass the function that the thread is to run")
	}
}

// A Body is the state of a running thread that all its handles share. A machine
// may use one body for many jobs, one after another.
type Body struct {
	// Deque holds the thread's lazy tasks. It belongs to the context that the
	// thread is loaded in, so the machine sets it.
	Deque *Deque
	// Away is set by the machine, on the thread's own stack, for as long as that is parked.
	// A pool also sets it between threads.
	Away bool

	exec   Executor
	aside  bool // inside Blocking
	nudge  atomic.Uint32
	handle Thread
	task   Task
	ended  uint64 // jobs that the handle's group still counts

	wait      Wait
	waitScope *Scope // nil if the wait cannot be cancelled
	node      node

	watched    *Scope // see Watch
	prev, next *Body  // in watched's list

	demand    *Word
	lastSpare any
	spares    []any
}

// Init prepares b for use. Sim is nil on a real machine. For demand, see [Wanted].
func (b *Body) Init(exec Executor, sim Simulator, demand *Word) {
	b.exec, b.node.target, b.demand = exec, exec, demand
	b.handle = Thread{sim: sim, body: b}
}

// Handle returns the handle that b's jobs are given.
func (b *Body) Handle() *Thread { return &b.handle }

// Aside reports whether b's handles are in use inside Blocking, by another goroutine.
func (b *Body) Aside() bool { return b.aside }

// Execute runs j, which belongs to the same group as any job that b has not yet
// settled. A panic fails the group and returns. Goexit fails it and goes on.
func (b *Body) Execute(j Job) {
	b.handle.scope, b.task = j.Scope, j.Task
	b.ended++
	returned := false
	defer func() {
		b.task = nil
		if !returned {
			_ = b.handle.Crash(recover())
		}
		if b.Deque.used() {
			b.Spill(b.Deque, b.exec.Processor())
		}
	}()
	if err := j.Task.Run(&b.handle); err != nil {
		b.handle.fail(err)
	}
	returned = true
}

// Follows reports whether b may execute j before it settles: since j keeps the
// group from ending, nobody can tell.
func (b *Body) Follows(j Job) bool { return j.Scope.group == b.handle.scope.group }

// Settle tells the group that the jobs executed so far have ended.
func (b *Body) Settle() {
	if b.unwatch(); b.nudge.Load() != deaf {
		b.nudge.Store(deaf)
	}
	g, n := b.handle.scope.group, b.ended
	b.handle.scope, b.ended = nobody, 0
	b.wait, b.waitScope = Wait{}, nil
	g.leave(n)
}

// Name returns the name of the function that b is running.
func (b *Body) Name() string {
	var fn any = b.task
	if t, ok := b.task.(interface{ Func() any }); ok {
		fn = t.Func()
	}
	if v := reflect.ValueOf(fn); v.Kind() == reflect.Func && !v.IsNil() {
		return runtime.FuncForPC(v.Pointer()).Name()
	}
	return "future"
}
