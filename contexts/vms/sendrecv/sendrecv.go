// Package sendrecv is synchronous send and receive, written as a plug-in for package vms.
//
// Parties are known by numbers of the program's choosing. A from-to message names both its
// parties. An of-type message has a tag, and its receiver does not say who from. The two
// kinds never match each other.
//
// Whichever side comes first waits for the other, and calls that wait for the same thing
// are served in order. What either side did before its call happens before the other's
// returns. A call that returns an error has passed no message.
package sendrecv

import (
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/contexts/vms"
	"github.com/sparcle/sparcle/waitalg"
)

// An Exchange passes messages of type T. It is made by [New].
type Exchange[T any] struct {
	master *vms.Master[request[T], T]
	lines  map[address]*vms.Queue[request[T], T] // each of senders only, or of receivers only
}

// An address is what a send and its receive have in common.
type address struct{ kind, label, to int }

// The kinds of address. Its label is the sender in one, and the tag in the other.
const (
	fromTo = iota
	ofType
)

type request[T any] struct {
	address
	party   int // the caller
	sends   bool
	message T
}

// New returns an exchange. Unless home is nil, each call returns on processor home(party),
// where party is the caller's number, as by [vms.Plugin.Assign].
func New[T any](home func(party int) int) *Exchange[T] {
	x := &Exchange[T]{lines: make(map[address]*vms.Queue[request[T], T])}
	p := vms.Plugin[request[T], T]{Handle: x.handle, Withdraw: x.tidy}
	if home != nil {
		p.Assign = func(_ *contexts.Thread, r *vms.Request[request[T], T]) int { return home(r.Args.party) }
	}
	x.master = vms.New(p)
	return x
}

// Name is [contexts.Object.Name] for x.
func (x *Exchange[T]) Name() string { return x.master.Name() }

// SetName is [contexts.Object.SetName] for x.
func (x *Exchange[T]) SetName(name string) { x.master.SetName(name) }

// SetPolicy is [contexts.Object.SetPolicy] for x.
func (x *Exchange[T]) SetPolicy(p waitalg.Policy) error { return x.master.SetPolicy(p) }

// SetProfile is [contexts.Object.SetProfile] for x.
func (x *Exchange[T]) SetProfile(p *waitalg.Profile) { x.master.SetProfile(p) }

// Send waits until a Recv with the same from and to has taken v.
func (x *Exchange[T]) Send(t *contexts.Thread, from, to int, v T) error {
	_, err := x.master.Call(t, request[T]{address{fromTo, from, to}, from, true, v})
	return err
}

// Recv waits for a Send with the same from and to, and returns its message.
func (x *Exchange[T]) Recv(t *contexts.Thread, from, to int) (T, error) {
	return x.master.Call(t, request[T]{address: address{fromTo, from, to}, party: to})
}

// SendOfType waits until a RecvOfType with the same to and tag has taken v.
func (x *Exchange[T]) SendOfType(t *contexts.Thread, from, to, tag int, v T) error {
	_, err := x.master.Call(t, request[T]{address{ofType, tag, to}, from, true, v})
	return err
}

// RecvOfType waits for anyone's SendOfType with the same to and tag, and returns its
// message.
func (x *Exchange[T]) RecvOfType(t *contexts.Thread, to, tag int) (T, error) {
	return x.master.Call(t, request[T]{address: address{ofType, tag, to}, party: to})
}

func (x *Exchange[T]) handle(t *contexts.Thread, r *vms.Request[request[T], T]) {
	line := x.lines[r.Args.address]
	if line == nil {
		line = new(vms.Queue[request[T], T])
		x.lines[r.Args.address] = line
	}
	other := line.Front()
	if other == nil || other.Args.sends == r.Args.sends {
		line.Push(r)
		return
	}
	other.Resume(r.Args.message)
	r.Resume(other.Args.message)
	x.tidy(t, r)
}

// maxIdleLines bounds the empty lines that are kept in case they are used again.
const maxIdleLines = 1024

// tidy is for a request that is leaving, and may have been the last of its line.
func (x *Exchange[T]) tidy(_ *contexts.Thread, r *vms.Request[request[T], T]) {
	if len(x.lines) > maxIdleLines && x.lines[r.Args.address].Len() == 0 {
		delete(x.lines, r.Args.address)
	}
}
