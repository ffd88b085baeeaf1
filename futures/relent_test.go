package futures_test

import (
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/futures"
	"github.com/sparcle/sparcle/internal/testkit"
)

// A thread that keeps forking and joining gives up its turn itself, in place of a takeover.
// These show that whatever a takeover would let run still does.

// forkUntil never waits, as long as nobody steals from it.
func forkUntil(th *contexts.Thread, fork func(*contexts.Thread, job, job) error, done *atomic.Bool) (err error) {
	for err == nil && !done.Load() {
		err = fork(th, returning(0, nil), returning(0, nil))
	}
	return err
}

func TestForkingThreadLetsOthersRun(t *testing.T) {
	starts := map[string]func(*contexts.Pool, *contexts.Thread, job){
		"thread":       func(_ *contexts.Pool, th *contexts.Thread, fn job) { th.Go(discarding(fn)) },
		"lazy task":    func(_ *contexts.Pool, th *contexts.Thread, fn job) { futures.Go(th, fn) },
		"from outside": func(p *contexts.Pool, _ *contexts.Thread, fn job) { futures.Submit(background, p, fn) },
	}
	for name, fork := range forks {
		for kind, start := range starts {
			t.Run(name+","+kind, func(t *testing.T) {
				p := testkit.Pool(t, contexts.Config{Processors: 1, Contexts: 2})
				var done atomic.Bool
				require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
					start(p, th, func(*contexts.Thread) (int, error) { done.Store(true); return 0, nil })
					return forkUntil(th, fork, &done)
				}))
			})
		}
	}
}

func discarding(fn job) func(*contexts.Thread) error {
	return func(th *contexts.Thread) error {
		_, err := fn(th)
		return err
	}
}

// If the holder were unloaded, those that want its lock would take every context.
func TestThreadThatRelentsKeepsItsContext(t *testing.T) {
	p := testkit.Pool(t, contexts.Config{Processors: 1, Contexts: 2})
	var (
		mu     sync.Mutex
		wanted atomic.Bool
	)
	require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
		mu.Lock()
		defer mu.Unlock()
		for range 4 {
			th.Go(func(*contexts.Thread) error {
				wanted.Store(true)
				mu.Lock()
				defer mu.Unlock()
				return nil
			})
		}
		return forkUntil(th, forks["Go"], &wanted)
	}))
}

func TestForkingThreadLetsItsProcessorHelpOneThatIsStuck(t *testing.T) {
	p := testkit.Pool(t, contexts.Config{Processors: 2, Contexts: 2})
	var (
		forking, done atomic.Bool
		stuck         atomic.Int32
	)
	freed := make(chan struct{})
	require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
		th.GoOn(0, func(th *contexts.Thread) error {
			forking.Store(true)
			return forkUntil(th, forks["Go"], &done)
		})
		for range 2 {
			th.GoOn(1, func(th *contexts.Thread) error {
				if stuck.Add(1) == 2 {
					testkit.Eventually(t, "the other processor is busy", forking.Load)
					th.Go(func(*contexts.Thread) error {
						done.Store(true)
						close(freed)
						return nil
					})
				}
				<-freed
				return nil
			})
		}
		return nil
	}))
}

// joinUntil forks without allocating, since a pause for the collector brings on a takeover.
func joinUntil(th *contexts.Thread, done *atomic.Bool) (err error) {
	same := func(_ *contexts.Thread, n int) (int, error) { return n, nil }
	for err == nil && !done.Load() {
		_, _, err = futures.Join(th, same, 0, 0)
	}
	return err
}

func TestWorkBehindRelentingThreadsGoesToAFreeContext(t *testing.T) {
	p := testkit.Pool(t, contexts.Config{Processors: 2, Contexts: 2})
	var (
		held, done atomic.Bool
		forking    atomic.Int32
	)
	freed := make(chan struct{})
	defer close(freed)
	defer done.Store(true)
	g := p.NewGroup(background)
	g.Go(func(th *contexts.Thread) error {
		th.GoOn(0, func(*contexts.Thread) error { held.Store(true); <-freed; return nil })
		return nil
	})
	testkit.Eventually(t, "processor 0 is held", held.Load)
	g.Go(func(th *contexts.Thread) error {
		for range 2 {
			th.GoOn(1, func(th *contexts.Thread) error {
				if forking.Add(1) == 2 {
					th.Go(func(*contexts.Thread) error { done.Store(true); return nil })
				}
				return joinUntil(th, &done)
			})
		}
		return nil
	})
	testkit.Eventually(t, "the thread has run", done.Load)
	freed <- struct{}{}
	require.NoError(t, g.Wait(nil))
}

func TestShortThreadsDoNotTakeTurnsWithAForkingOne(t *testing.T) {
	const n = 2000
	p := testkit.Pool(t, contexts.Config{Processors: 1, Contexts: 4})
	var (
		done atomic.Bool
		ran  atomic.Int32
	)
	require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
		for range n {
			th.Go(func(*contexts.Thread) error {
				done.CompareAndSwap(false, ran.Add(1) == n)
				return nil
			})
		}
		return joinUntil(th, &done)
	}))
	require.Less(t, p.Stats().Switches, uint64(n/2))
}

func TestLazyTaskOfARelentingThreadRunsBesideAStreamOfThreads(t *testing.T) {
	p := testkit.Pool(t, contexts.Config{Processors: 1, Contexts: 4})
	var (
		done  atomic.Bool
		relay func(*contexts.Thread) error
	)
	defer done.Store(true)
	relay = func(th *contexts.Thread) error {
		if !done.Load() {
			th.Go(relay)
		}
		return nil
	}
	g := p.NewGroup(background)
	g.Go(func(th *contexts.Thread) error {
		futures.Go(th, func(*contexts.Thread) (int, error) { done.Store(true); return 0, nil })
		th.Go(relay)
		return joinUntil(th, &done)
	})
	testkit.Eventually(t, "the task has run", done.Load)
	require.NoError(t, g.Wait(nil))
}
