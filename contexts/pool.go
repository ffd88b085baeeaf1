package contexts

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"runtime"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/pool"
	"github.com/sparcle/sparcle/waitalg"
)

// A Config describes a pool. The zero value is the best default.
type Config struct {
	// Processors is how many threads run in parallel: at most 4,096. The default
	// is GOMAXPROCS.
	Processors int
	// Contexts is how many threads each processor keeps resident: at most 32.
	// The default is 4.
	Contexts int
	// Wait is how threads wait, except on objects that have their own policy.
	Wait waitalg.Policy
	// Profile, if not nil, records the waits that Wait governs. It is cheap enough to
	// leave on.
	Profile *waitalg.Profile

	// Pin gives each processor an OS thread that runs on one CPU only. The pool
	// chooses among the CPUs that the process is allowed, taking a second hardware
	// thread of a core last; by default it takes them all, up to GOMAXPROCS. Off
	// Linux, NewPool fails with [errors.ErrUnsupported].
	//
	// In a pinned pool a thread stays on the processor that it started on, and
	// one that blocks outside [Thread.Blocking] holds up all the others there.
	Pin bool
	// CPUs, if not empty, implies Pin and puts processor i on CPUs[i]. The numbers
	// are the operating system's. Processors must be 0 or their count.
	CPUs []int
}

const maxProcessors = 4096

// A Runner runs a function as a thread. It is a [*Pool] or a *hwmodel.Machine,
// and a program written against it runs on both.
type Runner interface {
	// Run returns when fn and all that it spawned have ended, with their first
	// error.
	Run(ctx context.Context, fn func(*Thread) error) error
}

// A Pool is a fixed set of processors. It is safe for use by many goroutines,
// uses no CPU while idle, and must be closed.
type Pool pool.Pool

// NewPool starts a pool. The error names the field of c that is wrong.
func NewPool(c Config) (*Pool, error) {
	if err := core.CheckShape("contexts", c.Processors, maxProcessors, c.Contexts, c.Wait); err != nil {
		return nil, err
	}
	cpus, err := c.place()
	if err != nil {
		return nil, err
	}
	p, err := pool.New(pool.Config{
		Processors: cmp.Or(len(cpus), c.Processors, defaultProcessors()),
		Contexts:   cmp.Or(c.Contexts, core.DefaultContexts),
		Wait:       c.Wait, Profile: c.Profile, CPUs: cpus,
	})
	if err != nil {
		return nil, fmt.Errorf("contexts: %s: %w", c.pinField(), err)
	}
	return (*Pool)(p), nil
}

func defaultProcessors() int { return min(runtime.GOMAXPROCS(0), maxProcessors) }

// Run runs fn as the first thread of a new group, and returns when fn and all
// that it spawned have ended. The result is their first error.
//
// Cancelling ctx cancels those threads, and Run still waits for them. If ctx is
// cancelled already, fn does not run and Run returns ctx.Err().
//
// In CPU profiles the threads have ctx's labels, as given by [runtime/pprof.Do].
//
// Run blocks its goroutine. A thread that calls it keeps a context meanwhile, and
// enough of those deadlock the pool: use [Thread.NewGroup] instead.
func (p *Pool) Run(ctx context.Context, fn func(*Thread) error) error {
	return core.Launch(ctx, (*pool.Pool)(p), core.FuncOf(fn)).Wait(nil)
}

// NewGroup returns an empty group, for use from outside the pool, whose threads
// are cancelled with ctx and have its labels.
func (p *Pool) NewGroup(ctx context.Context) *Group {
	return (*Group)(core.NewGroup(ctx, (*pool.Pool)(p)))
}

// Close refuses further work from outside with [ErrClosed], waits for the work
// that was accepted and whatever that spawns, and ends the pool's goroutines. It
// may be called more than once, but not by one of the pool's own threads.
//
// The result is nil unless a thread panicked or called Goexit where nobody has
// been told: in a group that was not waited for, or a submitted future that was
// not read. A Run or Wait that has yet to return may report the same panic.
func (p *Pool) Close() error { return (*pool.Pool)(p).Close() }

// Stats counts what a pool has done since it was made.
type Stats struct {
	Started       uint64 // threads started, not counting lazy tasks that their joiner ran
	Waits         uint64 // times that a thread could not go on
	Switches      uint64 // times that a processor turned to another thread
	Unloads       uint64 // times that a thread gave up its context before it ended
	ForcedUnloads uint64 // unloads against a one-phase policy, so that other work could run
	Parks         uint64 // times that a processor went to sleep
	Steals        uint64 // times that a processor took work from another
	Takeovers     uint64 // times that a processor was taken from a thread that held it too long
}

// Stats returns the pool's counters. It may be called at any time.
func (p *Pool) Stats() Stats { return Stats((*pool.Pool)(p).Stats()) }

// Dump writes a line for each processor and for each thread that has started,
// saying what it waits for. Objects appear under the names given with
// [Object.SetName]. The text is for people, and its form may change.
func (p *Pool) Dump(w io.Writer) error {
	_, err := io.WriteString(w, (*pool.Pool)(p).Dump())
	return err
}
