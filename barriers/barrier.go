package barriers

import (
	"errors"
	"fmt"

	"golang.org/x/sys/cpu"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/waitalg"
)

// ErrBroken is matched by the error of waiting at a barrier that is broken. So is
// whatever broke it.
var ErrBroken = errors.New("barriers: barrier is broken")

// A Barrier holds each of its parties until all have arrived. It can then be used
// again at once.
//
// A barrier breaks when a party is cancelled, when its action fails, or when Break
// is called. A round is passed by all or by none: one that every party had reached
// by then is finished, and from the next on Wait returns [ErrBroken], until Reset.
//
// Only this package implements Barrier, so that it may gain methods.
type Barrier interface {
	// Wait waits until every party has called it for this round. What each did
	// before happens before any of the calls returns nil.
	//
	// Parties are numbered from 0. Wait panics if party is out of range, or is
	// waiting already. If t is cancelled, or is while it waits, the barrier breaks.
	Wait(t *contexts.Thread, party int) error

	// Parties returns the number of parties.
	Parties() int

	// Break breaks the barrier with the given cause, which may be nil, unless it is
	// broken already. It is for a party that will not be coming. A thread that fails
	// need not call it if that cancels the other parties, as it does in one group.
	Break(t *contexts.Thread, cause error)

	// Reset breaks the barrier, waits until every party has left it, and makes it as
	// new. If t is cancelled first, or already, it returns t's error and the barrier
	// stays as it is, or broken. The action must not call it.
	Reset(t *contexts.Thread) error

	// Name, SetName, SetPolicy and SetProfile are those of [contexts.Object].
	Name() string
	SetName(name string)
	SetPolicy(p waitalg.Policy) error
	SetProfile(p *waitalg.Profile)

	sealed()
}

// An Option changes what a barrier does.
type Option func(*options)

type options struct {
	actions []func(*contexts.Thread) error
}

// WithAction has fn called once in each round, after every party has arrived and
// before any leaves. One of the parties calls it, with its own handle. Several
// actions are called in the order that they were given.
//
// If fn returns an error or panics, the round fails for everyone and the barrier
// breaks. A panic goes on in the party that made the call.
func WithAction(fn func(*contexts.Thread) error) Option {
	if fn == nil {
		panic("barriers: WithAction with a nil function; leave the option out")
	}
	return func(o *options) { o.actions = append(o.actions, fn) }
}

// An algorithm is one way for parties to meet. It knows nothing of breaking, except
// that it waits by barrier.await and only ever adds even numbers to the words that
// it waits on.
type algorithm interface {
	// meet takes a party through a round; the first is round 1. Exactly one party
	// calls b.act between the last arrival and the first departure, if b has actions.
	meet(t *core.Thread, b *barrier, party int, round uint64) error
	// words yields every word that the algorithm has. All start at 0.
	words(yield func(*core.Word) bool)
}

// barrier is what all the algorithms share.
type barrier struct {
	contexts.Object
	options
	algorithm algorithm
	seats     []seat
	failure   error // of this round's action; ordered as the round is
	breaker
}

// A seat is a party's own word: the rounds that it has come to, and these bits.
type seat struct {
	core.Word
	_ cpu.CacheLinePad
}

const (
	inside    = 1 << iota // the party is in Wait
	resetting             // Reset keeps it out
	oneRound
)

const maxParties = 1 << 20

// newBarrier returns a barrier that has no algorithm yet.
func newBarrier(parties int, opts []Option) *barrier {
	if parties < 1 || parties > maxParties {
		panic(fmt.Sprintf("barriers: a barrier of %d parties; use 1 to %d", parties, maxParties))
	}
	b := &barrier{seats: make([]seat, parties)}
	for _, opt := range opts {
		opt(&b.options)
	}
	return b
}

func (*barrier) sealed() {}

func (b *barrier) Parties() int { return len(b.seats) }

func (b *barrier) object() *core.Object { return (*core.Object)(&b.Object) }

func (b *barrier) seat(party int) *seat {
	if uint(party) >= uint(len(b.seats)) {
		panic(fmt.Sprintf("barriers: party %d out of range; use 0 to %d", party, len(b.seats)-1))
	}
	return &b.seats[party]
}

func (b *barrier) Wait(t *contexts.Thread, party int) error {
	h, s := (*core.Thread)(t), b.seat(party)
	round, err := b.enter(h, s, party)
	if err != nil {
		return err
	}
	defer s.leave(h)
	if err := b.algorithm.meet(h, b, party, round); err != nil {
		return err
	}
	return b.failure
}

var siteWait = core.Site{Name: "Barrier.Wait"}

func (s *seat) leave(t *core.Thread) { s.Add(t, ^uint64(inside-1)) }

// enter takes a party's seat, and returns the round that it has come to. Unless that is
// broken, the caller must leave.
func (b *barrier) enter(t *core.Thread, s *seat, party int) (uint64, error) {
	for {
		state, err := t.Await(&s.Word, core.Equal(resetting, 0), &siteWait, b.object(), 0)
		if err == nil && state&inside != 0 {
			panic(fmt.Sprintf("barriers: party %d is waiting already; give each caller a party of its own", party))
		}
		if err = t.Err(); err != nil {
			b.Break((*contexts.Thread)(t), err)
			return 0, broken(err)
		}
		if !s.CompareAndSwap(t, state, state+oneRound+inside) {
			continue
		}
		round := state/oneRound + 1
		if b.cause.Load((*contexts.Thread)(t)) != nil {
			if err = b.judge(t, round); err != nil {
				s.leave(t)
			}
		}
		return round, err
	}
}

var (
	siteCrowded = core.Site{Name: "Barrier.Wait", Distant: true}
	siteFinish  = core.Site{Name: "Barrier.Wait", Firm: true}
)

// site returns where t waits. A pool has its own way with more threads than contexts.
func (b *barrier) site(t *core.Thread) *core.Site {
	if t.Executor() == nil && t.Crowded(len(b.seats)) {
		return &siteCrowded
	}
	return &siteWait
}

// changed is the condition that the bits in mask are no longer old, or the alarm is set.
func changed(mask, old uint64) core.Condition { return core.Differs(mask|alarm, old&mask) }

// await waits until the bits of w in mask are no longer old, or the round is known
// to be broken.
func (b *barrier) await(t *core.Thread, round uint64, w *core.Word, mask, old uint64) error {
	v, err := t.Await(w, changed(mask, old), b.site(t), b.object(), 0)
	return b.conclude(t, round, w, mask, old, v, err)
}

// conclude is the rest of await, given the results of its wait.
func (b *barrier) conclude(t *core.Thread, round uint64, w *core.Word, mask, old, v uint64, err error) error {
	if v&mask != old&mask {
		return nil
	}
	if err != nil {
		b.raise(t, err)
	}
	if broke := b.judge(t, round); broke != nil {
		if err != nil {
			return broken(err)
		}
		return broke
	}
	_, _ = t.Await(w, core.Differs(mask, old&mask), &siteFinish, b.object(), 0)
	return nil
}

var errActionPanicked = errors.New("its action panicked")

// act calls the actions and then, however they end, release.
func (b *barrier) act(t *core.Thread, release func()) {
	err := errActionPanicked
	defer func() {
		if err != nil {
			b.failure = broken(err)
			b.raise(t, err)
		}
		release()
	}()
	for _, action := range b.actions {
		if failed := action((*contexts.Thread)(t)); failed != nil {
			err = failed
			return
		}
	}
	err = nil
}
