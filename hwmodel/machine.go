package hwmodel

import (
	"context"
	"errors"
	"sync"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/diagnose"
)

// ErrDeadlock is matched by the error of a run in which threads wait and nothing
// is left to wake them. The text of the error says who waits for what.
var ErrDeadlock = diagnose.ErrDeadlock

// A Machine is a simulated multiprocessor. It holds no goroutines between runs,
// so it need not be closed. Machines are independent of each other.
type Machine struct {
	config Config

	mu      sync.Mutex
	running bool
	report  Report
}

var _ contexts.Runner = (*Machine)(nil)

// New returns a machine. The error names the field of c that is wrong.
func New(c Config) (*Machine, error) {
	if err := c.complete(); err != nil {
		return nil, err
	}
	return &Machine{config: c}, nil
}

// Run runs fn as a thread on processor 0, and returns when it and all that it
// spawned have ended, as [contexts.Pool.Run] does. Each run starts at cycle 0 on
// a machine that is as new. A machine does one run at a time, and refuses another.
//
// After a deadlock, the threads that are left end as by [runtime.Goexit], so their
// deferred calls run, and the error matches [ErrDeadlock]. Their groups, and whatever
// they waited on, must not be used again: a goroutine that waits there may never be woken.
func (m *Machine) Run(ctx context.Context, fn func(*contexts.Thread) error) error {
	if m.config.Processors == 0 {
		return errors.New("hwmodel: Machine has no processors; make it with New")
	}
	m.mu.Lock()
	busy := m.running
	m.running = true
	m.mu.Unlock()
	if busy {
		return errors.New("hwmodel: machine is already running; make one for each concurrent run")
	}
	var report Report
	defer func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.running, m.report = false, report
	}()

	s := newSimulation(ctx, &m.config)
	defer s.detach()
	root := core.Launch(s.inner, s, core.FuncOf(fn))
	// The caller may be locked to its OS thread, and then could not switch.
	done := make(chan error)
	go func() { done <- s.run(root) }()
	err := <-done
	report = s.report()
	if traceErr := s.trace.close(report.Cycles); traceErr != nil {
		return errors.Join(err, traceErr)
	}
	return err
}

// Report describes the last run that has ended. It is zero before the first.
func (m *Machine) Report() Report {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.report.clone()
}
