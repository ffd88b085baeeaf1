// Package virtual provides the context that expires when a simulator says so.
package virtual

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
)

// A Timeout is a context that expires in virtual time. It has no Deadline of its
// own, since that would be a real one.
//
// It follows its parent by being asked: the simulator asks after any cancellation.
// Contexts derived from it follow it at once, through AfterFunc. So no goroutine is
// involved, and what happens is repeatable.
type Timeout struct {
	context.Context // the parent

	// Followed, if not nil, is called when a call of Err has cancelled contexts that derive
	// from this one. The simulator may have asked meanwhile, and found them not cancelled.
	Followed func()

	own atomic.Bool // it was cancelled by Cancel, and so has a cause of its own

	mu    sync.Mutex
	done  chan struct{}
	err   error
	after []*func()
}

// Init prepares c.
func (c *Timeout) Init(parent context.Context) { c.Context, c.done = parent, make(chan struct{}) }

// Done implements [context.Context].
func (c *Timeout) Done() <-chan struct{} { return c.done }

// Err implements [context.Context].
func (c *Timeout) Err() error {
	if err := c.Context.Err(); err != nil {
		if _, derived := c.cancel(err, false); derived > 0 && c.Followed != nil {
			c.Followed()
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.err
}

// Value implements [context.Context]. It is also how [context.Cause] finds a parent's cause.
func (c *Timeout) Value(key any) any {
	if c.own.Load() {
		return context.WithoutCancel(c.Context).Value(key)
	}
	return c.Context.Value(key)
}

// AfterFunc is how package context attaches a child to a parent of another type.
func (c *Timeout) AfterFunc(fn func()) (stop func() bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		go fn() // the caller holds the child's lock
		return func() bool { return false }
	}
	c.after = append(c.after, &fn)
	return func() bool {
		c.mu.Lock()
		defer c.mu.Unlock()
		i := slices.Index(c.after, &fn)
		if i >= 0 {
			c.after = slices.Delete(c.after, i, i+1)
		}
		return i >= 0
	}
}

// Cancel cancels c, and reports whether it was not cancelled before.
func (c *Timeout) Cancel(err error) bool {
	first, _ := c.cancel(err, true)
	return first
}

func (c *Timeout) cancel(err error, own bool) (first bool, derived int) {
	c.mu.Lock()
	if c.err != nil {
		c.mu.Unlock()
		return false, 0
	}
	c.own.Store(own)
	after := c.after
	c.err, c.after = err, nil
	close(c.done)
	c.mu.Unlock()
	for _, fn := range after {
		(*fn)()
	}
	return true, len(after)
}
