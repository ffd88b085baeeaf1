// Package testkit runs one test on every kind of machine, under every policy.
package testkit

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/spin"
	"github.com/sparcle/sparcle/waitalg"
)

// Patience is how long a test waits for what should take milliseconds. It turns a
// hang into a failure, and measures nothing.
const Patience = time.Minute

// realOnly leaves out the simulated machines and the searches of this package. They run one
// thread at a time, so a pass at another GOMAXPROCS would only repeat them.
var realOnly = os.Getenv("SPARCLE_REAL_ONLY") != ""

// ErrBroken is an error whose Unwrap panics, as that of a nil pointer may.
var ErrBroken error = brokenError{}

type brokenError struct{}

func (brokenError) Error() string { return "broken" }
func (brokenError) Unwrap() error { panic("broken") }

// Policies returns one policy of each kind.
func Policies() []waitalg.Policy {
	return []waitalg.Policy{
		{},
		waitalg.Always(waitalg.Spin),
		waitalg.Always(waitalg.SwitchSpin),
		waitalg.Always(waitalg.SwitchBlock),
		waitalg.Always(waitalg.Block),
		waitalg.TwoPhase(waitalg.Spin, 0.54),
		waitalg.TwoPhase(waitalg.SwitchBlock, 1),
		waitalg.Randomized(waitalg.SwitchSpin),
		waitalg.Adaptive(waitalg.SwitchBlock),
	}
}

// Pool returns a pool that is closed when the test ends.
func Pool(tb testing.TB, c contexts.Config) *contexts.Pool {
	tb.Helper()
	pool, err := contexts.NewPool(c)
	require.NoError(tb, err)
	hung := time.AfterFunc(2*Patience, func() {
		var dump strings.Builder
		_ = pool.Dump(&dump)
		panic(fmt.Sprintf("%s hangs:\n%s", tb.Name(), &dump))
	})
	tb.Cleanup(func() {
		defer hung.Stop()
		require.NoError(tb, pool.Close())
	})
	return pool
}

// MaxProcs sets GOMAXPROCS until the test ends. Pools that are made afterwards close first.
func MaxProcs(tb testing.TB, n int) {
	tb.Helper()
	old := runtime.GOMAXPROCS(n)
	tb.Cleanup(func() { runtime.GOMAXPROCS(old); spin.Refresh() })
}

// Machine returns a simulated machine.
func Machine(tb testing.TB, c hwmodel.Config) *hwmodel.Machine {
	tb.Helper()
	m, err := hwmodel.New(c)
	require.NoError(tb, err)
	return m
}

// shapes are the numbers of processors and contexts that are tried.
var shapes = [][2]int{{1, 1}, {2, 4}, {3, 2}}

func eachShape(t *testing.T, kind string, fn func(t *testing.T, processors, contexts int, policy waitalg.Policy)) {
	t.Helper()
	for i, policy := range Policies() {
		for k, shape := range shapes {
			if testing.Short() && i > 0 && (i+k)%len(shapes) != 0 {
				continue
			}
			name := fmt.Sprintf("%s,%dx%d,%s", kind, shape[0], shape[1], strings.ReplaceAll(policy.String(), "/", "+"))
			t.Run(name, func(t *testing.T) { fn(t, shape[0], shape[1], policy) })
		}
	}
}

// EachPool runs fn as a subtest with pools of several shapes and every policy.
func EachPool(t *testing.T, fn func(*testing.T, *contexts.Pool)) {
	t.Helper()
	eachShape(t, "pool", func(t *testing.T, processors, each int, policy waitalg.Policy) {
		fn(t, Pool(t, contexts.Config{Processors: processors, Contexts: each, Wait: policy}))
	})
}

// EachRunner is EachPool, and then the same with simulated machines.
func EachRunner(t *testing.T, fn func(*testing.T, contexts.Runner)) {
	t.Helper()
	EachPool(t, func(t *testing.T, p *contexts.Pool) { fn(t, p) })
	if realOnly {
		return
	}
	eachShape(t, "model", func(t *testing.T, processors, each int, policy waitalg.Policy) {
		fn(t, Machine(t, hwmodel.Config{Processors: processors, Contexts: each, Wait: policy}))
	})
}

// Everywhere runs fn as the first thread on each of EachRunner's machines, and
// requires that the run succeeds.
func Everywhere(t *testing.T, fn func(*testing.T, *contexts.Thread) error) {
	t.Helper()
	EachRunner(t, func(t *testing.T, r contexts.Runner) {
		require.NoError(t, r.Run(context.Background(), func(th *contexts.Thread) error { return fn(t, th) }))
	})
}

// Parallel runs fn(0) to fn(n-1) as threads, and waits for them.
func Parallel(th *contexts.Thread, n int, fn func(*contexts.Thread, int) error) error {
	g := th.NewGroup()
	for i := range n {
		g.Go(func(th *contexts.Thread) error { return fn(th, i) })
	}
	return g.Wait(th.WithoutCancel())
}

// Forever waits until th is cancelled.
func Forever(th *contexts.Thread) error {
	_, err := new(contexts.Word).Wait(th, 0)
	return err
}

// Await waits until w holds v.
func Await(th *contexts.Thread, w *contexts.Word, v uint64) error {
	_, err := w.Await(th, contexts.Condition{Mask: ^uint64(0), Value: v})
	return err
}

// Eventually fails the test unless cond comes to hold.
func Eventually(tb testing.TB, what string, cond func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(Patience); !cond(); time.Sleep(200 * time.Microsecond) {
		require.True(tb, time.Now().Before(deadline), "still waiting until %s", what)
	}
}

// Collected fails the test unless the garbage collector comes to make gone true.
func Collected(tb testing.TB, gone func() bool) {
	tb.Helper()
	Eventually(tb, "it is collected", func() bool {
		runtime.GC()
		return gone()
	})
}

// PanicText returns what fn panics with, or "" if it returns.
func PanicText(fn func()) (text string) {
	defer func() {
		if v := recover(); v != nil {
			text = fmt.Sprint(v)
		}
	}()
	fn()
	return ""
}

// Scaled returns n, or a tenth of it if tests are to be short.
func Scaled(n int) int {
	if testing.Short() {
		return (n + 9) / 10
	}
	return n
}

// NeedsProcesses skips a test that starts its own executable, if that cannot be done, as
// under an emulator.
func NeedsProcesses(tb testing.TB) {
	tb.Helper()
	if runtime.GOARCH == "wasm" || os.Getenv("SPARCLE_EMULATED") != "" {
		tb.Skip("cannot start processes")
	}
}
