// Package paper repeats, on the simulated machine, the experiment of the paper that
// proposed switch-blocking for Alewife: five programs under four ways of waiting, with as
// many threads as contexts and with more, as memory gets slower.
package paper

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/sparcle/sparcle/bench/internal/workload"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/waitalg"
)

// The paper's algorithms, of which the two-phase ones have α = 1.
var (
	switchSpin       = waitalg.Always(waitalg.SwitchSpin)
	switchBlock      = waitalg.Always(waitalg.SwitchBlock)
	switchSpinBlock  = waitalg.TwoPhase(waitalg.SwitchSpin, 1)
	switchBlockBlock = waitalg.TwoPhase(waitalg.SwitchBlock, 1)
)

// Algorithms returns the paper's four ways of waiting: switch-spinning, switch-blocking,
// and the two-phase form of each.
func Algorithms() []waitalg.Policy {
	return []waitalg.Policy{switchSpin, switchBlock, switchSpinBlock, switchBlockBlock}
}

// A Cell is one run.
type Cell struct {
	Workload string `json:"workload"`
	Size     int    `json:"size"`
	Threads  int    `json:"threads"`
	// Matched says that there was a context for every thread.
	Matched    bool           `json:"matched"`
	MemoryTime int64          `json:"memoryTime"`
	Algorithm  waitalg.Policy `json:"algorithm"`
	// Forced says that a waiter could be unloaded against its algorithm, which the hardware
	// would not do. Each unmatched one-phase case is run both ways.
	Forced bool `json:"forced"`

	// Deadlock says that the run did not finish. It then has no Cycles or Total.
	Deadlock bool            `json:"deadlock"`
	Cycles   int64           `json:"cycles"`
	Total    hwmodel.Account `json:"total"`
}

// Version is that of the JSON form of [Results].
const Version = 1

// Results is what an experiment gave.
type Results struct {
	Version int `json:"version"`
	// Options has its defaults filled in.
	Options Options `json:"options"`
	// Planned is how many cells a whole experiment has.
	Planned int `json:"planned"`
	// Cells is ordered by workload, then matched before unmatched, then by memory time, then
	// as [Algorithms] is. A forced cell follows the same one unforced.
	Cells []Cell `json:"cells"`
}

// Run carries out the experiment on all CPUs, and checks the result of every run that
// finishes. The same options always give the same results.
//
// Progress, if not nil, is called at the start and after each cell, by one goroutine at a
// time. If ctx is cancelled or a run fails, Run returns the finished cells with the error.
func Run(ctx context.Context, o Options, progress func(done, planned int)) (Results, error) {
	if err := o.complete(); err != nil {
		return Results{}, err
	}
	cells, err := o.plan()
	if err != nil {
		return Results{}, err
	}
	if progress == nil {
		progress = func(int, int) {}
	}
	progress(0, len(cells))

	var (
		mu       sync.Mutex
		finished []int
	)
	g, running := errgroup.WithContext(ctx)
	g.SetLimit(runtime.GOMAXPROCS(0))
	for i := range cells {
		g.Go(func() error {
			if err := cells[i].run(running, o.Processors); err != nil {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			finished = append(finished, i)
			progress(len(finished), len(cells))
			return nil
		})
	}
	if err = g.Wait(); err != nil && ctx.Err() != nil {
		err = ctx.Err()
	}
	results := Results{Version: Version, Options: o, Planned: len(cells), Cells: []Cell{}}
	slices.Sort(finished)
	for _, i := range finished {
		results.Cells = append(results.Cells, cells[i])
	}
	return results, err
}

func (c *Cell) run(ctx context.Context, processors int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	w, err := workload.Find(c.Workload)
	if err != nil {
		return err
	}
	program, err := w.Prepare(workload.Setup{Size: c.Size, Threads: c.Threads})
	if err != nil {
		return err
	}
	costs := hwmodel.DefaultCosts()
	costs.Memory = c.MemoryTime
	machine, err := hwmodel.New(hwmodel.Config{
		Processors: processors, Contexts: contextsEach, Costs: costs, Strict: !c.Forced, Grace: -1,
		Wait: c.Algorithm, Miss: waitalg.Always(c.Algorithm.First()), // a miss never unloads a thread
	})
	if err != nil {
		return err
	}
	err = program.Run(ctx, machine)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, hwmodel.ErrDeadlock) && c.mayDeadlock():
		c.Deadlock = true
		return nil
	case err == nil:
		err = program.Check()
	}
	if err != nil {
		return fmt.Errorf("paper: %s with %d threads, %v, memory time %d: %w", c.Workload, c.Threads, c.Algorithm, c.MemoryTime, err)
	}
	report := machine.Report()
	c.Cycles, c.Total = report.Cycles, report.Total
	return nil
}

func (c *Cell) onePhase() bool { return c.Algorithm == waitalg.Always(c.Algorithm.First()) }

func (c *Cell) mayDeadlock() bool { return !c.Matched && !c.Forced && c.onePhase() }
