package contexts_test

import (
	"context"
	"math"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/futures"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/spin"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/waitalg"
)

func TestBadConfigNamesTheField(t *testing.T) {
	for field, configs := range map[string][]contexts.Config{
		"Config.Processors": {{Processors: -1}, {Processors: 4097}},
		"Config.Contexts":   {{Contexts: -1}, {Contexts: 33}},
		"Config.Wait":       {{Wait: waitalg.TwoPhase(waitalg.Spin, math.NaN())}, {Wait: waitalg.Always(9)}},
	} {
		for _, c := range configs {
			_, err := contexts.NewPool(c)
			assert.ErrorContains(t, err, field)
		}
	}
	require.NoError(t, testkit.Pool(t, contexts.Config{Contexts: 32}).Run(background, func(th *contexts.Thread) error {
		assert.Equal(t, runtime.GOMAXPROCS(0), th.Processors())
		var arrived contexts.Word
		return testkit.Parallel(th, 100, func(th *contexts.Thread, _ int) error {
			arrived.Add(th, 1)
			return testkit.Await(th, &arrived, 100)
		})
	}))
}

func TestSubmitRacesClose(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	for round := range 100 {
		p, err := contexts.NewPool(contexts.Config{Processors: 2})
		require.NoError(t, err)
		var ran, accepted atomic.Int64
		task := func(*contexts.Thread) error { ran.Add(1); return nil }
		shared := p.NewGroup(background)
		var wg sync.WaitGroup
		for i := range 4 {
			wg.Go(func() {
				for range 20 {
					if i%2 == 0 {
						if shared.TryGo(task) {
							accepted.Add(1)
						}
					} else if err := p.Run(background, task); err == nil {
						accepted.Add(1)
					} else {
						assert.ErrorIs(t, err, contexts.ErrClosed)
					}
				}
			})
		}
		for range round % 10 {
			runtime.Gosched()
		}
		wg.Go(func() { assert.NoError(t, p.Close()) })
		require.NoError(t, p.Close())
		atClose := ran.Load()
		wg.Wait()
		require.Equal(t, accepted.Load(), atClose)
		require.Equal(t, atClose, ran.Load())
		shared.Go(task)
		require.ErrorIs(t, shared.Wait(nil), contexts.ErrClosed)
	}
}

func TestCloseWaitsForWorkAndWhatItSpawns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // which also fails if a goroutine is left
		p, err := contexts.NewPool(contexts.Config{Processors: 2})
		require.NoError(t, err)
		var ran atomic.Int64
		p.NewGroup(background).Go(func(th *contexts.Thread) error {
			assert.NoError(t, th.Sleep(time.Hour))
			return testkit.Parallel(th, 200, func(th *contexts.Thread, _ int) error {
				defer ran.Add(1)
				return th.Sleep(time.Hour)
			})
		})
		require.NoError(t, p.Close())
		assert.EqualValues(t, 200, ran.Load())
	})
}

func TestTwoClosesWaitForASleepingThread(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, err := contexts.NewPool(contexts.Config{Processors: 1})
		require.NoError(t, err)
		var ended atomic.Bool
		p.NewGroup(background).Go(func(th *contexts.Thread) error {
			defer ended.Store(true)
			return th.Sleep(time.Hour)
		})
		var wg sync.WaitGroup
		for range 2 {
			wg.Go(func() {
				assert.NoError(t, p.Close())
				assert.True(t, ended.Load())
			})
		}
		wg.Wait()
	})
}

func TestCloseReportsAPanicThatNobodySaw(t *testing.T) {
	p, err := contexts.NewPool(contexts.Config{})
	require.NoError(t, err)
	require.Error(t, p.Run(background, func(*contexts.Thread) error { panic("seen") }))
	p.NewGroup(background).Go(func(*contexts.Thread) error { return errBoom })
	p.NewGroup(background).Go(func(*contexts.Thread) error { panic("unseen") })
	var panicked *contexts.PanicError
	require.ErrorAs(t, p.Close(), &panicked)
	assert.Equal(t, "unseen", panicked.Value)
}

