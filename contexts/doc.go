// Package contexts runs fine-grained threads on a fixed pool of processors.
//
// Each processor of a [Pool] has a few contexts, and switches between the
// threads in them for a fraction of what it costs Go to switch goroutines. A
// thread that has to wait follows a [waitalg.Policy]: it keeps its context
// while that is cheap, and then gives it up. At most Processors × Contexts
// threads execute at once; any number may be blocked.
//
// # Handles
//
// Whatever can wait takes a *[Thread] first, which says how the caller waits:
//
//   - A pool passes one to each function that it runs.
//   - So does a simulated machine (package hwmodel).
//   - [Guest] makes one for any goroutine. It spins, then parks, and is
//     cancelled by a context.
//   - nil is a guest that is never cancelled.
//
// All of them can share one object. A handle belongs to its thread: do not pass
// it to another, or keep it after the function that received it has returned.
// In particular a closure given to [Thread.Go] must use its own parameter. A search
// or a simulated machine panics at such a mistake. A pool does if the handle's
// thread is not running at the time, and may otherwise hang or crash.
//
// # Cancellation and failure
//
// Cancellation ends a wait with the error of the handle's context, and leaves
// the object as if the waiter had never come. A value that is ready can still be
// read.
//
// The first error of a [Group] cancels the rest of it. A panic becomes a
// [*PanicError], and a call of [runtime.Goexit] becomes [ErrGoexit]; either
// fails the group, and the processor lives on.
//
// # Calls that block
//
// A thread should do I/O, and use Go's channels, locks and timers, inside
// [Thread.Blocking]. One that blocks directly stalls its processor for a
// millisecond or two, until the pool takes the processor over for its other
// contexts. The same happens to a thread that computes for long while others
// wait. So sharing a processor is no mutual exclusion; and when every context is
// inside such a call the pool waits, as any bounded pool does.
//
// A thread must not wait, yield or return while it is locked to an OS thread,
// whether by [runtime.LockOSThread] or by being in a callback from C, except
// inside Blocking. The runtime ends the process if it does. A Join, a parallel
// loop and a future's Get count as waits, even if nothing has been stolen.
//
// # Pinning
//
// With [Config.Pin] or [Config.CPUs], each processor keeps to one CPU, and
// [Thread.Neighbor] finds the nearest. Work is stolen only before it has started,
// and there is no takeover: a thread that blocks directly or computes for long
// stalls the other threads of its processor for all that time, so it must not
// depend on them.
package contexts
