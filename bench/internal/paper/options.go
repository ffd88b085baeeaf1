package paper

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sparcle/sparcle/bench/internal/workload"
)

// Options says what to run. The zero value is the whole experiment.
type Options struct {
	// Workloads are names for [workload.Find]. Each runs at its simulated size. The default is
	// the paper's five.
	Workloads []string `json:"workloads"`
	// MemoryTimes are in cycles, from 1 to 100,000. The default runs from 8 to 200.
	MemoryTimes []int64 `json:"memoryTimes"`
	// Processors is the number of nodes, from 1 to 512. Each has four contexts, and four
	// threads if matched or sixteen if not. The default is 8.
	Processors int `json:"processors"`
}

const (
	contextsEach      = 4
	unmatchedFactor   = 4
	defaultProcessors = 8
	maxProcessors     = 512
	maxMemoryTime     = 100_000
)

// complete checks o, and fills in its defaults.
func (o *Options) complete() error {
	if o.Processors < 0 || o.Processors > maxProcessors {
		return fmt.Errorf("paper: %d processors: use 1 to %d", o.Processors, maxProcessors)
	}
	o.Processors = cmp.Or(o.Processors, defaultProcessors)
	if len(o.Workloads) == 0 {
		o.Workloads = []string{"mutex", "cgrad", "mgrid", "cfan-in", "cfan-out"}
	}
	if len(o.MemoryTimes) == 0 {
		o.MemoryTimes = []int64{8, 16, 24, 32, 40, 100, 200}
	}
	o.MemoryTimes = slices.Compact(slices.Sorted(slices.Values(o.MemoryTimes)))
	for _, cycles := range o.MemoryTimes {
		if cycles < 1 || cycles > maxMemoryTime {
			return fmt.Errorf("paper: a memory time of %d cycles: use 1 to %d", cycles, maxMemoryTime)
		}
	}
	return nil
}

// plan returns the cells, yet to be run. A workload that is named twice runs once.
func (o *Options) plan() (cells []Cell, err error) {
	names := o.Workloads
	o.Workloads = nil
	for _, name := range names {
		w, err := workload.Find(name)
		if err != nil {
			return nil, fmt.Errorf("paper: %w", err)
		}
		if slices.Contains(o.Workloads, w.Name) {
			continue
		}
		o.Workloads = append(o.Workloads, w.Name)
		for _, factor := range []int{1, unmatchedFactor} {
			c := Cell{Workload: w.Name, Size: w.Simulated, Threads: factor * contextsEach * o.Processors, Matched: factor == 1}
			for _, c.MemoryTime = range o.MemoryTimes {
				for _, c.Algorithm = range Algorithms() {
					if cells = append(cells, c); c.mayDeadlock() {
						forced := c
						forced.Forced = true
						cells = append(cells, forced)
					}
				}
			}
		}
	}
	return cells, nil
}