// A year passes in a bubble only if nothing spins, and passes quickly only if
// nothing ticks.
func TestIdlePoolAndLongWaitsUseNoCPU(t *testing.T) {
	const year = 365 * 24 * time.Hour
	synctest.Test(t, func(t *testing.T) {
		p, err := contexts.NewPool(contexts.Config{Processors: 3})
		require.NoError(t, err)
		time.Sleep(year)
		var gate contexts.Word
		g := p.NewGroup(background)
		for range 300 {
			g.Go(func(th *contexts.Thread) error { return testkit.Await(th, &gate, 1) })
		}
		go func() { assert.NoError(t, testkit.Await(nil, &gate, 1)) }()
		synctest.Wait()
		before := p.Stats()
		time.Sleep(year)
		assert.Equal(t, before, p.Stats())
		gate.Store(nil, 1)
		require.NoError(t, g.Wait(nil))
		time.Sleep(year)
		require.NoError(t, p.Close())
	})
}

// Time stands still in a bubble while anything runs, so no watchdog can help here.
func TestNoWorkWaitsBesideAnIdleProcessor(t *testing.T) {
	const n = 4
	spawners := map[string]func(*contexts.Pool, func(*contexts.Thread) error) error{
		"from outside": func(p *contexts.Pool, task func(*contexts.Thread) error) error {
			g := p.NewGroup(background)
			for range n {
				g.Go(task)
			}
			return g.Wait(nil)
		},
		"from a thread": func(p *contexts.Pool, task func(*contexts.Thread) error) error {
			return p.Run(background, func(th *contexts.Thread) error {
				for range n - 1 {
					th.Go(task)
				}
				return task(th)
			})
		},
		"as futures": func(p *contexts.Pool, task func(*contexts.Thread) error) error {
			return p.Run(background, func(th *contexts.Thread) error {
				for range n - 1 {
					futures.Go(th, func(th *contexts.Thread) (int, error) { return 0, task(th) })
				}
				return task(th)
			})
		},
		"as a loop": func(p *contexts.Pool, task func(*contexts.Thread) error) error {
			return p.Run(background, func(th *contexts.Thread) error {
				return futures.For(th, n, func(th *contexts.Thread, _ int) error { return task(th) })
			})
		},
	}
	for name, spawn := range spawners {
		for _, policy := range []waitalg.Policy{{}, waitalg.Always(waitalg.Block)} {
			t.Run(name+","+policy.String(), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					p := testkit.Pool(t, contexts.Config{Processors: n, Contexts: 1, Wait: policy})
					for round := range 200 {
						if round%4 == 0 {
							synctest.Wait() // or else they are on their way to sleep
						}
						var started atomic.Int64
						require.NoError(t, spawn(p, func(*contexts.Thread) error {
							for started.Add(1); started.Load() < n; {
								runtime.Gosched()
							}
							return nil
						}))
					}
					assert.Zero(t, p.Stats().Takeovers)
				})
			})
		}
	}
}

// The signal comes at every point of the way to sleep.
func TestSignalJustBeforeSleep(t *testing.T) {
	for _, policy := range []waitalg.Policy{{}, waitalg.Always(waitalg.Block), waitalg.Always(waitalg.SwitchBlock), waitalg.TwoPhase(waitalg.SwitchSpin, 0.1)} {
		p := testkit.Pool(t, contexts.Config{Processors: 1, Wait: policy})
		const n = 1500
		var ping, pong contexts.Word
		g := p.NewGroup(background)
		g.Go(func(th *contexts.Thread) error {
			for i := range uint64(n) {
				if _, err := ping.Wait(th, i); err != nil {
					return err
				}
				pong.Store(th, i+1)
			}
			return nil
		})
		for i := range uint64(n) {
			spin.For(time.Duration(i*i*37%30_000) >> (i % 5))
			if i == n-1 { // on a busy machine, none of the others may have come so late
				testkit.Eventually(t, "the processor sleeps", func() bool { return p.Stats().Parks > 0 })
			}
			ping.Store(nil, i+1)
			for pong.Load(nil) == i {
				runtime.Gosched()
			}
		}
		require.NoError(t, g.Wait(nil))
	}
}

