package core

import (
	"container/list"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"unsafe"
)

// Errors that package contexts exports.
var (
	ErrClosed = errors.New("contexts: pool is closed")
	ErrGoexit = errors.New("contexts: thread called runtime.Goexit")
)

// A PanicError is a panic in a thread.
type PanicError struct {
	Value any    // what was passed to panic
	Stack []byte // where, as from debug.Stack
}

// Unwrap returns the value if it is an error.
func (e *PanicError) Unwrap() error {
	err, _ := e.Value.(error)
	return err
}

func (e *PanicError) Error() string { return fmt.Sprintf("panic: %v\n\n%s", e.Value, e.Stack) }

// newPanicError must be called while the panic is on the stack.
func newPanicError(v any) *PanicError {
	if e, ok := v.(*PanicError); ok && e != nil {
		return e // passed on from another goroutine
	}
	return &PanicError{v, debug.Stack()}
}

// CrashError returns the error for a panic, or for Goexit if recovered is nil. It must be
// called from the deferred function.
func CrashError(recovered any) error {
	if recovered == nil {
		return ErrGoexit
	}
	return newPanicError(recovered)
}

// Crash fails t's group with a panic, or with Goexit if recovered is nil, and
// returns the error. It must be called from the deferred function.
func (t *Thread) Crash(recovered any) error {
	err := CrashError(recovered)
	t.fail(err)
	return err
}

// fail fails t's group. Other threads can tell when, so it counts as an access.
func (t *Thread) fail(err error) {
	g := t.scope.group
	t.Touch(unsafe.Pointer(&g.count), Load)
	g.fail(err)
}

// IsCrash reports whether err comes from a panic or Goexit.
func IsCrash(err error) bool { return PanicOf(err) != nil || Wraps(err, ErrGoexit) }

// PanicOf returns the first panic in err, or nil.
func PanicOf(err error) *PanicError {
	defer func() { _ = recover() }() // as in Wraps
	p, _ := errors.AsType[*PanicError](err)
	return p
}

// Wraps is [errors.Is], but false if a method of err panics, as Unwrap may if err holds a
// nil pointer.
func Wraps(err, target error) bool {
	defer func() { _ = recover() }()
	return errors.Is(err, target)
}

// merge returns the error of a group that had old and now meets err. The first
// error stands, but it must not hide the first crash, nor Goexit the first panic.
func merge(old, err error) (changed bool, merged error) {
	switch {
	case old == nil:
		return true, err
	case IsCrash(err) && !IsCrash(old), PanicOf(err) != nil && PanicOf(old) == nil:
		return true, errors.Join(old, err)
	}
	return false, old
}

// maxUnheardCrashes bounds what a long-lived pool keeps for Close.
const maxUnheardCrashes = 64

var errUnlisted = errors.New("contexts: a thread panicked or called Goexit and nobody was told; too many others had for its error to be kept")

// Unheard lists failed groups whose error nobody has been given yet.
type Unheard struct {
	some     atomic.Bool
	mu       sync.Mutex
	groups   *list.List
	unlisted int // groups that there was no room for
}

func (u *Unheard) add(g *Group) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.groups == nil {
		u.groups = list.New()
	}
	switch {
	case g.unheardAt != nil || g.unlisted:
	case g.parent != nil || u.groups.Len() < maxUnheardCrashes:
		g.unheardAt = u.groups.PushBack(g)
		u.some.Store(true)
	default:
		g.unlisted = true
		u.unlisted++
	}
}

func (u *Unheard) remove(g *Group) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if g.unheardAt != nil {
		u.groups.Remove(g.unheardAt)
		g.unheardAt = nil
	} else if g.unlisted {
		g.unlisted = false
		u.unlisted--
	}
}

// Err returns the merged errors of the groups that are listed.
func (u *Unheard) Err() error {
	if !u.some.Load() {
		return nil
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	var err error
	for e := u.groups.Front(); e != nil; e = e.Next() {
		g, _ := e.Value.(*Group)
		_, err = merge(err, g.err.Load())
	}
	if err == nil && u.unlisted > 0 {
		return errUnlisted
	}
	return err
}

// Unfinished is the groups of some threads that will never end.
type Unfinished struct {
	groups []*Group
	has    map[*Group]bool
}

// Add adds the group of b's thread, and those around it.
func (u *Unfinished) Add(b *Body) {
	if u.has == nil {
		u.has = make(map[*Group]bool)
	}
	for g := b.handle.scope.group; g != nil && !u.has[g]; g = g.parent {
		u.groups, u.has[g] = append(u.groups, g), true
	}
}

// Untold returns the errors of inner groups that these would have taken on by their end.
func (u *Unfinished) Untold() error {
	errs := make([]error, len(u.groups))
	for i, g := range u.groups {
		errs[i] = g.children.Err()
	}
	return errors.Join(errs...)
}
