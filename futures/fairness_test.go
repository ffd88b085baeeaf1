package futures_test

import (
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/futures"
	"github.com/sparcle/sparcle/internal/testkit"
)

// fairTurns is far more turns than anything runnable should have to wait for. These tests count
// turns because a pause of the process brings on a takeover, which would end the starvation.
const fairTurns = 1000

// Each yielder is loaded in the second context, in place of the other.
func TestYieldersDoNotSkipALowerContext(t *testing.T) {
	for _, policy := range testkit.Policies() {
		t.Run(policy.String(), func(t *testing.T) {
			p := testkit.Pool(t, contexts.Config{Processors: 1, Contexts: 2, Wait: policy})
			var (
				gate  contexts.Word
				done  atomic.Bool
				turns atomic.Int32
			)
			yielder := func(th *contexts.Thread) error {
				for !done.Load() && turns.Add(1) < fairTurns {
					th.Yield()
				}
				return nil
			}
			require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
				defer done.Store(true)
				th.Go(func(th *contexts.Thread) error {
					th.Go(yielder)
					gate.Store(th, 1)
					return yielder(th)
				})
				return testkit.Await(th, &gate, 1)
			}))
			require.Less(t, int(turns.Load()), fairTurns)
		})
	}
}

func TestLazyTasksOfALowerContextDoNotStarveThoseOfAHigher(t *testing.T) {
	var (
		done  atomic.Bool
		turns int
	)
	require.NoError(t, run(t, 1, 4, func(th *contexts.Thread) error {
		th.Go(func(th *contexts.Thread) error {
			futures.Go(th, func(*contexts.Thread) (int, error) { done.Store(true); return 0, nil })
			for !done.Load() {
				th.Yield()
			}
			return nil
		})
		for ; !done.Load() && turns < fairTurns; turns++ {
			futures.Go(th, returning(0, nil))
			futures.Go(th, returning(0, nil))
			th.Yield()
		}
		return nil
	}))
	require.Less(t, turns, fairTurns)
}

// A future that leaves its deque, and is then run by Get, stays in the queue as a stale task.
func TestStaleTasksDoNotPileUpAheadOfALiveOne(t *testing.T) {
	var (
		done  atomic.Bool
		turns int
	)
	require.NoError(t, run(t, 1, 1, func(th *contexts.Thread) (err error) {
		th.Go(func(th *contexts.Thread) error {
			for !done.Load() {
				th.Yield()
			}
			return nil
		})
		for n := 0; err == nil && n < 10*fairTurns; n++ {
			f := futures.Go(th, returning(0, nil))
			th.Yield()
			_, err = f.Get(th)
		}
		futures.Go(th, func(*contexts.Thread) (int, error) { done.Store(true); return 0, nil })
		for ; !done.Load(); turns++ {
			th.Yield()
		}
		return err
	}))
	require.Less(t, turns, fairTurns)
}
