package shm

import (
	"runtime"
	"runtime/metrics"
	"time"

	"github.com/sparcle/sparcle/internal/spin"
)

const (
	// yieldTime outlasts a processor's search for work, after which it parks.
	yieldTime = 200 * time.Microsecond
	maxYields = 200 // for where the clock stands still
	napTime   = 500 * time.Microsecond
)

// makeRoom waits until no goroutine is waiting to run, and then reports true; or until
// done does, and then reports false.
//
// A goroutine in a system call keeps its share of GOMAXPROCS until the runtime's monitor
// notices, which in a busy process takes 10 to 20 ms. Sleeping on the futex would stall a
// pool's processor for that long each time. So a waiter goes to the kernel only when
// nobody needs its share.
func (e *end) makeRoom(done func() bool) bool {
	start := spin.Now()
	for turn := 0; !done(); turn++ {
		switch {
		case !e.sys.contended():
			return true
		// A nap ends together with other timers, so a yield follows each: or their
		// goroutines could be waiting to run at every look.
		case turn%2 == 0, turn < maxYields && spin.Now()-start < yieldTime:
			runtime.Gosched()
		default: // yielding does nothing for goroutines that are queued behind another
			time.Sleep(napTime)
		}
	}
	return false
}

func contended() bool {
	runnable := [...]metrics.Sample{{Name: "/sched/goroutines/runnable:goroutines"}}
	metrics.Read(runnable[:])
	return runnable[0].Value.Kind() == metrics.KindUint64 && runnable[0].Value.Uint64() > 0
}
