package contexts_test

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/barriers"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/futures"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/spin"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/jstruct"
	"github.com/sparcle/sparcle/locks"
	"github.com/sparcle/sparcle/waitalg"
)

func eachPinnedPool(t *testing.T, fn func(*testing.T, *contexts.Pool)) {
	for i, policy := range testkit.Policies() {
		for k, shape := range [][2]int{{1, 1}, {2, 1}, {3, 4}} {
			if testing.Short() && i > 0 && (i+k)%3 != 0 {
				continue
			}
			t.Run(fmt.Sprintf("%dx%d,%s", shape[0], shape[1], strings.ReplaceAll(policy.String(), "/", "+")), func(t *testing.T) {
				fn(t, testkit.Pool(t, contexts.Config{CPUs: someCPUs(t, shape[0]), Contexts: shape[1], Wait: policy}))
			})
		}
	}
}

func TestPinnedThreadsUseEveryConstructAndStayPut(t *testing.T) {
	const parties, rounds = 6, 4
	var fib func(*contexts.Thread, int) (int, error)
	fib = func(th *contexts.Thread, n int) (int, error) {
		if n < 2 {
			return n, nil
		}
		a, b, err := futures.Join(th, fib, n-1, n-2)
		return a + b, err
	}
	eachPinnedPool(t, func(t *testing.T, p *contexts.Pool) {
		var (
			lock    locks.MCS
			sum     int
			barrier = barriers.New(parties)
			relay   = jstruct.NewJ[int](parties*rounds + 1)
		)
		require.NoError(t, relay.Write(nil, 0, 0))
		require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
			return testkit.Parallel(th, parties, func(th *contexts.Thread, party int) error {
				home := th.Processor()
				for round := range rounds {
					i := round*parties + parties - 1 - party
					v, err := relay.Read(th, i)
					assert.NoError(t, err)
					assert.NoError(t, relay.Write(th, i+1, v+1))
					f, err := futures.Go(th, func(th *contexts.Thread) (int, error) { return fib(th, 10) }).Get(th)
					assert.NoError(t, err)
					lock.Lock(th)
					th.Yield()
					sum += f
					lock.Unlock(th)
					assert.NoError(t, barrier.Wait(th, party))
				}
				th.Blocking(runtime.Gosched)
				assert.NoError(t, th.Sleep(time.Microsecond))
				assert.Equal(t, home, th.Processor())
				return nil
			})
		}))
		assert.Equal(t, 55*parties*rounds, sum)
	})
}

func TestPinnedProcessorOutlivesGoexitAndPanics(t *testing.T) {
	eachPinnedPool(t, func(t *testing.T, p *contexts.Pool) {
		for _, end := range []func(){runtime.Goexit, panicHere, runtime.Goexit} {
			err := p.Run(background, func(th *contexts.Thread) error {
				return testkit.Parallel(th, 5, func(th *contexts.Thread, i int) error {
					if th.Yield(); i%2 == 0 {
						end()
					}
					return testkit.Forever(th)
				})
			})
			require.Error(t, err)
			require.NoError(t, p.Run(background, pingPong(3)))
		}
	})
}

func TestPinnedProcessorHostsAModel(t *testing.T) {
	p := testkit.Pool(t, contexts.Config{Pin: true, Processors: 1})
	require.ErrorIs(t, p.Run(background, func(*contexts.Thread) error {
		return testkit.Machine(t, hwmodel.Config{}).Run(background, func(*contexts.Thread) error {
			runtime.Goexit()
			return nil
		})
	}), contexts.ErrGoexit)
}

func TestPinnedPoolGivesGoroutinesBack(t *testing.T) {
	for _, busy := range []bool{false, true} {
		const n = 600
		before, cpus := runtime.NumGoroutine(), someCPUs(t, 2)
		p := testkit.Pool(t, contexts.Config{CPUs: cpus})
		ctx, cancel := context.WithCancel(background)
		g := p.NewGroup(ctx)
		var arrived, gate contexts.Word
		for i := range n {
			g.Go(func(th *contexts.Thread) error {
				arrived.Add(th, 1)
				if i%100 == 0 { // these stay blocked among those that are retired
					return testkit.Forever(th)
				}
				return testkit.Await(th, &gate, 1)
			})
		}
		require.NoError(t, testkit.Await(nil, &arrived, n))
		awaitDump(t, p, "blocked in Word.")
		assert.Equal(t, n, strings.Count(dump(t, p), "\nthread "))
		for i := 0; busy && i < 2*len(cpus); i++ {
			g.Go(pingPong(math.MaxInt32 / 2))
		}
		gate.Store(nil, 1)
		testkit.Eventually(t, "idle goroutines are retired", func() bool { return runtime.NumGoroutine() < before+200 })
		cancel()
		require.ErrorIs(t, g.Wait(nil), context.Canceled)
		require.NoError(t, p.Close())
	}
}

