package locks

import (
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
)

// A Once calls one function, once. The zero Once has not called it yet.
type Once struct {
	contexts.Object
	state core.Word
}

// The states of a Once.
const (
	notCalled = iota
	calling
	called
)

var siteOnce = core.Site{Name: "Once.Do"}

// Do calls fn if no call of o.Do has called its function before, and otherwise waits
// until that one has returned or panicked. That happens before Do returns nil.
//
// Until that one has, a t that is cancelled makes Do call nothing and return t's error.
// If fn calls o.Do, it deadlocks.
func (o *Once) Do(t *contexts.Thread, fn func()) error {
	if o.state.Load(handle(t)) == called {
		return nil
	}
	return o.doSlow(handle(t), fn)
}

func (o *Once) doSlow(t *core.Thread, fn func()) error {
	if t.Err() != nil || !o.state.CompareAndSwap(t, notCalled, calling) {
		_, err := t.Await(&o.state, core.Equal(core.All, called), &siteOnce, object(&o.Object), 0)
		return err
	}
	t.Acquired(object(&o.Object))
	defer o.state.Store(t, called)
	defer t.Released(object(&o.Object))
	fn()
	return nil
}
