package thesis

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/sparcle/sparcle/bench/internal/stats"
	"github.com/sparcle/sparcle/bench/internal/workload"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
)

// PublishedOverlap is the share of communication that the thesis overlapped, on average.
const PublishedOverlap = 0.75

// MaxRounds is the most rounds that [OverlapNatively] takes.
const MaxRounds = 10_000

// An Overlap is one workload with and without communicators. Each worker, and each
// communicator, has a processor that no worker shares.
type Overlap struct {
	Workload string `json:"workload"`
	Machine  string `json:"machine"` // "coherent" or "ideal" in the model, or "native"
	Size     int    `json:"size"`
	Workers  int    `json:"workers"`
	Unit     string `json:"unit"` // of the times: "cycles" or "ns"

	Direct    Times `json:"direct"`
	Delegated Times `json:"delegated"`

	// Offloaded is the share of the direct sending time that is gone from the workers' calls.
	Offloaded float64 `json:"offloaded"`
	// Overlapped is the share of it that is gone from the whole run. It is less if the
	// communicators slow the workers' computing, and negative if they cost more than they save.
	// Low and High are its quartiles over the rounds.
	Overlapped float64 `json:"overlapped"`
	Low        float64 `json:"low"`
	High       float64 `json:"high"`
}

// Times are medians over the rounds.
type Times struct {
	Run float64 `json:"run"`
	// Sending is what the mean worker spends on sends, delegations and tickets.
	Sending float64 `json:"sending"`
}

// A machine is where studies run.
type machine struct {
	contexts.Runner
	name, unit string
	timed      func(*workload.Program) (int64, error)
}

// A study is a workload at one size.
type study struct {
	workload      func(workload.StreamOptions) workload.Workload
	size, workers int
}

// OverlapInModel measures the farm and the stencil on a simulated machine of 16 nodes. It
// does so with coherent memory, where a communicator has its own cache, and then with ideal
// memory, where reading the worker's data costs nothing, as between siblings. The result has
// the same figures on every run.
//
// There are few workers because one thread deals out the stream, and with coherent memory
// copying takes about as long as computing: more workers would be waiting for input.
func OverlapInModel(ctx context.Context) ([]Overlap, error) {
	var all []Overlap
	for _, memory := range []hwmodel.Memory{hwmodel.Coherent, hwmodel.Ideal} {
		m, err := hwmodel.New(hwmodel.Config{Processors: 16, Memory: memory})
		if err != nil {
			return nil, err
		}
		timed := func(p *workload.Program) (int64, error) {
			err := p.Run(ctx, m)
			return m.Report().Cycles, err
		}
		results, err := measure(ctx, machine{m, memory.String(), "cycles", timed}, 1, []study{{workload.Farm, 256, 1}, {workload.Stencil, 32, 2}})
		if err != nil {
			return nil, err
		}
		all = append(all, results...)
	}
	return all, nil
}

// OverlapNatively measures them on a pool, which is pinned if it can be, with and without
// communicators in turn for from 1 to [MaxRounds] rounds. A round takes about a fifth of a
// second. With one processor nothing can overlap, and that is an error.
func OverlapNatively(ctx context.Context, rounds int) ([]Overlap, error) {
	if rounds < 1 || rounds > MaxRounds {
		return nil, fmt.Errorf("thesis: %d rounds: use 1 to %d", rounds, MaxRounds)
	}
	farm, stencil := workload.Farm(workload.StreamOptions{}), workload.Stencil(workload.StreamOptions{})
	return natively(ctx, rounds, []study{
		{workload.Farm, farm.Fine, 1}, {workload.Farm, farm.Coarse, 1},
		{workload.Stencil, stencil.Fine, 2}, {workload.Stencil, stencil.Coarse, 2},
	})
}

