package futures

import (
	"slices"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
)

// All waits for every future, and returns their values in order. If any failed,
// the error is that of the first in the list. If t is cancelled while one is
// unresolved, All returns no values and t's error; but a task that the cancellation
// keeps from starting is resolved, and has failed.
func All[T any](t *contexts.Thread, futures ...*Future[T]) ([]T, error) {
	h := (*core.Thread)(t)
	for _, f := range slices.Backward(futures) { // the newest is the cheapest to take back
		if f.runnable(h) {
			_, _ = f.Get(t) // to run it
		}
		if err := f.wait(h); err != nil {
			return nil, err
		}
	}
	values := make([]T, len(futures))
	var first error
	for i, f := range futures {
		if values[i] = f.value; first == nil {
			first = f.err()
		}
	}
	return values, first
}

// A flag is raised by a signal.
type flag struct{ word core.Word }

// Signal writes without the resolver's handle. With it, a simulated machine could
// switch threads here, to one that is stopping a watcher which the resolver has yet
// to release, and neither would run again.
func (f *flag) Signal(*core.Thread, bool) { f.word.Store(nil, 1) }

var siteFirst = core.Site{Name: "futures.First"}

// First waits until one of the futures is resolved, and returns its index and
// result. Of several that are, it picks the first in the list. The others go on.
// If t is cancelled first, it returns -1 and t's error. It panics if there are no
// futures.
//
// First runs no task itself, since that might not be the quickest.
func First[T any](t *contexts.Thread, futures ...*Future[T]) (int, T, error) {
	if len(futures) == 0 {
		panic("futures: First of no futures would wait for ever; pass at least one")
	}
	h := (*core.Thread)(t)
	var err error
	for {
		for i, f := range futures {
			if f.state.Load(h) == resolved {
				return i, f.value, f.err()
			}
		}
		if err != nil {
			var zero T
			return -1, zero, err
		}
		err = awaitAny(h, futures)
	}
}

func awaitAny[T any](t *core.Thread, futures []*Future[T]) error {
	var raised flag
	watchers := make([]core.Watcher, len(futures))
	defer func() {
		for i, f := range futures {
			watchers[i].Stop(&f.state)
		}
	}()
	for i, f := range futures {
		if !watchers[i].Start(t, &f.state, isResolved, &raised) {
			return nil
		}
	}
	_, err := t.Await(&raised.word, core.Differs(core.All, 0), &siteFirst, nil, 0)
	return err
}

// A closer closes its channel on a signal.
type closer chan struct{}

func (c closer) Signal(*core.Thread, bool) { close(c) }

var alreadyClosed = func() closer {
	c := make(closer)
	close(c)
	return c
}()

// Done returns a channel that is closed when f is resolved, for a goroutine to
// use in a select. A thread receives from it inside [contexts.Thread.Blocking].
func (f *Future[T]) Done() <-chan struct{} {
	if f.state.Peek() == resolved {
		return alreadyClosed // the resolver may not have got to f's own channel yet
	}
	done := &f.need().done
	if done.Load() == nil {
		c := make(closer)
		if done.CompareAndSwap(nil, &c) && !new(core.Watcher).Start(nil, &f.state, isResolved, c) {
			close(c)
		}
	}
	return *done.Load()
}
