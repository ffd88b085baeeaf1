package channels_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/channels"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/waitalg"
)

// Under the second policy, a thread that waits depends on being woken.
var searchPolicies = []waitalg.Policy{{}, waitalg.Always(waitalg.Block)}

// exhaust tries every schedule of a small program.
func exhaust(t *testing.T, program func(*contexts.Thread) error) {
	t.Helper()
	s := hwmodel.Search{Strategy: hwmodel.Exhaustive, Wait: searchPolicies[1], Grace: testkit.Patience}
	if testing.Short() {
		s.Runs = 8
	}
	result, err := hwmodel.Explore(t.Context(), s, program)
	require.NoError(t, err)
	require.True(t, result.Complete || testing.Short(), "incomplete after %d runs", result.Runs)
	t.Logf("%d runs", result.Runs)
}

// sample tries random schedules of a larger one.
func sample(t *testing.T, program func(*contexts.Thread) error) {
	t.Helper()
	for _, policy := range searchPolicies {
		_, err := hwmodel.Explore(t.Context(), hwmodel.Search{Runs: testkit.Runs(t, testkit.Scaled(60)), Wait: policy, Grace: testkit.Patience}, program)
		require.NoError(t, err)
	}
}

// together runs the first function, and the others as threads.
func together(th *contexts.Thread, fns ...func(*contexts.Thread) error) error {
	g := th.NewGroup()
	for _, fn := range fns[1:] {
		g.Go(fn)
	}
	return errors.Join(fns[0](th), g.Wait(th.WithoutCancel()))
}

// A ledger records the calls that succeeded.
type ledger struct {
	c              *channels.Channel[int]
	sent, received []int
}

// note adds v to a list unless its call was cancelled or refused.
func note(list *[]int, v int, err error) error {
	if err == nil {
		*list = append(*list, v)
	} else if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, channels.ErrClosed) {
		return nil
	}
	return err
}

type action = func(*contexts.Thread) error

func (l *ledger) send(v int) action {
	return func(th *contexts.Thread) error { return note(&l.sent, v, l.c.Send(th, v)) }
}

func (l *ledger) fill(v int) action {
	return func(th *contexts.Thread) error { return note(&l.sent, v, l.c.SendInPlace(th, set(v))) }
}

func (l *ledger) giveUp(th *contexts.Thread) error {
	if err := l.c.SendInPlace(th, func(*int) error { return errBroken }); !errors.Is(err, channels.ErrClosed) {
		return expectError(err, errBroken)
	}
	return nil
}

func (l *ledger) recv(th *contexts.Thread) error {
	v, err := l.c.Recv(th)
	return note(&l.received, v, err)
}

func (l *ledger) use(th *contexts.Thread) error {
	var v int
	err := l.c.RecvInPlace(th, get(&v))
	return note(&l.received, v, err)
}

func (l *ledger) first(th *contexts.Thread) error {
	_, v, err := channels.First(th, l.c)
	return note(&l.received, v, err)
}

func (l *ledger) close(th *contexts.Thread) error {
	l.c.Close(th)
	return nil
}

// all receives until it is told that there is no more.
func (l *ledger) all(th *contexts.Thread) error {
	got, err := collect(th, l.c)
	l.received = append(l.received, got...)
	return err
}

// balance checks that what was sent has been received or is still there.
func (l *ledger) balance(th *contexts.Thread) error {
	got := slices.Concat(l.received, drain(th, l.c))
	return testkit.Expect("what arrived", fmt.Sprint(slices.Sorted(slices.Values(got))), fmt.Sprint(slices.Sorted(slices.Values(l.sent))))
}

func impatient(a action) action {
	return func(th *contexts.Thread) error { return second(testkit.Impatiently(th, a)) }
}

func inTurn(actions ...action) action {
	return func(th *contexts.Thread) (err error) {
		for _, a := range actions {
			err = cmp.Or(err, a(th))
		}
		return err
	}
}

// A scene gives each thread's action.
type scene func(l *ledger) []action