func TestResidentThreadIsStolenFromBehindALongTurn(t *testing.T) {
	p := testkit.Pool(t, contexts.Config{Processors: 2})
	require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
		// Both start on one processor, since the other is held.
		var held, gate, woke contexts.Word
		here := th.Processor()
		th.GoOn(1-here, func(*contexts.Thread) error {
			for held.Store(nil, 1); gate.Load(nil) == 0; {
				runtime.Gosched()
			}
			return nil
		})
		for held.Load(th) == 0 {
			runtime.Gosched()
		}
		th.GoOn(here, func(th *contexts.Thread) error {
			for gate.Store(th, 1); woke.Load(th) == 0; {
				runtime.Gosched()
			}
			return nil
		})
		defer woke.Store(th, 1)
		return testkit.Await(th, &gate, 1)
	}))
	s := p.Stats()
	assert.Positive(t, s.Steals+s.Takeovers)
}

func TestTakeover(t *testing.T) {
	for _, policy := range testkit.Policies() {
		p := testkit.Pool(t, contexts.Config{Processors: 1, Contexts: 3, Wait: policy})
		require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
			c := make(chan int) // used directly, against the advice
			var received contexts.Word
			return testkit.Parallel(th, 2, func(th *contexts.Thread, side int) error {
				for i := range 4 {
					if side == 0 {
						c <- i
					} else {
						assert.Equal(t, i, <-c)
						received.Add(th, 1)
					}
					if err := testkit.Await(th, &received, uint64(i+1)); err != nil {
						return err
					}
				}
				return nil
			})
		}))
		assert.Positive(t, p.Stats().Takeovers, "%v", policy)
	}
}

func TestNoMoreThreadsExecuteThanThereAreContexts(t *testing.T) {
	p := testkit.Pool(t, contexts.Config{Processors: 2, Contexts: 3})
	var inside atomic.Int64
	release := make(chan struct{})
	g := p.NewGroup(background)
	for i := range 30 {
		g.Go(func(*contexts.Thread) error {
			assert.LessOrEqual(t, inside.Add(1), int64(6))
			defer inside.Add(-1)
			if <-release; i%10 == 0 {
				runtime.Goexit()
			}
			return nil
		})
	}
	testkit.Eventually(t, "every context is in use", func() bool { return inside.Load() == 6 })
	time.Sleep(30 * time.Millisecond)
	assert.Contains(t, dump(t, p), "taken over")
	close(release)
	require.ErrorIs(t, g.Wait(nil), contexts.ErrGoexit)
}

func TestBusyPoolLetsOtherGoroutinesRun(t *testing.T) {
	p := testkit.Pool(t, contexts.Config{Processors: 2 * runtime.GOMAXPROCS(0)})
	ctx, cancel := context.WithCancel(background)
	g := p.NewGroup(ctx)
	for range 2 * runtime.GOMAXPROCS(0) {
		g.Go(pingPong(math.MaxInt32 / 2))
	}
	for range 10 {
		before := p.Stats().Switches
		testkit.Eventually(t, "the pool has run", func() bool { return p.Stats().Switches > before })
		assert.Contains(t, dump(t, p), "processor 0")
	}
	cancel()
	require.ErrorIs(t, g.Wait(nil), context.Canceled)
}

func TestRunFromALockedOSThread(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	p, err := contexts.NewPool(contexts.Config{})
	require.NoError(t, err)
	require.NoError(t, p.Run(background, pingPong(10)))
	require.NoError(t, p.Close())
	require.NoError(t, testkit.Machine(t, hwmodel.Config{}).Run(background, pingPong(10)))
}
