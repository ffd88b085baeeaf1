package shm

import (
	"sync/atomic"

	"github.com/sparcle/sparcle/internal/core"
)

// A word is an atomic value that a search over schedules can see. The atomics of package
// contexts will not do: a futex has 32 bits, and must be in the segment.
type word struct {
	bits   *atomic.Uint32
	before func(core.Access) // comes before each access in a search, and is nil otherwise
}

// announce takes before as an argument because the compiler then counts the call as cheap,
// and inlines the atomics.
func announce(before func(core.Access), kind core.Access) {
	if before != nil {
		before(kind)
	}
}

func (w *word) Load() uint32 {
	announce(w.before, core.Load)
	return w.bits.Load()
}

func (w *word) CompareAndSwap(old, v uint32) bool {
	announce(w.before, core.Compare)
	return w.bits.CompareAndSwap(old, v)
}

func (w *word) And(mask uint32) {
	announce(w.before, core.Update)
	w.bits.And(mask)
}

func (w *word) Or(mask uint32) (old uint32) {
	announce(w.before, core.Update)
	return w.bits.Or(mask)
}
