package contexts_test

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/testkit"
)

// A footprint is what the process holds. Resident is 0 where /proc does not say.
type footprint struct{ goroutines, stacks, heap, resident float64 }

func measureFootprint() footprint {
	debug.FreeOSMemory()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	var size, pages int
	if text, err := os.ReadFile("/proc/self/statm"); err == nil {
		_, _ = fmt.Sscan(string(text), &size, &pages)
	}
	return footprint{float64(runtime.NumGoroutine()), float64(m.StackInuse), float64(m.HeapAlloc), float64(pages * os.Getpagesize())}
}

func (f footprint) since(before footprint) footprint {
	return footprint{f.goroutines - before.goroutines, f.stacks - before.stacks, f.heap - before.heap, f.resident - before.resident}
}

// blockCrowd returns when n threads wait at once. Release returns when they have all ended.
func blockCrowd(tb testing.TB, p *contexts.Pool, n int) (release func()) {
	tb.Helper()
	var arrived, gate, passed contexts.Word
	wait := func(th *contexts.Thread) error {
		defer passed.Add(th, 1)
		arrived.Add(th, 1)
		return testkit.Await(th, &gate, 1)
	}
	g := p.NewGroup(background)
	for range n {
		g.Go(wait)
	}
	require.NoError(tb, testkit.Await(nil, &arrived, uint64(n)))
	return func() {
		gate.Store(nil, 1)
		require.NoError(tb, g.Wait(nil))
		require.EqualValues(tb, n, passed.Load(nil))
	}
}

// Go never frees the record of a goroutine, but uses it again. So the heap is compared
// with what an earlier crowd has left.
func TestMemoryOfBlockedThreadsIsGivenBack(t *testing.T) {
	const n = 4000
	synctest.Test(t, func(t *testing.T) {
		pass := func(p *contexts.Pool) (blocked footprint) {
			release := blockCrowd(t, p, n)
			blocked = measureFootprint()
			release()
			time.Sleep(time.Minute)
			return blocked
		}
		earlier, err := contexts.NewPool(contexts.Config{Processors: 2})
		require.NoError(t, err)
		pass(earlier)
		require.NoError(t, earlier.Close())

		runtime.GC()
		before := measureFootprint()
		blocked := pass(testkit.Pool(t, contexts.Config{Processors: 2})).since(before)
		runtime.GC()
		held := measureFootprint().since(before)
		assert.GreaterOrEqual(t, blocked.goroutines, float64(n))
		assert.Less(t, held.goroutines, blocked.goroutines/10)
		assert.Less(t, held.stacks, blocked.stacks/3)
		assert.Less(t, held.heap, blocked.heap/3)
	})
}

// BenchmarkResourcesMillionBlocked reports what a million waiters hold, and what is left once
// they have ended and the pool, still open, has retired their goroutines. It needs 6 GB.
// The heap that stays is Go's own records, as after so many plain goroutines.
func BenchmarkResourcesMillionBlocked(b *testing.B) {
	const n = 1_000_000
	p, err := contexts.NewPool(contexts.Config{}) // a busy machine can take longer than testkit allows
	require.NoError(b, err)
	defer func() { require.NoError(b, p.Close()) }()
	require.NoError(b, p.Run(background, nothing))
	before := measureFootprint()
	timed := func(what string, fn func()) {
		start, used := time.Now(), processCPU(b)
		fn()
		b.ReportMetric(time.Since(start).Seconds(), what+"-s")
		b.ReportMetric((processCPU(b) - used).Seconds(), what+"-cpu-s")
	}
	report := func(when string) {
		f := measureFootprint().since(before)
		b.ReportMetric(f.goroutines, when+"-goroutines")
		b.ReportMetric(f.stacks/1e6, when+"-stack-MB")
		b.ReportMetric(f.heap/1e6, when+"-heap-MB")
		b.ReportMetric(f.resident/1e6, when+"-resident-MB")
	}
	for b.Loop() {
		var release func()
		timed("block", func() { release = blockCrowd(b, p, n) })
		report("blocked")
		timed("finish", release)
		timed("retire", func() {
			spares := 100 * runtime.GOMAXPROCS(0) // each processor keeps a few
			for left := runtime.NumGoroutine(); left > int(before.goroutines)+spares; left = runtime.NumGoroutine() {
				testkit.Eventually(b, "more goroutines are retired", func() bool { return runtime.NumGoroutine() < left })
			}
		})
		runtime.GC() // what a sync.Pool holds takes two collections
		report("after")
	}
	b.ReportMetric(0, "ns/op")
}
