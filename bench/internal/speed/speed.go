// Package speed measures sparcle's operations against what a Go programmer would
// otherwise write.
//
// Both sides of a [Row] do the same work and check their result. They run in
// turn in one process, so that a noisy machine disturbs both alike.
package speed

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/sparcle/sparcle/bench/internal/stats"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/waitalg"
)

// A Row is one comparison.
type Row struct {
	Name   string
	Ops    int     // operations in one run of either side
	Target float64 // the ratio aimed for; 0 if there is none

	// Processors is the size of the pool that Ours is given; 0 for the default.
	Processors int
	Ours       func(pool *contexts.Pool, ops int) error
	Rivals     []Rival

	// Check, if not nil, checks the result of each run, and is not timed.
	Check func() error
	// Turn is for how long a side is run again and again in each round; 0 for once.
	Turn time.Duration

	prepare func(*Row) error
}

// Prepared returns r ready to run. A row whose input is costly has no Ours, Rivals or
// Check before that. Measure prepares a row itself.
func (r Row) Prepared() (Row, error) {
	if prepare := r.prepare; prepare != nil {
		r.prepare = nil
		if err := prepare(&r); err != nil {
			return Row{}, fmt.Errorf("%s: %w", r.Name, err)
		}
	}
	return r, nil
}

// A Rival is another way to do a row's work.
type Rival struct {
	Name string
	Run  func(ops int) error
}

// Rows returns every comparison.
func Rows() []Row {
	return slices.Concat(handOverRows(), futureRows(), submitRows(), jRows(), barrierRows(), lockRows(), channelRows(), pluginRows(), workloadRows(), modelRows())
}

// A Result is a measured row. Times are medians, in nanoseconds an operation.
type Result struct {
	Ours      float64
	Rival     float64 // of the fastest rival
	RivalName string
	// Ratio is the median, over the rounds, of that rival's time over ours. Low and
	// High are the quartiles.
	Ratio, Low, High float64
	Allocs           float64 // of ours, for each operation
	// OurRounds and RivalRounds are the times of each round.
	OurRounds, RivalRounds []float64
	// Ratios has the median ratio for every rival, by name.
	Ratios map[string]float64
}

// Measure runs every side of r once to warm up, and then in turn for the given
// number of rounds. Ours runs on a pool with the given policy.
func (r Row) Measure(policy waitalg.Policy, rounds int) (res Result, err error) {
	if r, err = r.Prepared(); err != nil {
		return res, err
	}
	pool, err := contexts.NewPool(contexts.Config{Processors: r.Processors, Wait: policy})
	if err != nil {
		return res, err
	}
	defer func() {
		if closeErr := pool.Close(); err == nil {
			err = closeErr
		}
	}()
	sides := append([]Rival{{"sparcle", func(ops int) error { return r.Ours(pool, ops) }}}, r.Rivals...)
	times := make([][]float64, len(sides))
	var allocs []float64
	for round := range 1 + rounds {
		for i, side := range sides {
			ns, mallocs, err := r.timeTurn(side.Run)
			if err != nil {
				return res, fmt.Errorf("%s: %s: %w", r.Name, side.Name, err)
			}
			if round > 0 {
				times[i] = append(times[i], ns)
				if i == 0 {
					allocs = append(allocs, mallocs)
				}
			}
		}
	}

	res = Result{Ours: stats.Quantile(times[0], 0.5), OurRounds: times[0], Allocs: stats.Quantile(allocs, 0.5), Ratios: map[string]float64{}}
	for i, rival := range r.Rivals {
		ratios := make([]float64, rounds)
		for k := range ratios {
			ratios[k] = times[1+i][k] / times[0][k]
		}
		res.Ratios[rival.Name] = stats.Quantile(ratios, 0.5)
		if ns := stats.Quantile(times[1+i], 0.5); i == 0 || ns < res.Rival {
			res.Rival, res.RivalName, res.RivalRounds = ns, rival.Name, times[1+i]
			res.Ratio, res.Low, res.High = stats.Quantile(ratios, 0.5), stats.Quantile(ratios, 0.25), stats.Quantile(ratios, 0.75)
		}
	}
	return res, nil
}

// timeTurn returns the nanoseconds and allocations of each operation of one side's turn,
// which is not left to collect the garbage of the turn before.
func (r Row) timeTurn(run func(int) error) (ns, allocs float64, err error) {
	var (
		before, after runtime.MemStats
		elapsed       time.Duration
		ops           float64
	)
	runtime.GC()
	runtime.ReadMemStats(&before)
	for err == nil && (ops == 0 || elapsed < r.Turn) {
		start := time.Now()
		err = run(r.Ops)
		elapsed += time.Since(start)
		if ops == 0 { // only once, since this stops every goroutine
			runtime.ReadMemStats(&after)
		}
		ops += float64(r.Ops)
		if err == nil && r.Check != nil {
			err = r.Check()
		}
	}
	return float64(elapsed) / ops, float64(after.Mallocs-before.Mallocs) / float64(r.Ops), err
}

// onPool turns the first thread of a run into a Row.Ours.
func onPool(fn func(t *contexts.Thread, ops int) error) func(*contexts.Pool, int) error {
	return func(pool *contexts.Pool, ops int) error {
		return pool.Run(context.Background(), func(t *contexts.Thread) error { return fn(t, ops) })
	}
}

func check[T comparable](got, want T) error {
	if got != want {
		return fmt.Errorf("result is %v, not %v", got, want)
	}
	return nil
}
