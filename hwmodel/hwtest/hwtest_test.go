package hwtest_test

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/hwmodel/hwtest"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/locks"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// Tests whose names begin with TestFailing are run, in a child process, by the others.
func failing(t *testing.T) {
	t.Helper()
	if os.Getenv("HWTEST_FAILING") == "" {
		t.Skip("fails on purpose")
	}
}

func child(t *testing.T, env []string, args ...string) (output string, passed bool) {
	t.Helper()
	testkit.NeedsProcesses(t)
	cmd := exec.CommandContext(t.Context(), os.Args[0], append(args, "-test.v")...)
	cmd.Env = slices.Concat(os.Environ(), []string{"HWTEST_FAILING=1", "HWTEST_SEED=", "HWTEST_RUNS=", "GORACE=atexit_sleep_ms=0"}, env)
	out, err := cmd.CombinedOutput()
	return string(out), err == nil
}

func increment(th *contexts.Thread, counter *contexts.Int64) error {
	return testkit.Parallel(th, 2, func(th *contexts.Thread, _ int) error {
		seen := counter.Load(th)
		counter.Store(th, seen+1)
		return nil
	})
}

func TestFailingRequire(t *testing.T) {
	failing(t)
	// The command that replays the failure comes to these other searches too.
	others := func(t *testing.T) {
		for _, strategy := range []hwmodel.Strategy{hwmodel.Mixed, hwmodel.Exhaustive} {
			result := hwtest.ExploreWith(t, hwmodel.Search{Strategy: strategy}, func(testing.TB, *contexts.Thread) {})
			require.Equal(t, strategy == hwmodel.Exhaustive, result.Complete)
		}
	}
	others(t)
	others(t)
	t.Run("it's (odd)", func(t *testing.T) {
		others(t)
		t.Run("inner", others)
		hwtest.Explore(t, func(t testing.TB, th *contexts.Thread) {
			var counter contexts.Int64
			require.NoError(t, increment(th, &counter))
			t.Log("drew", hwmodel.Rand(th).IntN(1e9))
			require.EqualValues(t, 2, counter.Load(th))
			if t.Failed() {
				panic("require has returned")
			}
		})
	})
}

func TestFailingFatalInAThread(t *testing.T) {
	failing(t)
	hwtest.Explore(t, func(t testing.TB, th *contexts.Thread) {
		t.Cleanup(func() { t.Log("cleaned up") })
		var ready contexts.Int64
		th.Go(func(th *contexts.Thread) error {
			if ready.Load(th) == 0 {
				t.Fatal("not ready")
			}
			return nil
		})
		ready.Store(th, 1)
	})
}

func TestFailingOuterT(t *testing.T) {
	failing(t)
	hwtest.Explore(t, func(_ testing.TB, th *contexts.Thread) {
		var counter contexts.Int64
		require.NoError(t, increment(th, &counter))
		require.EqualValues(t, 2, counter.Load(th))
	})
}

func TestFailingCleanup(t *testing.T) {
	failing(t)
	hwtest.Explore(t, func(t testing.TB, _ *contexts.Thread) { t.Cleanup(func() { t.Fatal("left over") }) })
}

func TestFailingHandleInACleanup(t *testing.T) {
	failing(t)
	hwtest.Explore(t, func(t testing.TB, th *contexts.Thread) { t.Cleanup(func() { new(contexts.Int64).Load(th) }) })
}

func TestFailingPanicInACleanup(t *testing.T) {
	failing(t)
	hwtest.Explore(t, func(t testing.TB, _ *contexts.Thread) { t.Cleanup(func() { panic("boom") }) })
}

func TestFailingSkipAndCleanup(t *testing.T) {
	failing(t)
	hwtest.Explore(t, func(t testing.TB, _ *contexts.Thread) {
		t.Cleanup(func() { t.Fatal("left over") })
		t.SkipNow()
	})
}

func TestFailingSkipAfterAPanic(t *testing.T) {
	failing(t)
	hwtest.Explore(t, func(t testing.TB, th *contexts.Thread) {
		th.Go(func(*contexts.Thread) error { panic("boom") })
		t.Skip(testkit.Forever(th))
	})
}

func TestFailingSkipBeforeAPanic(t *testing.T) {
	failing(t)
	hwtest.ExploreWith(t, hwmodel.Search{Runs: 1}, func(t testing.TB, th *contexts.Thread) {
		th.Go(func(*contexts.Thread) error { panic("boom") })
		t.SkipNow()
	})
}

func TestFailingSkipAndRace(t *testing.T) {
	failing(t)
	hwtest.Explore(t, func(t testing.TB, th *contexts.Thread) {
		var v contexts.Var[int]
		for i := range 2 {
			th.Go(func(th *contexts.Thread) error {
				v.Store(th, i)
				return nil
			})
		}
		t.SkipNow()
	})
}

func TestFailingBecauseOfAnError(t *testing.T) {
	failing(t)
	hwtest.Explore(t, func(t testing.TB, th *contexts.Thread) {
		th.Go(func(*contexts.Thread) error { return errors.New("the root cause") })
		t.Fatal(testkit.Forever(th))
	})
}