func natively(ctx context.Context, rounds int, studies []study) (results []Overlap, err error) {
	if runtime.GOMAXPROCS(0) < 2 {
		return nil, errors.New("thesis: overlapping needs two processors, and GOMAXPROCS is 1")
	}
	pool, err := contexts.NewPool(contexts.Config{Processors: runtime.GOMAXPROCS(0), Pin: true})
	if err != nil {
		if pool, err = contexts.NewPool(contexts.Config{}); err != nil {
			return nil, err
		}
	}
	defer func() { err = errors.Join(err, pool.Close()) }()
	timed := func(p *workload.Program) (int64, error) {
		start := time.Now()
		err := p.Run(ctx, pool)
		return int64(time.Since(start)), err
	}
	return measure(ctx, machine{pool, "native", "ns", timed}, rounds, studies)
}

func measure(ctx context.Context, m machine, rounds int, studies []study) ([]Overlap, error) {
	var neighbors []int
	err := m.Run(ctx, func(t *contexts.Thread) error {
		neighbors = make([]int, t.Processors())
		for p := range neighbors {
			t.GoOn(p, func(t *contexts.Thread) error {
				neighbors[p] = t.Neighbor()
				return nil
			})
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	results := make([]Overlap, len(studies))
	for i, s := range studies {
		if results[i], err = s.measure(layOut(neighbors, s.workers), m.timed, rounds); err != nil {
			return nil, fmt.Errorf("thesis: %s: %w", results[i].Workload, err)
		}
		results[i].Machine, results[i].Unit = m.name, m.unit
	}
	return results, nil
}

// layOut returns processors for the dealer, the collector and up to so many workers, each of
// which keeps its neighbour free. If none is left, the first two share a communicator's.
func layOut(neighbors []int, workers int) []int {
	taken := make([]bool, len(neighbors))
	places := []int{neighbors[0], neighbors[0]}
	for p, neighbor := range neighbors {
		if len(places) < 2+workers && !taken[p] && !taken[neighbor] {
			places, taken[p], taken[neighbor] = append(places, p), true, true
		}
	}
	for i := range 2 {
		if p := slices.Index(taken, false); p >= 0 {
			places[i], taken[p] = p, true
		}
	}
	return places
}

func (s study) measure(places []int, timed func(*workload.Program) (int64, error), rounds int) (Overlap, error) {
	o := Overlap{Workload: s.workload(workload.StreamOptions{}).Name, Size: s.size, Workers: len(places) - 2}
	var sending atomic.Int64
	around := func(t *contexts.Thread, call func() error) error {
		start := now(t)
		err := call()
		sending.Add(now(t) - start)
		return err
	}
	const direct, delegated = 0, 1
	var (
		programs    [2]*workload.Program
		runs, sends [2][]float64
		err         error
	)
	for i := range programs {
		w := s.workload(workload.StreamOptions{Delegate: i == delegated, Processors: places, Around: around})
		if programs[i], err = w.Prepare(workload.Setup{Size: s.size, Threads: o.Workers}); err != nil {
			return o, err
		}
	}
	var shares []float64
	for round := range rounds {
		for i, p := range programs {
			sending.Store(0)
			elapsed, err := timed(p)
			if err == nil {
				err = p.Check()
			}
			if err != nil {
				return o, err
			}
			runs[i], sends[i] = append(runs[i], float64(elapsed)), append(sends[i], float64(sending.Load())/float64(o.Workers))
		}
		// A clock may be too coarse to see the sends at all.
		shares = append(shares, (runs[direct][round]-runs[delegated][round])/max(sends[direct][round], 1))
	}
	o.Direct = Times{stats.Quantile(runs[direct], 0.5), stats.Quantile(sends[direct], 0.5)}
	o.Delegated = Times{stats.Quantile(runs[delegated], 0.5), stats.Quantile(sends[delegated], 0.5)}
	o.Offloaded = (o.Direct.Sending - o.Delegated.Sending) / max(o.Direct.Sending, 1)
	o.Overlapped, o.Low, o.High = stats.Quantile(shares, 0.5), stats.Quantile(shares, 0.25), stats.Quantile(shares, 0.75)
	return o, nil
}
