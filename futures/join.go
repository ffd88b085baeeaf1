package futures

import (
	"golang.org/x/sys/cpu"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
)

// A branch is the half of a Join that is offered to thieves. Only whoever takes
// it off the deque has it, so it needs no claim, and can be used again.
type branch[A, R any] struct {
	fn   func(*contexts.Thread, A) (R, error)
	arg  A
	next *branch[A, R] // in the free list

	// Used only if it is taken away.
	done   core.Word
	result R
	err    error
	_      cpu.CacheLinePad // the next allocation may be another processor's
}

// branches is a thread's free list for one type of Join.
type branches[A, R any] struct {
	free *branch[A, R]
	_    cpu.CacheLinePad
}

func (b *branch[A, R]) Stale() bool { return false }

func (b *branch[A, R]) Func() any { return b.fn }

func (b *branch[A, R]) Run(t *core.Thread) error {
	returned := false
	defer func() {
		if !returned {
			b.err = t.Crash(recover())
		}
		b.done.Store(t, 1)
	}()
	if b.err = t.Err(); b.err == nil {
		b.result, b.err = b.fn((*contexts.Thread)(t), b.arg)
	}
	returned = true
	return nil
}

var siteJoin = core.Site{Name: "futures.Join", Firm: true}

// await returns the outcome of a branch that was taken away.
func (b *branch[A, R]) await(t *core.Thread) (R, error) {
	_, _ = t.Await(&b.done, core.Differs(core.All, 0), &siteJoin, nil, 0)
	var zero R
	result, err := b.result, b.err
	b.result, b.err = zero, nil
	b.done.Store(t, 0)
	return result, err
}

// Join returns fn(x) and fn(y), computed in parallel if a processor is idle. It
// allocates nothing, provided that fn is not a new closure.
//
// An error from one call does not stop the other; the error returned is that of
// fn(x) if it has one, and otherwise that of fn(y). A panic in either fails the
// group and is returned as a [*contexts.PanicError]. If t is cancelled already,
// Join calls neither.
//
// Join never returns while either call is running, so they may use the caller's
// data. They share t's cancellation, and that is how Join's wait is ended.
func Join[A, R any](t *contexts.Thread, fn func(*contexts.Thread, A) (R, error), x, y A) (rx, ry R, err error) {
	h := (*core.Thread)(t)
	h.MustSpawn("futures: Join")
	if h.Heed(); h.Err() != nil {
		return rx, ry, h.Err()
	}
	list, ok := h.LastSpare().(*branches[A, R])
	if !ok {
		list = core.Spare[branches[A, R]](h)
	}
	b := list.free
	if b == nil {
		b = new(branch[A, R])
	}
	list.free, b.fn, b.arg = b.next, fn, y
	if d := h.Deque(); d == nil || !d.TryPush(core.Job{Task: b, Scope: h.Scope()}) {
		h.Fork(b)
	} else if h.Unannounced() {
		h.Announce()
	}

	const (
		inX = iota
		inY
		finished
	)
	stage := inX
	defer func() {
		if stage != finished {
			err = h.Crash(recover())
			if stage == inX && !h.Reclaim(b) {
				ry, _ = b.await(h)
			}
		}
	}()

	rx, err = fn(t, x)
	stage = inY
	var errY error
	d := h.Deque()
	mine := d != nil && core.TryPop(d, b) || h.Reclaim(b)
	if !mine {
		ry, errY = b.await(h)
	}
	var zero A
	b.fn, b.arg, b.next, list.free = nil, zero, list.free, b
	if mine {
		ry, errY = fn(t, y)
	}
	stage = finished
	if errY != nil && (err == nil || core.IsCrash(errY) && !core.IsCrash(err)) {
		err = errY
	}
	return rx, ry, err
}