// A year passes in a bubble only if nothing spins, and passes quickly only if
// nothing ticks.
func TestIdlePinnedPoolUsesNoCPU(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, err := contexts.NewPool(contexts.Config{CPUs: someCPUs(t, 2)})
		require.NoError(t, err)
		require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
			return testkit.Parallel(th, 300, func(th *contexts.Thread, _ int) error { return th.Sleep(365 * 24 * time.Hour) })
		}))
		time.Sleep(365 * 24 * time.Hour)
		require.NoError(t, p.Close())
	})
}

func TestNoWorkWaitsBesideAnIdlePinnedProcessor(t *testing.T) {
	cpus := someCPUs(t, 3)
	for _, policy := range testkit.Policies() {
		p := testkit.Pool(t, contexts.Config{CPUs: cpus, Wait: policy})
		for range testkit.Scaled(10) {
			var started atomic.Int64
			require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
				return testkit.Parallel(th, len(cpus), func(*contexts.Thread, int) error {
					for started.Add(1); started.Load() < int64(len(cpus)); {
						runtime.Gosched()
					}
					return nil
				})
			}))
		}
	}
}

func TestPinnedPoolSpreadsATeam(t *testing.T) {
	if spin.Refresh(); !spin.Useful() {
		t.Skip("needs two CPUs")
	}
	p := testkit.Pool(t, contexts.Config{CPUs: someCPUs(t, 2)})
	for range 10 {
		testkit.Eventually(t, "the pool is idle", func() bool { return strings.Count(dump(t, p), "parked") == 2 })
		var (
			arrived contexts.Word
			on      [2]atomic.Int64
		)
		require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
			return testkit.Parallel(th, 8, func(th *contexts.Thread, _ int) error {
				on[th.Processor()].Add(1)
				arrived.Add(th, 1)
				return testkit.Await(th, &arrived, 8)
			})
		}))
		if min(on[0].Load(), on[1].Load()) >= 3 {
			return // not every time: one that the kernel stops in a turn is passed over
		}
	}
	t.Error("one processor kept most of the threads")
}

func TestPinnedProcessorIsNotTakenOver(t *testing.T) {
	p := testkit.Pool(t, contexts.Config{Pin: true, Processors: 1})
	require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
		var ran atomic.Bool
		th.Go(func(*contexts.Thread) error { ran.Store(true); return nil })
		time.Sleep(10 * time.Millisecond)
		assert.False(t, ran.Load())
		return nil
	}))
}

// Each yield to Go's scheduler may last a time slice, and no watchdog ends the turn.
func TestPinnedSpinnerOnOneCPUSoonMakesWay(t *testing.T) {
	testkit.MaxProcs(t, 1)
	p := testkit.Pool(t, contexts.Config{Pin: true, Wait: waitalg.Always(waitalg.Spin)})
	var (
		slices atomic.Int64
		over   atomic.Bool
	)
	defer over.Store(true)
	go func() {
		for ; !over.Load(); slices.Add(1) {
			runtime.Gosched()
		}
	}()
	require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
		var ran contexts.Word
		before := slices.Load()
		th.Go(func(th *contexts.Thread) error { ran.Store(th, 1); return nil })
		err := testkit.Await(th, &ran, 1)
		assert.Less(t, slices.Load()-before, int64(100))
		return err
	}))
}

// The processors retire their coroutines while the watchdog may still be sweeping them.
func TestPinnedPoolClosesDuringASweep(t *testing.T) {
	const sweepInterval = 100 * time.Millisecond
	testkit.MaxProcs(t, 1)
	for range 20 {
		synctest.Test(t, func(t *testing.T) {
			p, err := contexts.NewPool(contexts.Config{Pin: true})
			require.NoError(t, err)
			require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
				const n = 100
				var arrived contexts.Word
				return testkit.Parallel(th, n, func(th *contexts.Thread, _ int) error {
					arrived.Add(th, 1)
					return testkit.Await(th, &arrived, n)
				})
			}))
			time.Sleep(2 * sweepInterval)
			require.NoError(t, p.Close())
		})
	}
}

func TestPinnedWaiterTakesWorkFromAHeldProcessor(t *testing.T) {
	cpus := someCPUs(t, 2)
	if len(cpus) < 2 {
		t.Skip("needs two CPUs")
	}
	for _, policy := range testkit.Policies() {
		p := testkit.Pool(t, contexts.Config{CPUs: cpus, Wait: policy})
		require.NoError(t, p.Run(background, func(th *contexts.Thread) error {
			var (
				ran            contexts.Word
				waiting, ended = make(chan struct{}), make(chan struct{})
			)
			th.GoOn(1-th.Processor(), func(th *contexts.Thread) error {
				defer close(ended)
				close(waiting)
				return testkit.Await(th, &ran, 1)
			})
			<-waiting
			th.Go(func(th *contexts.Thread) error { ran.Store(th, 1); return nil })
			select {
			case <-ended:
			case <-time.After(testkit.Patience):
				t.Errorf("under %v, the work stays queued:\n%s", policy, dump(t, p))
			}
			return nil
		}))
	}
}
