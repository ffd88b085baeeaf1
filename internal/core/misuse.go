package core

import "context"

// A handle that is used by the wrong thread would corrupt its owner's wait. Goroutines have
// no identity, so that is noticed only if the owner is not running at the time.

// WrongHandle panics for a handle that is not the caller's.
func WrongHandle() {
	panic("contexts: Thread used by another thread, or after its own has ended; use the handle that the running function was given")
}

// CheckHere panics unless b's thread is running, as it is if that is the caller.
func (b *Body) CheckHere() {
	if b.Away {
		WrongHandle()
	}
}

// nobody is the scope of a body's handle between jobs.
var nobody = &Scope{base: nobodyContext{context.Background()}, doubt: alwaysDoubted}

type nobodyContext struct{ context.Context } //nolint:containedctx // it is one

func (nobodyContext) Err() error {
	WrongHandle()
	return nil
}
