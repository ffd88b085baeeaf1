// Package monitor is a mutex with condition variables, written as a plug-in for package
// vms. Those of package locks are faster; these can bring each holder to one processor.
package monitor

import (
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/contexts/vms"
	"github.com/sparcle/sparcle/waitalg"
)

// A Mutex is handed to its waiters in order. It does not belong to the thread that took it,
// and is not reentrant. It is a [github.com/sparcle/sparcle/locks.Lock], made by [New].
type Mutex struct {
	master  *vms.Master[call, answer]
	home    int
	held    bool
	waiting vms.Queue[call, answer]
}

// A Cond is a condition variable. It is made by [Mutex.NewCond].
type Cond struct {
	mutex   *Mutex
	waiting vms.Queue[call, answer]
}

type (
	call struct {
		op   int
		cond *Cond
	}
	answer  int
	request = vms.Request[call, answer]
)

const (
	lock = iota
	try  // becomes lock if the mutex is free
	unlock
	wait // becomes lock when it is signalled
	signal
	broadcast
)

const (
	done      answer = iota
	busy             // a try found it held
	notHeld          // the mutex should have been
	cancelled        // a wait was withdrawn before any signal
	signalled        // or after one, while it waited for the mutex
)

// New returns a mutex that is free. A thread that takes it resumes on processor home, as by
// [vms.Plugin.Assign]. That may be [vms.Anywhere].
func New(home int) *Mutex {
	m := &Mutex{home: home}
	p := vms.Plugin[call, answer]{Handle: m.handle, Withdraw: withdraw}
	if home >= 0 {
		p.Assign = m.assign
	}
	m.master = vms.New(p)
	return m
}

// Name is [contexts.Object.Name] for m.
func (m *Mutex) Name() string { return m.master.Name() }

// SetName is [contexts.Object.SetName] for m.
func (m *Mutex) SetName(name string) { m.master.SetName(name) }

// SetPolicy is [contexts.Object.SetPolicy] for m.
func (m *Mutex) SetPolicy(p waitalg.Policy) error { return m.master.SetPolicy(p) }

// SetProfile is [contexts.Object.SetProfile] for m.
func (m *Mutex) SetProfile(p *waitalg.Profile) { m.master.SetProfile(p) }

// Lock takes m, and is never cancelled.
func (m *Mutex) Lock(t *contexts.Thread) { m.do(t, call{op: lock}) }

// Acquire takes m, unless t is cancelled first.
func (m *Mutex) Acquire(t *contexts.Thread) error {
	_, err := m.master.Call(t, call{op: lock})
	return err
}

// TryLock takes m if it is free, and reports whether it was.
func (m *Mutex) TryLock(t *contexts.Thread) bool { return m.do(t, call{op: try}) == done }

// Unlock releases m. It panics if m is free.
func (m *Mutex) Unlock(t *contexts.Thread) { m.do(t, call{op: unlock}) }

// NewCond returns a condition variable for m.
func (m *Mutex) NewCond() *Cond { return &Cond{mutex: m} }

// Wait releases the mutex, which the caller holds, waits for Signal or Broadcast, and takes
// the mutex again. Call it in a loop. If t is cancelled first, Wait returns t's error and
// uses up no signal. The caller has the mutex whatever the result.
func (c *Cond) Wait(t *contexts.Thread) error {
	a, err := c.mutex.master.Call(t, call{wait, c})
	switch a {
	case notHeld:
		panic("monitor: Cond.Wait without the mutex; lock it first")
	case cancelled:
		err = t.Context().Err()
		fallthrough
	case signalled:
		c.mutex.Lock(t)
	}
	return err
}

// Signal ends the wait of the caller that has waited longest, if there is one.
func (c *Cond) Signal(t *contexts.Thread) { c.mutex.do(t, call{signal, c}) }

// Broadcast ends every wait.
func (c *Cond) Broadcast(t *contexts.Thread) { c.mutex.do(t, call{broadcast, c}) }

func (m *Mutex) do(t *contexts.Thread, c call) answer {
	a, err := m.master.CallWithoutCancel(t, c)
	if err != nil {
		panic(err)
	}
	if a == notHeld {
		panic("monitor: Mutex.Unlock of a mutex that is free; release each acquisition once")
	}
	return a
}

func (m *Mutex) handle(_ *contexts.Thread, r *request) {
	switch op := r.Args.op; {
	case op == try && m.held:
		r.Resume(busy)
	case op == lock || op == try:
		r.Args.op = lock
		m.waiting.Push(r)
	case op == signal || op == broadcast:
		for w := range r.Args.cond.waiting.All() {
			w.Args.op = lock
			if m.waiting.Push(w); op == signal {
				break
			}
		}
		r.Resume(done)
	case !m.held:
		r.Resume(notHeld)
	case op == unlock:
		m.held = false
		r.Resume(done)
	case op == wait:
		m.held = false
		r.Args.cond.waiting.Push(r)
	}
	if !m.held && m.waiting.Len() > 0 {
		m.held = true
		m.waiting.Front().Resume(done)
	}
}

// withdraw tells a cancelled Wait that it has let go of the mutex, which the context's error
// alone would not.
func withdraw(_ *contexts.Thread, r *request) {
	if r.Args.op == wait {
		r.Resume(cancelled)
	} else if r.Args.cond != nil {
		r.Resume(signalled)
	}
}

func (m *Mutex) assign(_ *contexts.Thread, r *request) int {
	if r.Args.op == lock {
		return m.home
	}
	return vms.Anywhere
}
