package barriers

import (
	"slices"

	"golang.org/x/sys/cpu"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/waitalg"
)

// An AllReduce is a barrier to which each party brings a value, and from which each
// takes the combination of all. Apart from Reduce, its methods are those of
// [Barrier]. It keeps a round's values and their combination until the next.
//
// An AllReduce is made by [NewAllReduce].
type AllReduce[T any] struct {
	barrier *barrier
	// Padding the values would not help. Whoever combines them takes each line away in every
	// round, and packed, a processor's parties get theirs back in one miss.
	values *contexts.Array[T]
	_      cpu.CacheLinePad
	result contexts.Var[T]
	_      cpu.CacheLinePad
}

// NewAllReduce returns an all-reduce that works as a barrier from [New] does. An
// action is called after the values are combined.
//
// The values are always combined from left to right in the order of the parties,
// whoever arrives first. So combine need be neither commutative nor associative, and
// a sum of floating-point numbers is the same on every run.
func NewAllReduce[T any](parties int, combine func(T, T) T, opts ...Option) *AllReduce[T] {
	if combine == nil {
		panic("barriers: NewAllReduce with a nil function; pass the one that combines two values")
	}
	r := new(AllReduce[T])
	fold := WithAction(func(t *contexts.Thread) error {
		values := r.values.View(t, 0, parties)
		result := values[0]
		for _, v := range values[1:] {
			result = combine(result, v)
		}
		r.result.Store(t, result)
		return nil
	})
	r.barrier = newCombining(parties, slices.Concat([]Option{fold}, opts))
	r.values = contexts.NewArray[T](parties, contexts.FirstTouch)
	return r
}

// Reduce is [Barrier.Wait] for a party that brings v. It returns the combination of
// this round's values, or the zero T with an error.
func (r *AllReduce[T]) Reduce(t *contexts.Thread, party int, v T) (result T, err error) {
	b, h := r.barrier, (*core.Thread)(t)
	s := b.seat(party)
	round, err := b.enter(h, s, party)
	if err != nil {
		return result, err
	}
	defer s.leave(h)
	r.values.Store(t, party, v) // only now, or an arrival too many would spoil the round
	if err = b.algorithm.meet(h, b, party, round); err != nil {
		return result, err
	}
	if b.failure != nil {
		return result, b.failure
	}
	return r.result.Load(t), nil
}

// Parties returns the number of parties.
func (r *AllReduce[T]) Parties() int { return r.barrier.Parties() }

// Break is [Barrier.Break].
func (r *AllReduce[T]) Break(t *contexts.Thread, cause error) { r.barrier.Break(t, cause) }

// Reset is [Barrier.Reset].
func (r *AllReduce[T]) Reset(t *contexts.Thread) error { return r.barrier.Reset(t) }

// Name is [contexts.Object.Name].
func (r *AllReduce[T]) Name() string { return r.barrier.Name() }

// SetName is [contexts.Object.SetName].
func (r *AllReduce[T]) SetName(name string) { r.barrier.SetName(name) }

// SetPolicy is [contexts.Object.SetPolicy].
func (r *AllReduce[T]) SetPolicy(p waitalg.Policy) error { return r.barrier.SetPolicy(p) }

// SetProfile is [contexts.Object.SetProfile].
func (r *AllReduce[T]) SetProfile(p *waitalg.Profile) { r.barrier.SetProfile(p) }
