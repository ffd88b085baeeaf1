package contexts_test

import (
	"context"
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/waitalg"
)

// These tests have more waiters than contexts, so that by default some are polled without
// one. Nobody signals those.

// fillLobby starts n threads that wait for the gate and then call fn, and a last one that
// calls then. If bound, all are on processor 0.
func fillLobby(th *contexts.Thread, n int, bound bool, gate *contexts.Word, fn func(), then func(*contexts.Thread) error) {
	start := th.Go
	if bound {
		start = func(fn func(*contexts.Thread) error) { th.GoOn(0, fn) }
	}
	for range n {
		start(func(th *contexts.Thread) error {
			defer fn()
			return testkit.Await(th, gate, 1)
		})
	}
	start(then)
}

func eachLobby(t *testing.T, fn func(t *testing.T, p *contexts.Pool, n int, bound bool)) {
	t.Helper()
	for _, processors := range []int{1, 2} {
		for _, n := range []int{3, 12, 300} {
			for _, bound := range []bool{false, true} {
				t.Run(fmt.Sprintf("%d processors,%d waiters,bound=%t", processors, n, bound), func(t *testing.T) {
					fn(t, testkit.Pool(t, contexts.Config{Processors: processors, Contexts: 2}), n, bound)
				})
			}
		}
	}
}

func TestOnlyTheDefaultPolicyPollsWaitersThatHaveNoContext(t *testing.T) {
	polled := regexp.MustCompile(`(?m)switch-spinning in [^,]*$`)
	for _, policy := range testkit.Policies() {
		p := testkit.Pool(t, contexts.Config{Processors: 1, Contexts: 2, Wait: policy})
		found := false
		for range 10 { // the watchdog may have blocked them
			var (
				gate contexts.Word
				dump strings.Builder
			)
			require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
				fillLobby(th, 8, true, &gate, func() {}, func(th *contexts.Thread) error {
					defer gate.Store(th, 1)
					return p.Dump(&dump)
				})
				return nil
			}))
			found = found || polled.MatchString(dump.String())
		}
		assert.Equal(t, policy == waitalg.Policy{}, found, "%v", policy)
	}
}

func TestLobbyIsNotLeftBehindALongTurn(t *testing.T) {
	eachLobby(t, func(t *testing.T, p *contexts.Pool, n int, bound bool) {
		var (
			gate   contexts.Word
			passed atomic.Int64
		)
		require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
			fillLobby(th, n, bound, &gate, func() { passed.Add(1) }, func(th *contexts.Thread) error {
				for gate.Store(th, 1); passed.Load() < int64(n); {
					runtime.Gosched()
				}
				return nil
			})
			return nil
		}))
	})
}

func TestProcessorParksWithALobbyAndWakesForIt(t *testing.T) {
	eachLobby(t, func(t *testing.T, p *contexts.Pool, n int, bound bool) {
		for _, want := range []error{nil, context.Canceled} {
			var (
				gate contexts.Word
				full atomic.Bool
			)
			ctx, cancel := context.WithCancel(background)
			g := p.NewGroup(ctx)
			g.Go(func(th *contexts.Thread) error {
				fillLobby(th, n, bound, &gate, func() {}, func(*contexts.Thread) error {
					full.Store(true)
					return nil
				})
				return nil
			})
			testkit.Eventually(t, "processor 0 parks", func() bool {
				var dump strings.Builder
				return full.Load() && p.Dump(&dump) == nil && strings.HasPrefix(dump.String(), "processor 0: parked")
			})
			if want == nil {
				gate.Store(nil, 1)
			} else {
				cancel()
			}
			assert.Equal(t, want, g.Wait(nil))
			cancel()
		}
	})
}

func TestStreamOfNewThreadsDoesNotStarveTheLobby(t *testing.T) {
	eachLobby(t, func(t *testing.T, p *contexts.Pool, n int, bound bool) {
		var (
			gate   contexts.Word
			passed atomic.Int64
			relay  func(*contexts.Thread) error
		)
		relay = func(th *contexts.Thread) error {
			if gate.Store(th, 1); passed.Load() < int64(n) {
				th.GoOn(0, relay)
			}
			return nil
		}
		require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
			fillLobby(th, n, bound, &gate, func() { passed.Add(1) }, relay)
			return nil
		}))
	})
}

func TestBusyLobbyDoesNotStarveNewThreads(t *testing.T) {
	const ring = 12
	p := testkit.Pool(t, contexts.Config{Processors: 1, Contexts: 2})
	var turn contexts.Word
	ctx, cancel := context.WithCancel(background)
	defer cancel()
	g := p.NewGroup(ctx)
	for i := range uint64(ring) {
		g.Go(func(th *contexts.Thread) (err error) {
			for next := i; err == nil; next += ring {
				if err = testkit.Await(th, &turn, next); err == nil {
					turn.Add(th, 1)
					err = ctx.Err()
				}
			}
			return err
		})
	}
	testkit.Eventually(t, "the ring turns", func() bool { return turn.Load(nil) > 10*ring })
	require.NoError(t, p.Run(background, nothing))
	cancel()
	require.ErrorIs(t, g.Wait(nil), context.Canceled)
}
