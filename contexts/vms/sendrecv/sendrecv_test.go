package sendrecv

import (
	"cmp"
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// Party 0 takes from-to messages in an order of its own, and of-type ones as they come.
func TestEveryMessageArrivesOnce(t *testing.T) {
	const senders = 4
	rounds := testkit.Scaled(30)
	testkit.EachCrowd(t, func(t *testing.T, c testkit.Crowd) {
		x := New[int](func(party int) int { return party })
		require.NoError(t, x.SetPolicy(c.Policy))
		require.NoError(t, c.Run(1+senders, func(th *contexts.Thread, me int) (err error) {
			for round := range rounds {
				if me > 0 {
					err = cmp.Or(err, x.Send(th, me, 0, round*me), x.SendOfType(th, me, 0, me%2, me))
				} else {
					var sums [2]int
					for from := senders; from > 0; from-- {
						v, failed := x.Recv(th, from, 0)
						err = cmp.Or(err, failed, testkit.Expect("the message", v, round*from))
					}
					for k := range senders {
						v, failed := x.RecvOfType(th, 0, k%2)
						sums[k%2], err = sums[k%2]+v, cmp.Or(err, failed)
					}
					err = cmp.Or(err, testkit.Expect("the sums by tag", sums, [2]int{2 + 4, 1 + 3}))
				}
				if n := th.Processors(); n > 0 {
					err = cmp.Or(err, testkit.Expect("the processor", th.Processor(), me%n))
				}
			}
			return err
		}))
	})
}

// Calls come one after another in virtual time, and those that find no partner time out.
func TestCallsPairOffInOrder(t *testing.T) {
	type call struct {
		Sends, Typed bool
		Label, To    int
	}
	testkit.Property(t, func(t *rapid.T) {
		calls := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) call {
			bits := rapid.IntRange(0, 15).Draw(t, "call")
			return call{bits&1 != 0, bits&2 != 0, bits >> 2 & 1, bits >> 3}
		}), 0, 24).Draw(t, "calls")
		want, got := make([]int, len(calls)), make([]int, len(calls)) // 1 + the sender's place, or 0
		for i, c := range calls {
			c.Sends = !c.Sends
			for k := range i {
				if want[k] == 0 && calls[k] == c {
					sender := map[bool]int{true: k, false: i}[c.Sends]
					want[i], want[k] = 1+sender, 1+sender
					break
				}
			}
		}

		x := New[int](nil)
		m, err := hwmodel.New(hwmodel.Config{Memory: hwmodel.Ideal})
		require.NoError(t, err)
		require.NoError(t, testkit.Threads(m).Run(len(calls), func(th *contexts.Thread, i int) error {
			_ = th.Sleep(time.Duration(i) * time.Millisecond)
			th, cancel := th.WithTimeout(time.Second)
			defer cancel()
			var err error
			c, v := calls[i], 1+i
			switch {
			case c.Sends && c.Typed:
				err = x.SendOfType(th, i, c.To, c.Label, v)
			case c.Sends:
				err = x.Send(th, c.Label, c.To, v)
			case c.Typed:
				v, err = x.RecvOfType(th, c.To, c.Label)
			default:
				v, err = x.Recv(th, c.Label, c.To)
			}
			if err != nil {
				return testkit.Expect("the error", err, context.DeadlineExceeded)
			}
			got[i] = v
			return nil
		}))
		require.Equal(t, want, got)
	})
}

// A message is received exactly if its send succeeds, and then the two sides are tied.
func TestExploredCancellation(t *testing.T) {
	testkit.Exhaust(t, func(th *contexts.Thread, threads int) error {
		x, data := New[int](nil), contexts.NewArray[int](threads, contexts.FirstTouch)
		var sent, received contexts.Var[int]
		err := testkit.Parallel(th, threads, func(th *contexts.Thread, me int) error {
			data.Store(th, me, 1)
			_, err := testkit.Impatiently(th, func(th *contexts.Thread) (err error) {
				other, outcome, sender := 0, &sent, me
				if me > 0 {
					err = x.SendOfType(th, me, 0, 7, me)
				} else {
					other, err = x.RecvOfType(th, 0, 7)
					outcome, sender = &received, other
				}
				if err != nil {
					return err
				}
				outcome.Store(th, sender)
				return testkit.Expect("the other's write", data.Load(th, other), 1)
			})
			return err
		})
		return cmp.Or(err, testkit.Expect("the message received", received.Load(th), sent.Load(th)))
	})
}

func TestAddressesAreForgotten(t *testing.T) {
	const tags = 2 * maxIdleLines
	x := New[int](nil)
	m := testkit.Machine(t, hwmodel.Config{Memory: hwmodel.Ideal})
	require.NoError(t, testkit.Threads(m).Run(2, func(th *contexts.Thread, me int) (err error) {
		for tag := 0; tag < tags && err == nil; tag++ {
			if me == 0 {
				err = x.SendOfType(th, 0, 1, tag, 0)
			} else if _, err = x.RecvOfType(th, 1, tag); err == nil {
				_, err = testkit.Impatiently(th, func(th *contexts.Thread) error { return x.Send(th, 1, tag, 0) })
			}
		}
		return err
	}))
	require.LessOrEqual(t, len(x.lines), maxIdleLines)
}
