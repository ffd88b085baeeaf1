package futures

import (
	"errors"
	"sync/atomic"
	"unsafe"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
)

// For calls fn for each i from 0 to n-1, in parallel, and returns when none is
// running. A call may wait for one with a lower index, but not a higher.
//
// For returns the error that a sequential loop would: that of the lowest index to
// fail. Higher indices that have not started are skipped, but those that have are
// not cancelled: a call that fails must itself release any that wait for it or for
// a skipped one, as by failing their J-structure. If t is cancelled, the rest of
// the loop is skipped. A panic is treated as by [Join].
func For(t *contexts.Thread, n int, fn func(t *contexts.Thread, i int) error) error {
	(*core.Thread)(t).MustSpawn("futures: For")
	_, err := (&loop[struct{}]{
		each: fn,
		combine: func(struct{}, struct{}) struct{} {
			return struct{}{}
		},
	}).run(t, n)
	return err
}

// Map returns fn of each element of in, computed as by [For]. On an error it
// returns no slice.
func Map[A, R any](t *contexts.Thread, in []A, fn func(*contexts.Thread, A) (R, error)) ([]R, error) {
	(*core.Thread)(t).MustSpawn("futures: Map")
	out := make([]R, len(in))
	err := For(t, len(in), func(t *contexts.Thread, i int) (err error) {
		out[i], err = fn(t, in[i])
		return err
	})
	if err != nil {
		return nil, err
	}
	return out, nil
}

// Reduce combines the values of fn for each i from 0 to n-1, computed as by
// [For]. It returns the zero R if n is not positive, or on an error.
//
// Combine must be associative but need not be commutative: its first argument
// always comes from lower indices. The grouping depends on the schedule, so a sum
// of floating-point numbers may differ in its last bits between runs.
func Reduce[R any](t *contexts.Thread, n int, fn func(t *contexts.Thread, i int) (R, error), combine func(R, R) R) (R, error) {
	(*core.Thread)(t).MustSpawn("futures: Reduce")
	return (&loop[R]{value: fn, combine: combine}).run(t, n)
}

// A loop is one call of For or Reduce. It splits lazily: a thread runs
// iterations for as long as it has a task on offer, and halves what is left
// whenever it has none.
type loop[R any] struct {
	each    func(*contexts.Thread, int) error      // either this
	value   func(*contexts.Thread, int) (R, error) // or this
	combine func(R, R) R
	split   func(*contexts.Thread, span) (R, error) // l.cover, allocated once

	// failure is the error with the least index. Higher ones are skipped.
	failure atomic.Pointer[failure]
}

type failure struct {
	index int
	err   error
}

// A span is some iterations, and at least one.
type span struct {
	lo, hi int
	owner  *contexts.Thread // the thread that offered it; nil to split regardless
}

var errStopped = errors.New("futures: loop stopped")

func (l *loop[R]) run(t *contexts.Thread, n int) (r R, err error) {
	if n <= 0 {
		return r, nil
	}
	l.split = l.cover
	// Going through Join gives even a single iteration its treatment of panics.
	r, _, err = Join(t, func(t *contexts.Thread, all bool) (r R, err error) {
		if all {
			return l.cover(t, span{0, n, nil})
		}
		return r, nil
	}, true, false)
	if err == nil {
		return r, nil
	}
	var zero R
	if f := l.failure.Load(); f != nil && core.Wraps(err, errStopped) {
		return zero, f.err
	}
	return zero, err
}

// fail records the error of an iteration, and returns what its span ends with.
func (l *loop[R]) fail(t *core.Thread, index int, err error) error {
	if t.Searched() {
		t.Touch(unsafe.Pointer(&l.failure), core.Update|core.OfPointer)
	}
	for f := (&failure{index, err}); ; {
		old := l.failure.Load()
		if old != nil && old.index <= index || l.failure.CompareAndSwap(old, f) {
			break
		}
	}
	if core.IsCrash(err) { // from an inner Join; it outranks the cancellations that it causes
		return err
	}
	return errStopped
}

// cover runs the iterations of s.
//
// A thread that has just been given a span splits it all the way down to the
// first iteration, so that however long that takes it hides no other.
func (l *loop[R]) cover(t *contexts.Thread, s span) (r R, err error) {
	h := (*core.Thread)(t)
	fresh, searched := s.owner != t, h.Searched()
	for i := s.lo; i < s.hi; i++ {
		if searched {
			h.Touch(unsafe.Pointer(&l.failure), core.Load|core.OfPointer)
		}
		if f := l.failure.Load(); f != nil && f.index < i {
			return r, errStopped
		}
		h.Heed()
		var v R
		first := i == s.lo
		switch {
		case s.hi-i > 1 && (fresh || h.Starved()):
			v, err = l.halve(t, i, s.hi, fresh)
			i = s.hi - 1
		case i%16 == 0 && h.Err() != nil:
			err = h.Err()
		case l.each != nil:
			if err = l.each(t, i); err != nil {
				err = l.fail(h, i, err)
			}
		default:
			if v, err = l.value(t, i); err != nil {
				err = l.fail(h, i, err)
			}
		}
		if err != nil {
			return r, err
		}
		if first || l.each != nil {
			r = v
		} else {
			r = l.combine(r, v)
		}
	}
	return r, nil
}

func (l *loop[R]) halve(t *contexts.Thread, lo, hi int, fresh bool) (R, error) {
	mid := lo + (hi-lo)/2
	left := span{lo, mid, t}
	if fresh {
		left.owner = nil
	}
	x, y, err := Join(t, l.split, left, span{mid, hi, t})
	if err != nil {
		return x, err
	}
	return l.combine(x, y), nil
}
