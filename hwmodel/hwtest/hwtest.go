// Package hwtest searches for concurrency bugs from an ordinary test.
//
//	func TestCounter(t *testing.T) {
//		hwtest.Explore(t, func(t testing.TB, th *contexts.Thread) {
//			// Make the shared objects, start threads with th, and check the result.
//		})
//	}
//
// The function runs once for each schedule. Its t belongs to that run, and any of its
// threads may use it, for t.Fatal too. On a failure the test prints the interleaving and
// the go test command that replays it, which sets the flag -hwtest.replay.
//
// The cleanups of that t are called after each run, when its context has been cancelled. Its
// threads have ended by then, so a cleanup passes nil for a handle.
//
// The environment variables HWTEST_SEED and HWTEST_RUNS override the seed and the number of
// runs of every search that is not exhaustive. Give each job of a CI matrix its own seed.
//
// For random numbers that a replay repeats, use [hwmodel.Rand].
package hwtest

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/explore"
)

var replayFlag = flag.String("hwtest.replay", "", "run only the schedule of this `token`, from the message of a failure")

// Explore is [ExploreWith] the default search.
func Explore(t testing.TB, fn func(t testing.TB, th *contexts.Thread)) {
	t.Helper()
	ExploreWith(t, hwmodel.Search{}, fn)
}

// ExploreWith runs fn as the first thread of each schedule of s, and fails the test as by
// t.Fatal if any fails. A run fails if its t does, if a thread returns an error or panics,
// and on a deadlock, a livelock or a data race. What the failing run logged is printed.
//
// A test that is replaying runs the one schedule and makes no search, so the result is zero.
// But an exhaustive search is made all the same, unless the replay has failed, since the
// test may depend on its being complete.
func ExploreWith(t testing.TB, s hwmodel.Search, fn func(t testing.TB, th *contexts.Thread)) hwmodel.Result {
	t.Helper()
	call, failedBefore := count(t), t.Failed()
	var last atomic.Pointer[runT]
	program := func(th *contexts.Thread) error {
		run := &runT{TB: t, failedBefore: failedBefore}
		last.Store(run)
		run.attach(th)
		fn(run, th)
		return nil
	}

	var (
		result hwmodel.Result
		err    error
	)
	if target, token := splitReplay(*replayFlag); *replayFlag != "" && target.includes(t) && target.search == call {
		if err = hwmodel.Replay(context.Background(), token, program); err == nil {
			t.Log("hwtest: the replayed schedule passes")
		}
	}
	if err == nil && (*replayFlag == "" || s.Strategy == hwmodel.Exhaustive) {
		if s, err = override(s); err == nil {
			result, err = hwmodel.Explore(context.Background(), s, program)
		}
	}
	if err == nil {
		return result
	}
	if skip, ok := errors.AsType[explore.Skip](err); ok {
		t.Skip(string(skip))
	}
	f, found := errors.AsType[*hwmodel.Failure](err)
	if !found {
		t.Fatal(err)
	}
	var text strings.Builder
	if result.Runs > 0 {
		fmt.Fprintf(&text, "schedule %d of the search fails:\n", result.Runs)
	}
	text.WriteString(strings.TrimSuffix(err.Error(), "replay token: "+f.Replay))
	if logs := last.Load().logged(); logs != "" {
		text.WriteString("log:\n" + logs + "\n")
	}
	t.Fatal(text.String() + "to replay:\n    " + command(t, call, f.Replay))
	return result
}

// override applies the environment.
func override(s hwmodel.Search) (hwmodel.Search, error) {
	seed, err := number("HWTEST_SEED", 0, math.MaxUint64, s.Seed)
	if err != nil {
		return s, err
	}
	runs, err := number("HWTEST_RUNS", 1, math.MaxInt, uint64(s.Runs))
	if s.Strategy != hwmodel.Exhaustive {
		s.Seed, s.Runs = seed, int(runs)
	}
	return s, err
}

func number(variable string, least, most, otherwise uint64) (uint64, error) {
	text := strings.TrimSpace(os.Getenv(variable))
	if text == "" {
		return otherwise, nil
	}
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil || n < least || n > most {
		return otherwise, fmt.Errorf("hwtest: %s is %q: it must be a whole number from %d to %d", variable, text, least, most)
	}
	return n, nil
}
