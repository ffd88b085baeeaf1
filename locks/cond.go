package locks

import (
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
)

// A Cond is a condition variable: a place to wait until data that a lock guards has
// changed. A call of Signal or Broadcast happens before the Wait that it ends
// returns.
//
// A Cond is made by [NewCond].
type Cond struct {
	contexts.Object
	lock     Lock
	occupied core.Word // whether anyone is in line
	line     line
}

// NewCond returns a condition variable for l.
func NewCond(l Lock) *Cond {
	if l == nil {
		panic("locks: NewCond with a nil lock; pass the lock that guards the condition")
	}
	return &Cond{lock: l}
}

var siteCond = core.Site{Name: "Cond.Wait"}

// Wait releases the lock, which the caller holds, waits for Signal or Broadcast,
// and takes the lock again. The condition may have changed again by then, so call
// Wait in a loop.
//
// If t is cancelled first, Wait returns t's error and uses up no signal. The caller
// has the lock whatever the result.
func (c *Cond) Wait(t *contexts.Thread) error {
	h := handle(t)
	if c.lock == nil {
		panic("locks: Cond has no lock; make it with NewCond")
	}
	if err := h.Err(); err != nil {
		return err
	}
	w := newWaiter(h, 0)
	c.line.latch.Lock(h)
	if c.line.push(w); c.line.first == w {
		c.occupied.Store(h, 1)
	}
	c.line.latch.Unlock(h)
	c.unlock(t, w)
	err := c.line.await(h, w, &siteCond, object(&c.Object), func() batch { return c.take(h, 0) })
	c.lock.Lock(t)
	return err
}

// unlock releases the lock for a caller that stands in line as w. If that panics, w must not
// take a signal that another waiter needs.
func (c *Cond) unlock(t *contexts.Thread, w *waiter) {
	unlocked := false
	defer func() {
		if !unlocked {
			c.withdraw(handle(t), w)
		}
	}()
	c.lock.Unlock(t)
	unlocked = true
}

// withdraw takes w out of the line or, if a signal has, passes that on.
func (c *Cond) withdraw(t *core.Thread, w *waiter) {
	c.line.latch.Lock(t)
	signals := 1
	if w.inLine {
		c.line.remove(w)
		signals = 0
	}
	b := c.take(t, signals)
	c.line.latch.Unlock(t)
	b.call(t)
}

// Signal ends the wait of the caller that has waited longest, if there is one. It
// does not need the lock.
func (c *Cond) Signal(t *contexts.Thread) { c.wake(handle(t), 1) }

// Broadcast ends every wait. It does not need the lock.
func (c *Cond) Broadcast(t *contexts.Thread) { c.wake(handle(t), -1) }

func (c *Cond) wake(t *core.Thread, n int) {
	if c.occupied.Load(t) == 0 {
		return
	}
	c.line.latch.Lock(t)
	b := c.take(t, n)
	c.line.latch.Unlock(t)
	b.call(t)
}

// take removes up to n waiters, or all if n is negative. The caller has the latch.
func (c *Cond) take(t *core.Thread, n int) (b batch) {
	for ; n != 0 && c.line.first != nil; n-- {
		b.take(&c.line)
	}
	if c.line.first == nil {
		c.occupied.Store(t, 0)
	}
	return b
}
