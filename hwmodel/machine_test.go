package hwmodel_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sparcle/sparcle/barriers"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/futures"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/jstruct"
	"github.com/sparcle/sparcle/locks"
	"github.com/sparcle/sparcle/waitalg"
)

var background = context.Background()

// simulate runs fn, and checks what must hold of every report.
func simulate(tb testing.TB, c hwmodel.Config, fn func(*contexts.Thread) error) hwmodel.Report {
	tb.Helper()
	m := testkit.Machine(tb, c)
	require.NoError(tb, m.Run(background, fn))
	r := m.Report()
	addsUp(tb, r)
	return r
}

func addsUp(t require.TestingT, r hwmodel.Report) {
	sum := func(xs []int64) (n int64) {
		for _, x := range xs {
			require.GreaterOrEqual(t, x, int64(0))
			n += x
		}
		return n
	}
	for _, a := range r.Processors {
		require.Equal(t, r.Cycles, sum([]int64{a.Work, a.Memory, a.Spinning, a.Switching, a.Traps, a.Blocking, a.Scheduling, a.Idle}))
		require.Equal(t, r.Cycles, sum(a.Enabled))
	}
	require.Equal(t, r.Cycles*int64(len(r.Processors)), r.Total.Cycles())
	var waits int64
	for _, w := range r.Objects {
		require.Equal(t, w.Count, sum(w.Histogram))
		waits += w.Count
	}
	require.Equal(t, r.Total.Waits, waits)
	m := r.Messages
	require.Equal(t, m.Invalidate, m.Ack)
	require.Equal(t, m.ReadRequest+m.WriteRequest+m.UpgradeRequest, m.Data+m.Grant)
}

// spread runs n threads, dealt out over the processors.
func spread(n int, fn func(*contexts.Thread, int) error) func(*contexts.Thread) error {
	return func(th *contexts.Thread) error {
		for i := range n {
			th.GoOn(i%th.Processors(), func(th *contexts.Thread) error { return fn(th, i) })
		}
		return nil
	}
}

// medley uses every kind of construct, with n threads.
func medley(n int) func(*contexts.Thread) error {
	var fib func(*contexts.Thread, int) (int, error)
	fib = func(th *contexts.Thread, k int) (int, error) {
		if th.Work(30); k < 2 {
			return k, nil
		}
		x, y, err := futures.Join(th, fib, k-1, k-2)
		return x + y, err
	}
	var (
		mutex locks.Mutex
		mcs   locks.MCS
	)
	mutex.SetName("mutex")
	b, j, data := barriers.New(n), jstruct.NewJ[int](n), contexts.NewArray[int](n, contexts.Interleaved)
	return spread(n, func(th *contexts.Thread, i int) error {
		for _, l := range []locks.Lock{&mutex, &mcs} {
			if testkit.Briefly(th, 100*time.Microsecond, l.Acquire) == nil {
				th.Work(hwmodel.Rand(th).IntN(900))
				l.Unlock(th)
			}
		}
		v, err := futures.Go(th, func(th *contexts.Thread) (int, error) { return fib(th, i%7) }).Get(th)
		data.Store(th, i, v)
		th.Blocking(func() {})
		err = errors.Join(err, j.Write(th, i, v), th.Sleep(time.Microsecond), b.Wait(th, i))
		v, readErr := j.Read(th, (i+1)%n)
		if v != data.Load(th, (i+1)%n) {
			return errors.New("the structure and the array differ")
		}
		return errors.Join(err, readErr)
	})
}

func TestEveryCycleIsAccountedFor(t *testing.T) {
	testkit.Property(t, func(rt *rapid.T) {
		policies := rapid.SampledFrom(append(testkit.Policies(), waitalg.TwoPhase(waitalg.Spin, 0.03), waitalg.Adaptive(waitalg.Spin)))
		c := hwmodel.Config{
			Processors: rapid.IntRange(1, 20).Draw(rt, "processors"),
			Contexts:   rapid.SampledFrom([]int{1, 2, 4, 32}).Draw(rt, "contexts"),
			Wait:       policies.Draw(rt, "wait"),
			Miss:       policies.Draw(rt, "miss"),
			Memory:     hwmodel.Memory(rapid.IntRange(0, 2).Draw(rt, "memory")),
			CacheBytes: rapid.SampledFrom([]int{0, 64}).Draw(rt, "cache"),
			Pointers:   rapid.IntRange(0, 2).Draw(rt, "pointers"),
			Seed:       rapid.Uint64().Draw(rt, "seed"),
			Trace:      io.Discard,
		}
		m := testkit.Machine(t, c)
		require.NoError(rt, m.Run(background, medley(rapid.IntRange(1, 30).Draw(rt, "threads"))))
		addsUp(rt, m.Report())
	})
}

func digest(seed uint64) (string, error) {
	var trace bytes.Buffer
	m, err := hwmodel.New(hwmodel.Config{Processors: 16, Contexts: 2, Wait: waitalg.Randomized(waitalg.SwitchSpin), Seed: seed, Trace: &trace})
	if err != nil {
		return "", err
	}
	if err := m.Run(background, medley(70)); err != nil {
		return "", err
	}
	report, err := json.Marshal(m.Report())
	return fmt.Sprintf("%d cycles, %x", m.Report().Cycles, sha256.Sum256(append(report, trace.Bytes()...))), err
}

