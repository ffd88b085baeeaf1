package contexts

import "github.com/sparcle/sparcle/internal/core"

// A Group is a set of threads that succeed or fail together. The first error
// cancels the others. Every thread that is started runs, cancelled or not.
//
// Groups are made by [Pool.NewGroup] and [Thread.NewGroup]. One that has not
// failed can be used again after Wait.
type Group core.Group

// Go starts fn as a thread of g.
//
// If g is at its limit, the thread starts when its turn comes. For a group made
// by [Pool.NewGroup], Go blocks until then or until g is cancelled, as errgroup
// does; a thread adds to its own group with [Thread.Go], which never blocks. For
// a group made by a thread, Go does not block either.
//
// If g was made by a pool that is now closed, fn does not run and g fails with
// [ErrClosed].
func (g *Group) Go(fn func(*Thread) error) { (*core.Group)(g).Go(core.FuncOf(fn)) }

// TryGo is like Go, but does nothing if g is at its limit. It reports whether
// fn was started.
func (g *Group) TryGo(fn func(*Thread) error) bool { return (*core.Group)(g).TryGo(core.FuncOf(fn)) }

// SetLimit allows g at most n threads at once, blocked ones included. A negative
// n lifts the limit. It panics if g has threads.
func (g *Group) SetLimit(n int) { (*core.Group)(g).SetLimit(n) }

// Wait waits until g has no threads, and returns their first error. If that was
// not a panic and one followed, it returns the two joined. What the threads did
// happens before Wait returns.
//
// If t is cancelled first, Wait returns t's error and g's threads go on. To wait
// for them regardless, pass t.WithoutCancel(). A thread must not wait for the
// group that it is in.
func (g *Group) Wait(t *Thread) error { return (*core.Group)(g).Wait((*core.Thread)(t)) }
