// Package spin passes short, known amounts of time without reading the clock,
// and says whether that can be of any use.
package spin

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

var (
	epoch = time.Now()
	cpus  atomic.Int32
)

func init() { Refresh() }

// Now returns the time on a monotonic clock. It stands still inside a synctest
// bubble, so no loop may depend on it to end.
func Now() time.Duration { return time.Since(epoch) }

// Useful reports whether another goroutine can run while this one spins, as of
// the last call of Refresh.
func Useful() bool { return cpus.Load() > 1 }

// CPUs returns how many goroutines can run at once, as of the same time.
func CPUs() int { return int(cpus.Load()) }

// Refresh notices a change of GOMAXPROCS. It takes a lock in the runtime, so
// call it seldom, as on the way to sleep: a spin that has become futile ends there.
func Refresh() {
	if n := min(runtime.GOMAXPROCS(0), runtime.NumCPU()); n != CPUs() {
		cpus.Store(int32(n))
	}
}

// hintsPerMicrosecond differs forty-fold between processors.
var hintsPerMicrosecond = sync.OnceValue(func() int64 {
	const n = 128
	least := Measure(25*n*time.Nanosecond, func() { hint(n) })
	return max(1, n*int64(time.Microsecond)/int64(least))
})

// For spins for about d, which is at most a few microseconds: the goroutine
// cannot be preempted meanwhile.
func For(d time.Duration) {
	hint(uint32(max(1, int64(d)*hintsPerMicrosecond()/int64(time.Microsecond))))
}

// Measure returns the least time that fn takes in three tries, or guess where
// the clock is too coarse to tell.
func Measure(guess time.Duration, fn func()) time.Duration {
	var tries [3]time.Duration
	for i := range tries {
		start := Now()
		fn()
		tries[i] = Now() - start
	}
	if least := min(tries[0], tries[1], tries[2]); least > 0 {
		return least
	}
	return guess
}

// A Backoff waits out another goroutine's critical section of a few
// instructions. That goroutine may have been preempted, so it soon yields.
type Backoff int

// Wait passes a little time.
func (b *Backoff) Wait() {
	if *b++; *b <= 16 && Useful() {
		hint(4)
	} else {
		runtime.Gosched()
	}
}
