package channels_test

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/channels"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
)

type senderFunc[T any] func(*contexts.Thread, T) error

func (f senderFunc[T]) Send(th *contexts.Thread, v T) error { return f(th, v) }

func routeTo[T any](k *channels.Communicator, fn senderFunc[T]) *channels.Route[T] {
	return channels.NewRoute(k, fn)
}

func TestDelegatedSendsKeepTheirOrderAcrossRoutes(t *testing.T) {
	const n = 16
	turn := 0
	testkit.EachCrowd(t, func(t *testing.T, crowd testkit.Crowd) {
		turn++
		c, depth := newChannel[int](allShapes[turn%len(allShapes)]), 1+turn%4
		var got, log []int
		require.NoError(t, crowd.Run(2, func(th *contexts.Thread, id int) (err error) {
			if id == 1 {
				got, err = collect(th, c)
				return err
			}
			defer c.Close(th)
			k := channels.NewCommunicator(th, depth)
			logger := func(_ *contexts.Thread, v int) error { log = append(log, v); return nil }
			out, odd, even := channels.NewRoute(k, c), routeTo(k, logger), routeTo(k, logger)
			err = k.SetPolicy(crowd.Policy)
			var (
				ticket  channels.Ticket
				message int
			)
			for i := 0; i < n && err == nil; i += 2 {
				err = cmp.Or(ticket.Wait(th), even.Send(th, i), out.Send(th, i), odd.Send(th, i+1))
				if message = i + 1; err == nil {
					ticket, err = out.Delegate(th, &message)
				}
			}
			return errors.Join(err, k.Close(th))
		}))
		assert.Equal(t, sequence(0, n), got)
		assert.Equal(t, sequence(0, n), log)
	})
}

func TestTheCommunicatorIsOnTheNeighbor(t *testing.T) {
	for _, r := range []contexts.Runner{testkit.Machine(t, hwmodel.Config{Processors: 9}), testkit.Pool(t, contexts.Config{Processors: 3})} {
		require.NoError(t, r.Run(t.Context(), func(th *contexts.Thread) error {
			th.GoOn(1, func(th *contexts.Thread) error {
				k := channels.NewCommunicator(th, 1)
				route := routeTo(k, func(th *contexts.Thread, want int) error {
					return testkit.Expect("the processor", th.Processor(), want)
				})
				return errors.Join(route.Send(th, th.Neighbor()), k.Close(th))
			})
			return nil
		}))
	}
}

func TestTheWorkerWaitsAtTheBound(t *testing.T) {
	// ahead returns how many sends can be delegated before one has to wait.
	ahead := func(th *contexts.Thread, route *channels.Route[int]) (n int) {
		for testkit.Briefly(th, time.Millisecond, func(th *contexts.Thread) error { return route.Send(th, n) }) == nil {
			n++
		}
		return n
	}
	each(t, buffered, func(t *testing.T, s shape) {
		simulate(t, func(th *contexts.Thread) error {
			c, k := newChannel[int](s), channels.NewCommunicator(th, 10)
			// The communicator is held up, so none of the messages is in the channel yet.
			gate := channels.New[int](0)
			assert.NoError(t, channels.NewRoute(k, gate).Send(th, 0))
			assert.Equal(t, s.asynchrony, ahead(th, channels.NewRoute(k, c)), "the channel's asynchrony")
			assert.Equal(t, 9-s.asynchrony, ahead(th, channels.NewRoute(k, channels.New[int](10))), "the depth")
			_, ok, _ := c.TryRecv(th)
			assert.False(t, ok)
			c.Close(th)
			err := cmp.Or(second(gate.Recv(th)), k.Close(th))
			assert.Equal(t, sequence(0, s.asynchrony), drain(th, c))
			return err
		})
	})
}

func TestATicketIsDoneWhenItsSendIs(t *testing.T) {
	simulate(t, func(th *contexts.Thread) error {
		c, k, message := channels.New[int](0), channels.NewCommunicator(th, 1), 7
		route := channels.NewRoute(k, c)
		ticket, err := route.Delegate(th, &message)
		assert.ErrorIs(t, testkit.Briefly(th, time.Millisecond, ticket.Wait), context.DeadlineExceeded)
		assert.False(t, ticket.IsDone(th))
		err = cmp.Or(err, second(c.Recv(th)), ticket.Wait(th))
		assert.True(t, ticket.IsDone(th))
		assert.True(t, channels.Ticket{}.IsDone(th))
		return cmp.Or(err, k.Close(th), k.Close(th), ticket.Wait(th), expectError(route.Send(th, 1), channels.ErrClosed))
	})
}

func TestAFailedSendFailsItsRouteAlone(t *testing.T) {
	simulate(t, func(th *contexts.Thread) error {
		k, c, tried := channels.NewCommunicator(th, 8), channels.New[int](2), []int(nil)
		bad := routeTo(k, func(th *contexts.Thread, v int) error {
			rest(th)
			tried = append(tried, v)
			return []error{nil, errBroken, nil}[v]
		})
		var tickets [3]channels.Ticket
		for i := range tickets {
			tickets[i], _ = bad.Delegate(th, &i)
		}
		assert.NoError(t, channels.NewRoute(k, c).Send(th, 5))
		assert.ErrorIs(t, tickets[2].Wait(th), errBroken)
		assert.ErrorIs(t, tickets[1].Wait(th), errBroken)
		assert.NoError(t, tickets[0].Wait(th))
		assert.ErrorIs(t, bad.Send(th, 0), errBroken)

		closed := channels.New[int](0)
		closed.Close(th)
		assert.NoError(t, channels.NewRoute(k, closed).Send(th, 1))
		err := k.Close(th)
		assert.ErrorIs(t, err, errBroken)
		assert.ErrorIs(t, err, channels.ErrClosed)
		assert.Equal(t, []int{0, 1}, tried)
		assert.Equal(t, []int{5}, drain(th, c))
		return nil
	})
}

