package core

import (
	"fmt"
	"strconv"

	"github.com/sparcle/sparcle/waitalg"
)

// A Condition is a test of a word's value. It is data, not a function, so that
// a scheduler or a writer can try it without running the waiter.
type Condition struct {
	Mask, Value uint64
	Differs     bool
}

// Equal returns the condition that the bits in mask are value.
func Equal(mask, value uint64) Condition { return Condition{mask, value, false} }

// Differs returns the condition that the bits in mask are not value.
func Differs(mask, value uint64) Condition { return Condition{mask, value, true} }

// All is the mask of a whole word.
const All = ^uint64(0)

// Holds reports whether v meets c.
func (c Condition) Holds(v uint64) bool { return (v&c.Mask == c.Value) != c.Differs }

// A Site is a place in the library where threads wait.
type Site struct {
	Name    string // as the user knows it: "J.Read"
	Indexed bool   // Wait.Index means something
	// Exclusive waits are woken one for each write. A thread whose wait ends
	// without error must go on to write the word, or see that another has.
	Exclusive bool
	// Firm waits are not cancelled.
	Firm bool
	// Long waits block at once under every policy.
	Long bool
	// Distant waits end only after others have come and gone. A real machine's
	// default policy skips its first phase for them.
	Distant bool
	// Counted waits are for the threads of a group: see [Observer].
	Counted bool
}

// A Wait is what a thread is waiting for.
type Wait struct {
	Word   *Word
	Until  Condition
	Site   *Site
	Object *Object // may be nil
	Index  int
}

// Await is the one wait loop. It waits for w to meet a condition, and returns the
// value that did, or the error of t's context. A condition that holds wins over
// cancellation. The last three arguments are as in a [Wait].
func (t *Thread) Await(w *Word, until Condition, site *Site, o *Object, index int) (uint64, error) {
	for {
		if t.Simulated() && t.aim(Wait{w, until, site, o, index}) {
			t.sim.Look()
		}
		v := w.value.Load()
		if until.Holds(v) {
			return v, nil
		}
		if t == nil {
			t.waitAsGuest(&Wait{w, until, site, o, index})
			continue
		}
		scope := t.scope
		if site.Firm {
			scope = nil
		} else if scope.doubted() {
			if err := scope.err(); err != nil {
				return v, err
			}
		}
		b := t.body
		if b == nil || b.aside && site != &SiteBlocking {
			t.waitAsGuest(&Wait{w, until, site, o, index})
			continue
		}
		b.CheckHere()
		b.wait.Word, b.wait.Until, b.wait.Site, b.wait.Object, b.wait.Index, b.waitScope = w, until, site, o, index, scope
		if p := b.exec.Suspend(); p != nil {
			if p.InNext {
				p.Next()
			} else {
				p.Yield(struct{}{})
			}
		}
		b.exec.Resume()
	}
}

// aim makes w the wait of a simulated thread, and reports false if t is a guest for now.
func (t *Thread) aim(w Wait) bool {
	b := t.body
	if b.aside && w.Site != &SiteBlocking {
		return false
	}
	b.CheckHere()
	if b.wait, b.waitScope = w, t.scope; w.Site.Firm {
		b.waitScope = nil
	}
	return true
}

// SiteSleep is where an executor waits for a timer.
var SiteSleep = Site{Name: "Thread.Sleep", Long: true}

// SiteHandOver is where a cancelled waiter that has already been chosen waits for what it
// is being given.
var SiteHandOver = Site{Name: "a hand-over", Firm: true}

// SiteBlocking is where an executor waits for the function given to Aside. Only
// there does the handle still stand for the thread.
var SiteBlocking = Site{Name: "Thread.Blocking", Long: true, Firm: true}

// Wait returns b's current wait, or its last.
func (b *Body) Wait() *Wait { return &b.wait }

// Cancelled reports whether b's current wait has been cancelled.
func (b *Body) Cancelled() bool {
	return b.waitScope != nil && b.waitScope.doubted() && b.waitScope.err() != nil
}

// Satisfied reports whether the condition of b's current wait holds.
func (b *Body) Satisfied() bool { return b.wait.Until.Holds(b.wait.Word.Peek()) }

// Over reports whether b's current wait has been satisfied or cancelled.
func (b *Body) Over() bool { return b.Satisfied() || b.Cancelled() }

// Enlist has b's executor signalled when the current wait is satisfied. It
// returns false, and does nothing, if it is already.
func (b *Body) Enlist() bool {
	b.node.until, b.node.exclusive = b.wait.Until, b.wait.Site.Exclusive
	return b.wait.Word.enlist(&b.node)
}

// Delist undoes Enlist, if that is still needed.
func (b *Body) Delist() { b.wait.Word.delist(&b.node) }

// Plain reports that Policy would return what it is given.
func (w *Wait) Plain() bool {
	s := w.Object.load()
	return !w.Site.Long && !w.Site.Distant && (s == nil || s.policy.First() == 0 && s.profile == nil)
}

// Policy returns the policy for w, and the history that goes with it, given
// those of the waiter's machine. It is zero if nobody has chosen one.
func (w *Wait) Policy(p waitalg.Policy, h *waitalg.History) (waitalg.Policy, *waitalg.History) {
	if w.Site.Long {
		return alwaysBlock, nil
	}
	if s := w.Object.load(); s != nil && s.policy.First() != 0 {
		return s.policy, s.history
	}
	if w.Site.Distant && p.First() == 0 {
		return alwaysBlock, nil
	}
	return p, h
}

// Profile returns where w is to be recorded, or nil, given the profile of the waiter's
// machine. That takes only the waits that the machine's policy governs.
func (w *Wait) Profile(p *waitalg.Profile) *waitalg.Profile {
	if w.Site.Long {
		return nil
	}
	if s := w.Object.load(); s != nil && (s.profile != nil || s.policy.First() != 0) {
		return s.profile
	}
	return p
}

var alwaysBlock = waitalg.Always(waitalg.Block)

// Describe says what w is for, as in `J.Read of "rows"[3]`. An object with no
// name is called by what label returns for it.
func (w *Wait) Describe(label func(*Object) string) string {
	s := w.Site.Name
	if w.Object != nil {
		if name := w.Object.Name(); name != "" {
			s += " of " + strconv.Quote(name)
		} else {
			s += " of " + label(w.Object)
		}
	}
	if w.Site.Indexed {
		s += fmt.Sprintf("[%d]", w.Index)
	}
	return s
}
