package conformance_test

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/channels"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/futures"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/locks"
)

// With a limit, Close also finds callers that are blocked in Go.
func TestGoRacesClose(t *testing.T) {
	const submitters, each = 3, 10
	for round := range testkit.Scaled(200) {
		p, err := contexts.NewPool(contexts.Config{Processors: 2})
		require.NoError(t, err)
		g := p.NewGroup(t.Context())
		if round%2 == 0 {
			g.SetLimit(1)
		}
		var (
			runs  [submitters * each]atomic.Int64
			total atomic.Int64
			wg    sync.WaitGroup
		)
		for s := range submitters {
			wg.Go(func() {
				for i := range each {
					g.Go(func(thread) error { runs[s*each+i].Add(1); total.Add(1); return nil })
					runtime.Gosched()
				}
			})
		}
		for range round % 13 {
			runtime.Gosched()
		}
		require.NoError(t, p.Close())
		atClose := total.Load()
		wg.Wait()
		if err := g.Wait(nil); atClose == submitters*each {
			require.NoError(t, err)
		} else {
			require.ErrorIs(t, err, contexts.ErrClosed)
		}
		require.Equal(t, atClose, total.Load(), "a task ran after Close")
		for i := range runs {
			require.LessOrEqual(t, runs[i].Load(), int64(1))
		}
	}
}

func TestCancellationResolvesEveryDelegatedSend(t *testing.T) {
	testkit.EachCrowd(t, func(t *testing.T, c testkit.Crowd) {
		require.NoError(t, c.Run(1, func(th thread, _ int) error {
			brief, cancel := th.WithTimeout(time.Hour)
			defer cancel()
			var tickets [4]channels.Ticket
			k := channels.NewCommunicator(brief, len(tickets))
			route := channels.NewRoute(k, channels.New[int](0))
			for i := range tickets {
				var err error
				tickets[i], err = route.Delegate(th, new(i))
				assert.NoError(t, err)
			}
			cancel()
			for _, ticket := range tickets {
				assert.ErrorIs(t, ticket.Wait(th), context.Canceled)
			}
			assert.ErrorIs(t, k.Close(th), context.Canceled)
			return nil
		}))
	})
}

// A waiter that ran one of the other tasks would wait for the lock that it holds.
func TestAWaiterWithALockRunsNoUnrelatedWork(t *testing.T) {
	const others = 5
	nap := func(th thread) (int, error) { return 0, th.Sleep(50 * time.Microsecond) }
	// Each starts its work, lets offer queue other work on top, and waits.
	for name, join := range map[string]func(th thread, offer func()) error{
		"All": func(th thread, offer func()) error {
			f, g := futures.Go(th, nap), futures.Go(th, nap)
			offer()
			return errOf(futures.All(th, f, g))
		},
		"First": func(th thread, offer func()) error {
			f, g := futures.Go(th, nap), futures.Go(th, nap)
			offer()
			_, _, err := futures.First(th, f, g)
			return err
		},
		"Group.Wait": func(th thread, offer func()) error {
			g := th.NewGroup()
			g.Go(func(th thread) error { return errOf(nap(th)) })
			offer()
			return g.Wait(th)
		},
	} {
		t.Run(name, func(t *testing.T) {
			testkit.EachRunner(t, func(t *testing.T, r contexts.Runner) {
				var (
					m   locks.Mutex
					ran int
				)
				require.NoError(t, r.Run(t.Context(), func(th thread) error {
					m.Lock(th)
					defer m.Unlock(th)
					offer := func() {
						for range others {
							futures.Go(th, func(th thread) (int, error) {
								m.Lock(th)
								defer m.Unlock(th)
								ran++
								return 0, nil
							})
						}
					}
					offer()
					return errors.Join(join(th, offer), testkit.Expect("the tasks that have had the lock", ran, 0))
				}))
				assert.Equal(t, 2*others, ran)
			})
		})
	}
}
