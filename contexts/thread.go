package contexts

import (
	"context"
	"time"

	"github.com/sparcle/sparcle/internal/core"
)

// A Thread is the handle by which a caller waits, spawns and is cancelled. The
// nil *Thread is a guest that is never cancelled.
//
// It is deliberately not a [context.Context]: it must not be passed to another
// goroutine or thread.
type Thread core.Thread

// Guest returns a handle for an ordinary goroutine, whose waits end when ctx is
// cancelled. A guest can do everything but spawn.
func Guest(ctx context.Context) *Thread { return (*Thread)(core.Guest(ctx)) }

// Go starts fn as a thread of t's group, cancelled as t is. It panics if t is a
// guest.
func (t *Thread) Go(fn func(*Thread) error) { (*core.Thread)(t).Go(core.FuncOf(fn)) }

// GoOn is like Go, but the thread only ever runs on the given processor, from 0
// to t.Processors()-1. What it spawns may run anywhere.
func (t *Thread) GoOn(processor int, fn func(*Thread) error) {
	(*core.Thread)(t).GoOn(processor, core.FuncOf(fn))
}

// NewGroup returns an empty group whose threads are cancelled as t is. It panics
// if t is a guest.
//
// The new group's error goes to its Wait. Whether or not anyone calls that, t's
// own group does not end before the new one, and takes on an error that nobody
// was given. Once t's group has ended and been waited for, threads that are
// started in the new one are cancelled from the first.
func (t *Thread) NewGroup() *Group { return (*Group)((*core.Thread)(t).NewGroup()) }

// Processor returns the number of the processor that t is on, which may change
// whenever it waits. It is -1 for a guest, and inside Blocking.
func (t *Thread) Processor() int { return (*core.Thread)(t).Processor() }

// Processors returns the number of processors of t's pool or machine, or 0 for
// a guest.
func (t *Thread) Processors() int { return (*core.Thread)(t).Processors() }

// Context returns the context that cancels t. When a group fails,
// [context.Cause] gives the error.
func (t *Thread) Context() context.Context { return (*core.Thread)(t).ExposeContext() }

// WithTimeout returns a handle for the same thread that is also cancelled after
// d, or when the function is called. On a simulated machine d is virtual time.
func (t *Thread) WithTimeout(d time.Duration) (*Thread, context.CancelFunc) {
	h, cancel := (*core.Thread)(t).WithTimeout(d)
	return (*Thread)(h), cancel
}

// WithoutCancel returns a handle for the same thread that is never cancelled.
// It is for cleaning up.
func (t *Thread) WithoutCancel() *Thread { return (*Thread)((*core.Thread)(t).WithoutCancel()) }

// Yield lets the processor's other threads run.
func (t *Thread) Yield() { (*core.Thread)(t).Yield() }

// Sleep gives up the context for at least d. It returns early, with the
// context's error, if t is cancelled.
func (t *Thread) Sleep(d time.Duration) error { return (*core.Thread)(t).Sleep(d) }

// Blocking calls fn, and frees t's context until it returns. It is for I/O, Go's
// channels and locks, and cgo.
//
// For a thread, fn runs on a goroutine of its own, where t may be used and waits
// as a guest does. A panic in fn goes on in the thread, with a [*PanicError] as
// its value; so does Goexit. Cancellation does not interrupt fn, which can watch
// t.Context().
func (t *Thread) Blocking(fn func()) { (*core.Thread)(t).Blocking(fn) }

// Work stands for computation that takes so many cycles. A simulated machine
// charges them; anywhere else Work does nothing.
func (t *Thread) Work(cycles int) { (*core.Thread)(t).Work(cycles) }
