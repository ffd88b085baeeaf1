package shm

import (
	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/spin"
)

// In a rendezvous, whoever comes first sets its flag in the tail and waits. The other
// advances the tail and clears the flag in one step, and then the message is sent.
// Cancellation clears the flag alone, so only one of the two can happen.

// meet reports whether the tail has advanced. The caller's flag is mine, and the other
// end's is theirs.
func (e *end) meet(t *core.Thread, wait bool, mine, theirs uint32) (bool, error) {
	var cancelled error
	for {
		v := e.tail.Load()
		switch count := v &^ flags; {
		case e.damage != nil:
			return false, e.reason()
		case count == e.count+one:
			return true, nil
		case count != e.count:
			e.damaged()
		case v&over != 0: // after which nobody advances it
			return false, e.reason()
		case cancelled != nil:
			if e.change(&e.tail, v, v&^mine) {
				return false, cancelled
			}
		case e.ended(v):
			e.raise(broken) // Detach is about to, and until then the other end may advance
		case v&theirs != 0:
			if e.change(&e.tail, v, count+one) {
				return true, nil
			}
		case !wait:
			if !e.patrol(spin.Now()) {
				return false, nil
			}
		case e.change(&e.tail, v, v|mine):
			cancelled = e.await(t, &e.tail, v|mine)
		}
	}
}

// offer sends the message that is in the slot.
func (e *end) offer(t *core.Thread, wait bool) (bool, error) {
	ok, err := e.meet(t, wait, offered, wanted)
	if ok {
		e.step(1)
	}
	return ok, err
}

// accept makes the slot ready for the receiver.
func (e *end) accept(t *core.Thread, wait bool) (bool, error) {
	ok, err := e.meet(t, wait, wanted, offered)
	if ok {
		e.ready = 1
	}
	return ok, err
}
