package shm

import (
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/cpu"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/spin"
)

// The tail counts the messages sent, and the head those received. Each has its flags in
// the same 32 bits, so one compare-and-swap publishes a message, finds that the channel
// is open and that nobody needs waking; and a futex on the word sees every change.
const (
	sleeper = 1 << iota // whoever changes the word clears this, and wakes the futex
	closed              // set in the tail first, which is when it takes effect
	broken              // an end has left
	wanted              // in the tail of a rendezvous: the receiver is waiting
	offered             // and: the sender is, with its message in the slot
	one                 // the unit of the count, which wraps

	flags = one - 1
	over  = closed | broken
)

// The bits of end.state.
const (
	inCall = 1 << iota
	detached
)

// An end is what a sender and a receiver have in common. It keeps its position to
// itself and only checks the shared counts against it, so nothing that is written in
// the segment can lead it outside the slots.
type end struct {
	name              string
	side              side
	object            *core.Object
	asynchrony, slots int
	sys               system
	file              *os.File
	tail, head        word
	own, other        word   // the word that this end advances, and the one it waits on
	lead              uint32 // how far own may be ahead of other

	mu        sync.Locker // keeps the memory mapped, for those who are not in a call
	memory    []byte
	state     word
	stateBits atomic.Uint32 // where state is kept

	// The rest belongs to the call in progress.
	count       uint32 // what own holds, without the flags
	index       int    // of the next slot
	ready       int    // slots from there on that are known to be this end's
	found       int    // what the last look added to ready
	damage      error
	futile      uint // waits in a row that polling did not end
	patrolledAt time.Duration
	lendAt      time.Duration // see lendCPU
	_           cpu.CacheLinePad
}

// connect gives its words to an end that knows its side and its system.
func (e *end) connect(h header, tail, head, state word) {
	e.asynchrony, e.slots = h.asynchrony, h.slots()
	e.tail, e.head, e.state, e.mu = tail, head, state, e.sys.newMutex()
	if e.own, e.other = head, tail; e.side == sending {
		e.own, e.other, e.lead = tail, head, uint32(e.slots)*one
	}
}

// enter begins a call, which must then leave.
func (e *end) enter(t *core.Thread) error {
	if err := t.Err(); err != nil {
		return err
	}
	if e.state.CompareAndSwap(0, inCall) {
		return nil
	}
	if e.state.Load()&detached != 0 {
		return ErrDetached
	}
	panic(fmt.Sprintf("shm: two calls at once on the %v of %q; use it from one thread, or under a lock", e.side, e.name))
}

func (e *end) leave() {
	if !e.state.CompareAndSwap(inCall, 0) {
		e.mu.Lock()
		defer e.mu.Unlock()
		_ = e.release() // Detach has returned, and nobody is left to tell
	}
}

// look brings ready up to date, and returns the word that it read.
func (e *end) look() (seen uint32) {
	seen = e.other.Load()
	n := int((seen&^flags + e.lead - e.count) / one)
	if n > e.slots || n < e.ready {
		e.damaged()
	} else if e.damage == nil {
		e.ready, e.found = n, n-e.ready
	}
	return seen
}

// acquire makes at least one slot ready, and reports whether it has. It fails without
// an error only if it may not wait.
func (e *end) acquire(t *core.Thread, wait bool) (bool, error) {
	if e.ready > 0 {
		return true, nil
	}
	return e.acquireSlow(t, wait)
}

func (e *end) acquireSlow(t *core.Thread, wait bool) (bool, error) {
	if e.asynchrony == 0 && e.side == receiving {
		return e.accept(t, wait)
	}
	if wait {
		e.trail()
	}
	for {
		seen := e.look()
		switch {
		case e.ready > 0:
			return true, nil
		case e.ended(seen):
			return false, e.reason()
		case wait:
			if err := e.await(t, &e.other, seen); err != nil {
				return false, err
			}
		case !e.patrol(spin.Now()):
			return false, nil
		}
	}
}

// run returns how many of the next slots, up to limit, are ready and adjacent.
func (e *end) run(limit int) int { return min(limit, e.ready, e.slots-e.index) }

// advance hands n slots to the other end. Only for a sender does an error mean that
// they were not used.
func (e *end) advance(n int) error {
	next := e.count + uint32(n)*one
	if !e.own.CompareAndSwap(e.count, next) {
		if err := e.advanceSlow(next); err != nil {
			return err
		}
	}
	e.step(n)
	return nil
}

func (e *end) advanceSlow(next uint32) error {
	for {
		v := e.own.Load()
		if v&^flags != e.count {
			e.damaged()
		}
		if e.damage != nil || e.side == sending && v&over != 0 {
			return e.reason()
		}
		if e.change(&e.own, v, next|v&over) {
			return nil
		}
	}
}

// step moves e's own position.
func (e *end) step(n int) {
	e.count += uint32(n) * one
	e.ready -= n
	if e.index += n; e.index >= e.slots {
		e.index -= e.slots
	}
}

// change is a compare-and-swap that wakes whoever sleeps on w.
func (e *end) change(w *word, old, v uint32) bool {
	if !w.CompareAndSwap(old, v&^sleeper) {
		return false
	}
	if old&sleeper != 0 {
		e.sys.futexWake(w.bits)
	}
	return true
}

// raise sets a flag in both words.
func (e *end) raise(flag uint32) {
	for _, w := range [...]*word{&e.tail, &e.head} {
		w.Or(flag)
		e.sys.futexWake(w.bits)
	}
}

// damaged gives the channel up, because a count is impossible.
func (e *end) damaged() {
	if e.damage == nil {
		e.damage = fmt.Errorf("shm: %q: %w", e.name, formatError("its counts are damaged: tail %d and head %d, with the %v at %d of %d slots",
			e.tail.Load()/one, e.head.Load()/one, e.side, e.count/one, e.slots))
		e.ready = 0
		e.raise(broken)
	}
}

// ended reports whether there is nothing more to wait for, given one of the words.
func (e *end) ended(seen uint32) bool {
	return seen&over != 0 || e.damage != nil || e.state.Load()&detached != 0
}

// reason returns the error of a channel that has ended.
func (e *end) reason() error {
	switch {
	case e.state.Load()&detached != 0:
		return ErrDetached
	case e.damage != nil:
		return e.damage
	case e.tail.Load()&closed != 0:
		return ErrClosed
	}
	return ErrPeerGone
}

func (e *end) close() {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.state.Load()&detached == 0 {
		e.raise(closed)
	}
}

func (e *end) len() int {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.state.Load()&detached != 0 {
		return 0
	}
	head := e.head.Load() &^ flags // first, so that it is not ahead
	return min(int((e.tail.Load()&^flags-head)/one), e.asynchrony)
}