func (threads scene) on(s shape) action {
	return func(th *contexts.Thread) error {
		l := &ledger{c: newChannel[int](s)}
		return cmp.Or(together(th, threads(l)...), l.balance(th))
	}
}

func TestEveryScheduleOfTwo(t *testing.T) {
	for name, threads := range map[string]scene{
		"stream":             func(l *ledger) []action { return []action{inTurn(l.send(1), l.send(2)), inTurn(l.recv, l.recv)} },
		"in place":           func(l *ledger) []action { return []action{inTurn(l.fill(1), l.send(2)), inTurn(l.use, l.recv)} },
		"first":              func(l *ledger) []action { return []action{l.send(1), l.first} },
		"first of a fill":    func(l *ledger) []action { return []action{inTurn(l.giveUp, l.fill(1)), l.first} },
		"first and close":    func(l *ledger) []action { return []action{l.close, l.first} },
		"close on a sender":  func(l *ledger) []action { return []action{inTurn(l.send(1), l.send(2)), inTurn(l.close, l.all)} },
		"close on a fill":    func(l *ledger) []action { return []action{l.fill(1), inTurn(l.close, l.all)} },
		"impatient sender":   func(l *ledger) []action { return []action{inTurn(l.send(1), impatient(l.send(2)), l.close), l.recv} },
		"impatient receiver": func(l *ledger) []action { return []action{l.send(1), inTurn(impatient(l.recv), l.close)} },
		"impatient first":    func(l *ledger) []action { return []action{l.send(1), inTurn(impatient(l.first), l.close)} },
	} {
		t.Run(name, func(t *testing.T) {
			each(t, []shape{{false, 0}, {false, 1}, {true, 1}}, func(t *testing.T, s shape) { exhaust(t, threads.on(s)) })
		})
	}
}

// A message that is still there when the receiver has been told ErrClosed is lost.
func TestClosingNeverOvertakesAMessage(t *testing.T) {
	each(t, allShapes, func(t *testing.T, s shape) {
		sample(t, func(th *contexts.Thread) error {
			l := &ledger{c: newChannel[int](s)}
			err := together(th, inTurn(l.fill(1), l.send(2), l.fill(3)), l.all, l.close)
			return cmp.Or(err, testkit.Expect("what arrived", fmt.Sprint(l.received), fmt.Sprint(l.sent)))
		})
	})
}

func TestSchedulesOfMany(t *testing.T) {
	for name, threads := range map[string]scene{
		"a cancelled receiver passes its turn on": func(l *ledger) []action {
			return []action{inTurn(l.send(1), l.send(2), l.close), impatient(l.recv), l.all, impatient(l.first)}
		},
		"a cancelled sender passes its turn on": func(l *ledger) []action {
			return []action{l.send(1), impatient(l.send(2)), l.fill(3), l.send(4), inTurn(l.recv, l.use, l.recv, l.close)}
		},
		"slots are given up and held out of order": func(l *ledger) []action {
			return []action{inTurn(l.giveUp, l.send(1)), l.fill(2), inTurn(l.giveUp, l.fill(3)), l.use, l.first, inTurn(l.use, l.close)}
		},
		"a slot that is given up makes room": func(l *ledger) []action {
			return []action{l.giveUp, inTurn(l.send(1), l.close), l.recv}
		},
		"a batch wakes every receiver": func(l *ledger) []action {
			batch := func(th *contexts.Thread) error {
				l.sent = []int{1, 2, 3}
				return second(l.c.SendBatch(th, l.sent))
			}
			return []action{batch, l.recv, l.use, l.first}
		},
	} {
		t.Run(name, func(t *testing.T) {
			each(t, []shape{{false, 0}, {false, 1}, {false, 3}}, func(t *testing.T, s shape) { sample(t, threads.on(s)) })
		})
	}
}

