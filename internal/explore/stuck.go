package explore

import (
	"cmp"
	"fmt"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"unsafe"
)

// slowFactor is how many times the grace a thread may take over a step if it is not
// blocked.
const slowFactor = 10

// watch waits for the run to end, and returns "". If a thread gets stuck first, it
// declares the run over and returns that thread's stack.
//
// It counts ticks, not time, so that a stop in a debugger is no more than one.
func (r *run) watch() string {
	var seen uint64
	for still := 0; ; still++ {
		select {
		case <-r.ended:
			return ""
		case <-r.ticker.C:
		}
		if pulse := r.pulse.Load(); pulse != seen || pulse%2 != 0 {
			seen, still = pulse, 0
		}
		if w := r.running.Load(); still >= ticks && w != nil {
			stack, blocked := findGoroutine("(*worker).loop", unsafe.Pointer(w))
			if (blocked || still >= slowFactor*ticks) && r.pulse.CompareAndSwap(seen, seen|over) {
				return cmp.Or(stack, "its stack was not found")
			}
		}
	}
}

var (
	blockedState = regexp.MustCompile(`^goroutine \d+[^\[]*\[(chan |select|sync\.|semacquire)`)
	pollingState = regexp.MustCompile(`^goroutine \d+[^\[]*\[IO wait`)
)

// findGoroutine returns the stack of the goroutine that is in a method with the given
// receiver, and whether it is blocked on another goroutine.
func findGoroutine(method string, receiver unsafe.Pointer) (stack string, blocked bool) {
	var all []byte
	for size := 1 << 16; len(all) == cap(all); size *= 4 {
		all = make([]byte, size)
		all = all[:runtime.Stack(all, true)]
	}
	frame := fmt.Sprintf("%s(%p", method, receiver)
	for stack := range strings.SplitSeq(string(all), "\n\n") {
		if strings.Contains(stack, frame) {
			return stack, blockedState.MatchString(stack)
		}
	}
	return "", false
}

// onWorker reports whether the caller is a thread, as against any other goroutine.
func onWorker() bool {
	var pcs [64]uintptr
	for skip := 0; ; skip += len(pcs) / 2 {
		if n := runtime.Callers(skip, pcs[:]); n < len(pcs) {
			// The last is the runtime's, and the one before may be the go statement's.
			return slices.ContainsFunc(pcs[max(0, n-3):n], func(pc uintptr) bool {
				return strings.HasSuffix(runtime.FuncForPC(pc).Name(), "explore.(*worker).loop")
			})
		}
	}
}