func TestFailingStuck(t *testing.T) {
	failing(t)
	hwtest.ExploreWith(t, hwmodel.Search{Grace: 200 * time.Millisecond}, func(t testing.TB, _ *contexts.Thread) {
		ch := make(chan int)
		t.Cleanup(func() {
			t.Log("cleaned up")
			close(ch)
		})
		t.Error("an earlier error")
		<-ch
	})
}

func TestFailingDeadlock(t *testing.T) {
	failing(t)
	hwtest.Explore(t, func(_ testing.TB, th *contexts.Thread) {
		var mu locks.Mutex
		mu.Lock(th)
		mu.Lock(th)
	})
}

func TestPrintedCommandReplaysTheFailure(t *testing.T) {
	out, passed := child(t, nil, "-test.run=TestFailingRequire")
	require.False(t, passed)
	assert.Regexp(t, `(?s)hwtest_test.go:\d+: .*Not equal.*schedule \(preemptions: 1\).*seen := counter.Load\(th\) +Int64.Load reads 0`, out)
	assert.Equal(t, 1, strings.Count(out, "drew "), "only the failing run's log is printed")

	command := regexp.MustCompile(`go test (\S+) -run '(.*)' (-hwtest.replay=2\.3:\S+)`).FindStringSubmatch(out)
	require.NotNil(t, command, out)
	assert.Equal(t, "github.com/sparcle/sparcle/hwmodel/hwtest", command[1])
	run := "-test.run=" + strings.ReplaceAll(command[2], `'\''`, "'")
	again, passed := child(t, nil, run, command[3])
	require.False(t, passed)
	story := regexp.MustCompile(`(?s)Not equal.*replay=\S+`)
	assert.Equal(t, story.FindString(out), story.FindString(again))
	assert.Equal(t, 2, strings.Count(again, "--- FAIL"), again)

	again, passed = child(t, nil, run, command[3][:len(command[3])-2])
	require.False(t, passed)
	assert.Contains(t, again, "damaged or cut short")

	again, passed = child(t, nil, run, strings.Replace(command[3], "=2.3:", "=2.4:", 1))
	require.False(t, passed)
	assert.Contains(t, again, "nothing was replayed")
}

func TestOtherWaysToFail(t *testing.T) {
	for name, want := range map[string]string{
		"FatalInAThread":   `(?s)hwtest_test.go:\d+: not ready\n.*log:.*cleaned up.*to replay`,
		"OuterT":           `(?s)Not equal.*through its outer t.*to replay`,
		"Cleanup":          `left over`,
		"HandleInACleanup": `a cleanup used the handle of a thread`,
		"PanicInACleanup":  `(?s)in a cleanup: panic: boom.*hwtest_test.go.*to replay`,
		"SkipAndCleanup":   `left over`,
		"SkipAfterAPanic":  `(?s)panic: boom.*to replay`,
		"SkipBeforeAPanic": `(?s)panic: boom.*to replay`,
		"SkipAndRace":      `(?s)data race.*to replay`,
		"BecauseOfAnError": `(?s)context canceled.*a thread returned an error: the root cause`,
		"Stuck":            `(?s)an earlier error.*stuck outside the model.*cleaned up`,
		"Deadlock":         `thread 1 \(the test\) waits in Mutex.Lock.* at hwtest_test.go:\d+`,
	} {
		out, passed := child(t, nil, "-test.run=TestFailing"+name)
		assert.False(t, passed)
		assert.Regexp(t, want, out)
		// Only the advice about a cleanup may name Goexit.
		assert.NotContains(t, strings.ReplaceAll(out, "thread (or called runtime.Goexit)", ""), "Goexit")
	}
}

func TestEnvironmentSetsSeedAndRuns(t *testing.T) {
	draws := func() (numbers []int) {
		hwtest.Explore(t, func(_ testing.TB, th *contexts.Thread) { numbers = append(numbers, hwmodel.Rand(th).Int()) })
		return numbers
	}
	t.Setenv("HWTEST_RUNS", "7")
	t.Setenv("HWTEST_SEED", "1")
	first := draws()
	assert.Len(t, first, 7)
	assert.Equal(t, first, draws())
	t.Setenv("HWTEST_SEED", " 2\r")
	assert.NotSubset(t, draws(), first[:1])

	out, passed := child(t, []string{"HWTEST_RUNS=many"}, "-test.run=TestFailingCleanup")
	assert.False(t, passed)
	assert.Contains(t, out, `HWTEST_RUNS is "many": it must be a whole number from 1`)
}

func TestSkipSkipsTheTest(t *testing.T) {
	var inner *testing.T
	t.Run("inner", func(t *testing.T) {
		inner = t
		hwtest.Explore(t, func(t testing.TB, th *contexts.Thread) {
			var mu locks.Mutex
			mu.Lock(th)
			th.Go(func(th *contexts.Thread) error {
				mu.Lock(th) // for ever, which is only because of the skip
				return nil
			})
			t.Skip("not here")
		})
	})
	assert.True(t, inner.Skipped())
}

func TestContextEndsBeforeTheCleanupsOfEachRun(t *testing.T) {
	for _, early := range []bool{false, true} {
		hwtest.ExploreWith(t, hwmodel.Search{Runs: 3}, func(t testing.TB, _ *contexts.Thread) {
			if early {
				require.NoError(t, t.Context().Err())
			}
			t.Cleanup(func() { require.ErrorIs(t, t.Context().Err(), context.Canceled) })
		})
	}
}