// Each caller takes exactly one message, though two senders may find it at once.
func TestExploredFirstOfSeveral(t *testing.T) {
	for _, slots := range [][2]int{{0, 0}, {0, 1}, {1, 1}} {
		sample(t, func(th *contexts.Thread) error {
			a, b := channels.New[int](slots[0]), channels.New[int](slots[1])
			sum := 0
			take := func(th *contexts.Thread) error {
				i, v, err := channels.First(th, a, nil, b, a)
				if err != nil {
					return err
				}
				sum += v
				return testkit.Expect("the message", v, 1+i%3)
			}
			insist := func(th *contexts.Thread) error {
				if ok, err := testkit.Impatiently(th, take); ok || err != nil {
					return err
				}
				return take(th)
			}
			err := together(th, take, insist,
				func(th *contexts.Thread) error { return a.Send(th, 1) },
				func(th *contexts.Thread) error { return b.SendInPlace(th, set(3)) })
			return cmp.Or(err, testkit.Expect("the sum", sum, 4))
		})
	}
}

func TestASearchFindsTwoSendersOnAOneToOneChannel(t *testing.T) {
	_, err := hwmodel.Explore(t.Context(), hwmodel.Search{Grace: testkit.Patience}, scene(func(l *ledger) []action {
		return []action{l.send(1), l.send(2)}
	}).on(shape{true, 2}))
	require.Error(t, err)
	require.Regexp(t, "two senders at once|data race", err.Error())
}

func TestExploredCommunicator(t *testing.T) {
	each(t, allShapes, func(t *testing.T, s shape) {
		// The message is changed as soon as its ticket allows.
		t.Run("in order", func(t *testing.T) {
			sample(t, func(th *contexts.Thread) error {
				l := &ledger{c: newChannel[int](s)}
				err := together(th, l.all, func(th *contexts.Thread) error {
					k, message := channels.NewCommunicator(th, 2), 1
					route := channels.NewRoute(k, l.c)
					ticket, err := route.Delegate(th, &message)
					err = cmp.Or(err, route.Send(th, 2), ticket.Wait(th))
					message = 3
					return cmp.Or(err, second(route.Delegate(th, &message)), k.Close(th), l.c.Send(th, 4), l.close(th))
				})
				return cmp.Or(err, testkit.Expect("what arrived", fmt.Sprint(l.received), "[1 2 3 4]"))
			})
		})
		// Whenever the communicator is cancelled, each ticket tells the truth, and no slot
		// stays held: the receiver would never end.
		t.Run("cancelled", func(t *testing.T) {
			sample(t, func(th *contexts.Thread) error {
				l := &ledger{c: newChannel[int](s)}
				err := together(th, l.all, inTurn(impatient(func(brief *contexts.Thread) error {
					th, k := brief.WithoutCancel(), channels.NewCommunicator(brief, 2)
					route, messages := channels.NewRoute(k, l.c), []int{1, 2, 3}
					var tickets []channels.Ticket
					for i := range messages {
						ticket, err := route.Delegate(th, &messages[i])
						if err != nil {
							break
						}
						tickets = append(tickets, ticket)
					}
					var lost error
					for i, ticket := range tickets {
						err := ticket.Wait(th)
						lost = cmp.Or(lost, err)
						if err = note(&l.sent, messages[i], err); err != nil {
							return err
						}
					}
					return expectError(k.Close(th), lost)
				}), l.close))
				return cmp.Or(err, testkit.Expect("what arrived", fmt.Sprint(l.received), fmt.Sprint(l.sent)))
			})
		})
	})
}

func TestEveryScheduleOfACommunicator(t *testing.T) {
	each(t, []shape{{false, 3}, {true, 3}}, func(t *testing.T, s shape) {
		exhaust(t, func(th *contexts.Thread) error {
			c, k := newChannel[int](s), channels.NewCommunicator(th, 1)
			err := cmp.Or(channels.NewRoute(k, c).Send(th, 1), c.Send(th, 2), k.Close(th))
			return cmp.Or(err, testkit.Expect("what arrived", fmt.Sprint(drain(th, c)), "[1 2]"))
		})
	})
}