func TestAnErrorAfterACancelledCloseFailsTheGroup(t *testing.T) {
	for _, closesAgain := range []bool{false, true} {
		err := testkit.Machine(t, hwmodel.Config{}).Run(t.Context(), func(th *contexts.Thread) error {
			k := channels.NewCommunicator(th, 1)
			assert.NoError(t, routeTo(k, func(th *contexts.Thread, _ int) error { rest(th); return errBroken }).Send(th, 1))
			assert.ErrorIs(t, testkit.Briefly(th, time.Millisecond, k.Close), context.DeadlineExceeded)
			if closesAgain {
				assert.ErrorIs(t, k.Close(th), errBroken)
			}
			return nil
		})
		assert.Equal(t, !closesAgain, errors.Is(err, errBroken), err)
	}
}

func TestAFailedWorkerNeedNotClose(t *testing.T) {
	err := testkit.Pool(t, contexts.Config{}).Run(t.Context(), func(th *contexts.Thread) error {
		return cmp.Or(channels.NewRoute(channels.NewCommunicator(th, 1), channels.New[int](0)).Send(th, 1), errBroken)
	})
	assert.Equal(t, errBroken, err)
}

func explode(*contexts.Thread, int) error { panic("broken") }

func TestACrashInASendIsNeverLost(t *testing.T) {
	for want, crash := range map[string]senderFunc[int]{
		"channels_test.explode": explode,
		"Goexit":                func(*contexts.Thread, int) error { runtime.Goexit(); return nil },
	} {
		// The worker waits for an answer that will not come.
		for _, r := range []contexts.Runner{testkit.Pool(t, contexts.Config{}), testkit.Machine(t, hwmodel.Config{})} {
			assert.ErrorContains(t, r.Run(t.Context(), func(th *contexts.Thread) error {
				return cmp.Or(routeTo(channels.NewCommunicator(th, 1), crash).Send(th, 1), testkit.Forever(th))
			}), want)
		}

		k, gate, c, message := channels.NewCommunicator(nil, 3), channels.New[int](0), channels.New[int](2), 1
		require.NoError(t, cmp.Or(channels.NewRoute(k, gate).Send(nil, 0), routeTo(k, crash).Send(nil, 1)))
		route := channels.NewRoute(k, c)
		behind, err := route.Delegate(nil, &message)
		require.NoError(t, cmp.Or(err, second(gate.Recv(nil))))
		assert.ErrorContains(t, behind.Wait(nil), want)
		assert.ErrorContains(t, channels.NewRoute(k, c).Send(nil, 2), want)
		assert.ErrorContains(t, k.Close(nil), want)
		assert.Empty(t, drain(nil, c))
	}
}

// Nobody may ever come to make room.
func TestAStoppedCommunicatorRefusesWithoutWaitingForASlot(t *testing.T) {
	full := channels.New[int](1)
	require.NoError(t, full.Send(nil, 0))

	k, message := channels.NewCommunicator(nil, 1), 1
	ticket, err := routeTo(k, explode).Delegate(nil, &message)
	require.ErrorContains(t, cmp.Or(err, ticket.Wait(nil)), "broken")
	assert.ErrorContains(t, testkit.Briefly(nil, testkit.Patience/20, func(th *contexts.Thread) error {
		return channels.NewRoute(k, full).Send(th, 1)
	}), "broken")
	assert.ErrorContains(t, k.Close(nil), "broken")

	simulate(t, func(th *contexts.Thread) error {
		k := channels.NewCommunicator(testkit.Cancelled(th), 1)
		rest(th)
		return cmp.Or(expectError(channels.NewRoute(k, full).Send(th, 1), context.Canceled), k.Close(th))
	})
}

// The worker has the group's only place, and keeps it until its communicator has ended.
func TestACommunicatorNeedsNoPlaceInALimitedGroup(t *testing.T) {
	for _, r := range []contexts.Runner{testkit.Machine(t, hwmodel.Config{}), testkit.Pool(t, contexts.Config{})} {
		c := channels.New[int](2)
		require.NoError(t, r.Run(t.Context(), func(th *contexts.Thread) error {
			g := th.NewGroup()
			g.SetLimit(1)
			for v := range 2 {
				g.Go(func(th *contexts.Thread) error {
					k := channels.NewCommunicator(th, 1)
					return errors.Join(channels.NewRoute(k, c).Send(th, v), k.Close(th))
				})
			}
			return g.Wait(th)
		}))
		assert.Equal(t, sequence(0, 2), drain(nil, c))
	}
}

func TestACommunicatorMadeInsideBlockingIsOfTheGroup(t *testing.T) {
	testkit.EachRunner(t, func(t *testing.T, r contexts.Runner) {
		err := r.Run(t.Context(), func(th *contexts.Thread) error {
			var k *channels.Communicator
			th.Blocking(func() { k = channels.NewCommunicator(th, 1) })
			return cmp.Or(routeTo(k, explode).Send(th, 1), testkit.Forever(th))
		})
		require.ErrorContains(t, err, "panic: broken")
	})
}
