package soak_test

import (
	"cmp"
	"math/rand/v2"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/contexts/vms/monitor"
	"github.com/sparcle/sparcle/contexts/vms/sendrecv"
	"github.com/sparcle/sparcle/contexts/vms/spawnsync"
	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/testkit"
)

// expectOn checks that a thread which can move is where an assigner has just sent it.
func expectOn(t *contexts.Thread, processor int) error {
	if (*core.Thread)(t).Mover() == nil {
		return nil
	}
	return testkit.Expect("the processor", t.Processor(), processor%t.Processors())
}

// monitoring has the parties take turns at one mutex, and move between that and another.
func monitoring(r *rand.Rand, parties int) (func(*party) error, func() error) {
	home, turn, count := r.IntN(4), 0, 0
	m, other := monitor.New(home), monitor.New(home+1)
	configure(r, m)
	cond := m.NewCond()
	return func(p *party) error {
			return p.each(func(round int) error {
				other.Lock(p.t)
				err := expectOn(p.t, home+1)
				p.increment(&count)
				other.Unlock(p.t)

				err = cmp.Or(err, p.insist(func(t *contexts.Thread) error {
					if err := m.Acquire(t); err != nil {
						return err
					}
					return expectOn(t, home)
				}))
				defer m.Unlock(p.t)
				for err == nil && turn != round*parties+p.id {
					if p.IntN(4) > 0 {
						err = cmp.Or(cond.Wait(p.t), expectOn(p.t, home))
					} else {
						_, err = testkit.Impatiently(p.t, cond.Wait)
					}
				}
				if p.increment(&turn); parties == 2 {
					cond.Signal(p.t)
				} else {
					cond.Broadcast(p.t)
				}
				return err
			})
		},
		func() error {
			return cmp.Or(testkit.Expect("the turn", turn, parties*rounds), testkit.Expect("the count", count, parties*rounds))
		}
}

// exchanging passes a count round the parties. Every call sends its thread somewhere new.
func exchanging(r *rand.Rand, parties int) (func(*party) error, func() error) {
	if parties == 1 {
		return monitoring(r, parties)
	}
	homes, assigner := make([]int, parties), rand.New(rand.NewPCG(r.Uint64(), 0))
	x := sendrecv.New[int](func(party int) int {
		homes[party] = assigner.IntN(4)
		return homes[party]
	})
	configure(r, x)
	return func(p *party) error {
		from, to := (p.id+parties-1)%parties, (p.id+1)%parties
		call := func(op func(*contexts.Thread) error) error {
			return p.insist(func(t *contexts.Thread) error {
				if err := op(t); err != nil {
					return err
				}
				return expectOn(t, homes[p.id])
			})
		}
		return p.each(func(round int) error {
			var got int
			send := func(t *contexts.Thread) error {
				if round%2 == 0 {
					return x.Send(t, p.id, to, round*parties+p.id)
				}
				return x.SendOfType(t, p.id, to, round, round*parties+p.id)
			}
			receive := func(t *contexts.Thread) (err error) {
				if round%2 == 0 {
					got, err = x.Recv(t, from, p.id)
				} else {
					got, err = x.RecvOfType(t, p.id, round)
				}
				return err
			}
			first, second := send, receive
			if p.id%2 == 1 {
				first, second = receive, send
			}
			err := cmp.Or(call(first), call(second))
			return cmp.Or(err, testkit.Expect("the message", got, round*parties+from))
		})
	}, nothingToCheck
}

// spawning counts the leaves of a tree whose procedures are placed all over the machine.
func spawning(*rand.Rand, int) (func(*party) error, func() error) {
	const height, children = 3, 3
	place := func(depth, index int) int { return depth + index }
	var count func(seed uint64, depth, index int, leaves *int) spawnsync.Func
	count = func(seed uint64, depth, index int, leaves *int) spawnsync.Func {
		return func(t *contexts.Thread, f *spawnsync.Frame) error {
			atHome := func() error {
				if depth == 0 {
					return nil
				}
				return expectOn(t, place(depth, index))
			}
			err := atHome()
			p := &party{Rand: rand.New(rand.NewPCG(seed, 0)), t: t}
			if p.dawdle(); depth == height {
				*leaves = 1
				return err
			}
			var below [children]int
			for i := range below {
				f.Spawn(t, count(children*seed+uint64(i), depth+1, i, &below[i]))
				p.dawdle()
			}
			err = cmp.Or(err, p.insist(func(t *contexts.Thread) error {
				if err := f.Sync(t); err != nil {
					return err
				}
				return atHome()
			}))
			for _, n := range below {
				*leaves += n
			}
			return err
		}
	}
	return func(p *party) error {
		leaves := 0
		root := count(p.Uint64(), 0, 0, &leaves)
		err := p.inGroup(func(t *contexts.Thread) error { return spawnsync.Run(t, place, root) })
		return cmp.Or(err, testkit.Expect("the leaves", leaves, children*children*children))
	}, nothingToCheck
}
