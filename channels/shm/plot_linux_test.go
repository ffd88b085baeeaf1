package shm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/testkit"
)

// A plot is a program for a search. Its arrays are by side.
type plot struct {
	asynchrony int
	form       form
	backlog    int    // messages that are sent before the threads start
	messages   [2]int // how many to move, the backlog included
	// An eager side goes on calling until an event stops it. Its last call has no partner,
	// whose wake-up could stand in for one that was lost.
	eager  [2]bool
	events []event // each has a thread, and so comes at any moment
}

// A trial is one run of a plot. Its arrays are by side.
type trial struct {
	*world
	plot
	handles  [2]*contexts.Thread
	moved    [2][]int // by the calls that succeeded
	excuses  [2][]error
	failed   [2]error
	detached [2]bool
	numbered int                  // a send that fails uses its number up, so its delivery would show
	slots    *contexts.Array[int] // stands for the slots, to the race detector
}

func (x *trial) end(s side) *end { return [...]*end{&x.sender.end, &x.receiver.end}[s] }

func (x *trial) number() int {
	x.numbered++
	return x.numbered
}

func (x *trial) record(s side, err error, messages ...int) error {
	if err == nil {
		x.moved[s] = append(x.moved[s], messages...)
	}
	return err
}

// A form is a way to send, and one to receive.
type form [2]func(*trial, *contexts.Thread) error

var (
	byValue = form{
		func(x *trial, t *contexts.Thread) error {
			v := x.number()
			return x.record(sending, x.sender.Send(t, v), v)
		},
		func(x *trial, t *contexts.Thread) error {
			v, err := x.receiver.Recv(t)
			return x.record(receiving, err, v)
		},
	}
	inPlace = form{
		func(x *trial, t *contexts.Thread) error {
			v := x.number()
			return x.record(sending, x.sender.SendInPlace(t, func(slot *int) error {
				x.useSlot(sending)
				*slot = v
				return nil
			}), v)
		},
		func(x *trial, t *contexts.Thread) error {
			return x.receiver.RecvInPlace(t, func(slot *int) error {
				x.useSlot(receiving)
				return x.record(receiving, nil, *slot)
			})
		},
	}
	inBatches = form{
		func(x *trial, t *contexts.Thread) error {
			batch := []int{x.number(), x.number()}[:min(2, max(1, x.messages[sending]-len(x.moved[sending])))]
			n, err := x.sender.SendBatch(t, batch)
			return cmp.Or(x.record(sending, nil, batch[:n]...), err)
		},
		func(x *trial, t *contexts.Thread) error {
			var batch [2]int
			n, err := x.receiver.RecvBatch(t, batch[:])
			return x.record(receiving, err, batch[:n]...)
		},
	}
	tryingFirst = form{
		func(x *trial, t *contexts.Thread) error {
			v := x.number()
			if ok, err := x.sender.TrySend(t, v); ok || err != nil {
				return x.record(sending, err, v)
			}
			return byValue[sending](x, t)
		},
		func(x *trial, t *contexts.Thread) error {
			if v, ok, err := x.receiver.TryRecv(t); ok || err != nil {
				return x.record(receiving, err, v)
			}
			return byValue[receiving](x, t)
		},
	}
)

func (x *trial) useSlot(s side) {
	x.processes[s].use()
	x.slots.Store(x.running, x.end(s).index, 0)
}

// An event prepares a trial for what it does, and returns the function that does it.
type event func(*trial) func() error

func cancels(s side) event {
	return func(x *trial) func() error {
		c := &cancellation{Context: context.Background(), world: x.world}
		x.handles[s] = contexts.Guest(c)
		return func() error { c.cancel(); return nil }
	}
}

func closes(s side) event {
	return func(x *trial) func() error {
		x.excuse(s, ErrClosed, ErrClosed)
		return func() error { x.end(s).close(); return nil }
	}
}

func detaches(s side) event {
	return func(x *trial) func() error {
		x.excuse(s, ErrDetached, ErrPeerGone)
		x.detached[s] = true
		return x.end(s).detach
	}
}

// leaves closes and then detaches, which the peer must never take for a death.
func leaves(s side) event {
	return func(x *trial) func() error {
		closeIt := closes(s)(x)
		x.excuse(s, ErrDetached, ErrClosed)
		x.detached[s] = true
		return func() error { return cmp.Or(closeIt(), x.end(s).detach()) }
	}
}

func (x *trial) excuse(s side, own, peers error) {
	x.excuses[s], x.excuses[s.peer()] = append(x.excuses[s], own), append(x.excuses[s.peer()], peers)
}

// play makes the calls of one side. After a cancellation it goes on with a nil handle.
func (x *trial) play(s side) error {
	for eager := x.eager[s]; eager || len(x.moved[s]) < x.messages[s]; {
		switch err := x.form[s](x, x.handles[s]); {
		case errors.Is(err, context.Canceled) && x.handles[s] != nil:
			x.handles[s], eager = nil, false
		case slices.Contains(x.excuses[s], err):
			x.failed[s] = err
			return nil
		case err != nil:
			return fmt.Errorf("the %v got: %w", s, err)
		}
	}
	return nil
}

func (p plot) run(th *contexts.Thread) error {
	x := &trial{world: newWorld(th, p.asynchrony), plot: p}
	x.slots = contexts.NewArray[int](len(x.sender.slots), contexts.FirstTouch)
	for range p.backlog {
		if err := byValue[sending](x, nil); err != nil {
			return err
		}
	}
	threads := []func() error{func() error { return x.play(sending) }, func() error { return x.play(receiving) }}
	for _, prepare := range p.events {
		threads = append(threads, prepare(x))
	}
	err := testkit.Parallel(th, len(threads), func(th *contexts.Thread, i int) error { return x.thread(threads[i])(th) })
	if err != nil {
		return err
	}
	return x.thread(x.check)(th)
}

// check is for when every thread has ended.
func (x *trial) check() error {
	for s, detached := range x.detached {
		if x.processes[s].unmapped.Load(x.running) != detached {
			return fmt.Errorf("whether the %v has unmapped the segment is %t", side(s), !detached)
		}
	}
	// A receiver that has been told of the end must have had everything by then.
	for more := !x.detached[receiving] && x.failed[receiving] == nil; more; {
		var v int
		if v, more, _ = x.receiver.TryRecv(nil); more {
			x.moved[receiving] = append(x.moved[receiving], v)
		}
	}
	sent, received := x.moved[sending], x.moved[receiving]
	due := sent
	if x.detached[receiving] && (x.failed[receiving] == nil || errors.Is(x.failed[receiving], ErrDetached)) {
		due = sent[:min(len(sent), max(len(received), len(sent)-x.asynchrony))] // the rest are in the slots
	}
	if !slices.Equal(received, due) {
		return fmt.Errorf("%v were sent, and %v received", sent, received)
	}
	return nil
}