// The file is the same whatever the process, GOMAXPROCS, architecture or -race. A
// change to the model's timing, or to the accesses that a construct makes, changes it:
// run with -update.
func TestSameSeedGivesTheSameReportEverywhere(t *testing.T) {
	const golden = "testdata/digest.txt"
	got, err := digest(1)
	require.NoError(t, err)
	if *update {
		require.NoError(t, os.WriteFile(golden, []byte(got+"\n"), 0o644))
	}
	want, err := os.ReadFile(golden)
	require.NoError(t, err)
	assert.Equal(t, strings.TrimSpace(string(want)), got)

	other, err := digest(2)
	require.NoError(t, err)
	assert.NotEqual(t, got, other)

	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			runtime.GC()
			again, err := digest(1)
			assert.NoError(t, err)
			assert.Equal(t, got, again, "beside other machines")
		})
	}
	wg.Wait()
}

var update = flag.Bool("update", false, "rewrite the files in testdata that tests compare with")

func TestMachineIsAsNewForEachRun(t *testing.T) {
	m := testkit.Machine(t, hwmodel.Config{})
	assert.Zero(t, m.Report())
	require.NoError(t, m.Run(background, medley(9)))
	first := m.Report()
	m.Report().Processors[0].Enabled[0]++
	assert.Equal(t, first, m.Report(), "a report is the caller's own")
	require.NoError(t, m.Run(background, medley(9)))
	assert.Equal(t, first, m.Report())
	assert.ErrorContains(t, m.Run(background, func(*contexts.Thread) error { return m.Run(background, medley(1)) }), "already running")
}

func TestBadConfigNamesTheField(t *testing.T) {
	costs := func(edit func(*hwmodel.Costs)) hwmodel.Config {
		c := hwmodel.DefaultCosts()
		edit(&c)
		return hwmodel.Config{Costs: c}
	}
	for want, c := range map[string]hwmodel.Config{
		"Processors is 513":   {Processors: 513},
		"Contexts is 33":      {Contexts: 33},
		"Wait: ":              {Wait: waitalg.TwoPhase(waitalg.Spin, -1)},
		"Miss: ":              {Miss: waitalg.TwoPhase(waitalg.Spin, math.NaN())},
		"Memory is 3":         {Memory: 3},
		"CacheBytes is 1000":  {CacheBytes: 1000},
		"LineBytes is 128":    {CacheBytes: 64, LineBytes: 128},
		"Pointers is -1":      {Pointers: -1},
		"Costs.Hertz is 0":    {Costs: hwmodel.Costs{Memory: 8}},
		"Costs.Message is -1": costs(func(c *hwmodel.Costs) { c.Message = -1 }),
		"Costs.Switch is 4":   costs(func(c *hwmodel.Costs) { c.Switch = 4 }),
	} {
		_, err := hwmodel.New(c)
		assert.ErrorContains(t, err, "hwmodel: Config."+want)
	}
}

func TestDeadlockSaysWhoWaitsForWhatAndUnwinds(t *testing.T) {
	for _, policy := range testkit.Policies() {
		var (
			pair     [2]locks.Mutex
			deferred int
		)
		pair[0].SetName("left")
		m := testkit.Machine(t, hwmodel.Config{Wait: policy, Grace: -1})
		err := m.Run(background, spread(2, func(th *contexts.Thread, i int) error {
			defer func() { deferred++ }()
			pair[i].Lock(th)
			defer pair[i].Unlock(th)
			th.Work(1000)
			pair[1-i].Lock(th)
			return nil
		}))
		require.ErrorIs(t, err, hwmodel.ErrDeadlock)
		assert.Regexp(t, `thread \d \(hwmodel_test\..*\) waits in Mutex.Lock of "left" at machine_test.go:\d+, held by thread \d`, err.Error())
		assert.Contains(t, err.Error(), "waits in Mutex.Lock of object 1 at")
		assert.Equal(t, 2, deferred)
	}
}

func TestVirtualTimeCostsNoRealTime(t *testing.T) {
	for _, policy := range testkit.Policies() {
		var l locks.Ticket
		r := simulate(t, hwmodel.Config{Wait: policy}, func(th *contexts.Thread) error {
			l.Lock(th)
			assert.ErrorIs(t, testkit.Briefly(th, 1000*time.Hour, l.Acquire), context.DeadlineExceeded)
			return nil
		})
		assert.InDelta(t, 1000*3600*33e6, r.Cycles, 2000)
	}
}

func largest(tb testing.TB, midway func()) {
	const threads = 2048
	b := barriers.NewMCS(threads, barriers.WithAction(func(*contexts.Thread) error {
		midway()
		return nil
	}))
	data := contexts.NewArray[float64](threads*64, contexts.Chunked)
	var l locks.MCS
	simulate(tb, hwmodel.Config{Processors: 512}, spread(threads, func(th *contexts.Thread, i int) error {
		data.Edit(th, 64*i, 64*(i+1))
		l.Lock(th)
		l.Unlock(th)
		return b.Wait(th, i)
	}))
}

func TestLargestMachine(t *testing.T) {
	if testing.Short() {
		t.Skip("2,048 threads")
	}
	rounds := 0
	largest(t, func() { rounds++ })
	assert.Equal(t, 1, rounds)
}

func BenchmarkLargestMachine(b *testing.B) {
	var stats runtime.MemStats
	for b.Loop() {
		largest(b, func() { runtime.ReadMemStats(&stats) })
	}
	b.ReportMetric(float64(stats.Sys)/(1<<20), "MB-from-OS")
}
