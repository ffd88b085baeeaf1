package workload

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"sync"

	"github.com/sparcle/sparcle/contexts"
)

// A mapping says on which processor thread i of n runs.
type mapping func(i, n, processors int) int

// inBlocks keeps neighbouring threads together, and inTurn keeps them apart.
func inBlocks(i, n, processors int) int { return i * processors / n }
func inTurn(i, _, processors int) int   { return i % processors }

// loosely is place for threads that do not keep in step. A pool does better to balance them
// by stealing, so there they have no mapping.
func loosely(r contexts.Runner, place mapping) mapping {
	if _, pool := r.(*contexts.Pool); pool {
		return nil
	}
	return place
}

// runThreads runs fn as threads 0 to n-1, anywhere if place is nil.
func runThreads(ctx context.Context, r contexts.Runner, n int, place mapping, fn func(t *contexts.Thread, i int) error) error {
	return r.Run(ctx, func(t *contexts.Thread) error {
		for i := range n {
			thread := func(t *contexts.Thread) error { return fn(t, i) }
			if place == nil {
				t.Go(thread)
			} else {
				t.GoOn(place(i, n, t.Processors()), thread)
			}
		}
		return nil
	})
}

// runGoroutines calls fn(0) to fn(n-1) in parallel, the first on the caller's goroutine.
func runGoroutines(n int, fn func(i int)) {
	var wg sync.WaitGroup
	for i := 1; i < n; i++ {
		wg.Go(func() { fn(i) })
	}
	fn(0)
	wg.Wait()
}

// rivalsOfBothSizes returns a rival with a goroutine for each thread and, if that is
// fewer, one with a goroutine for each CPU.
func rivalsOfBothSizes(how string, threads int, prepare func(goroutines int) func() error) []Rival {
	rivals := []Rival{{how + ", a goroutine for each thread", prepare(threads)}}
	if cpus := runtime.GOMAXPROCS(0); cpus < threads {
		rivals = append(rivals, Rival{how + ", a goroutine for each CPU", prepare(cpus)})
	}
	return rivals
}

// shareOf returns the bounds of part i when total things are cut into n nearly equal parts.
func shareOf(total, i, n int) (lo, hi int) {
	return int(int64(total) * int64(i) / int64(n)), int(int64(total) * int64(i+1) / int64(n))
}

// scramble returns a number that looks random and depends only on k.
func scramble(k int) uint64 {
	h := uint64(k) + 1
	for range 3 {
		h *= 0x9e3779b97f4a7c15 // 2⁶⁴ over the golden ratio
		h ^= h >> 32
	}
	return h
}

// scrambleFloat is scramble for a number from 0 up to 1.
func scrambleFloat(k int) float64 { return float64(scramble(k)>>11) / (1 << 53) }

// compareFloats reports the first element of got that differs from want's by more than
// tolerance times the largest of want.
func compareFloats(what string, got, want []float64, tolerance float64) error {
	largest := 0.0
	for _, v := range want {
		largest = max(largest, math.Abs(v))
	}
	for i, v := range want {
		if off := math.Abs(got[i] - v); off > tolerance*largest || math.IsNaN(off) {
			return fmt.Errorf("element %d of %s is %v, but the sequential one is %v", i, what, got[i], v)
		}
	}
	return nil
}

// A cacheLine keeps apart what different processors write.
type cacheLine [64]byte
