package thesis

import (
	"context"
	"errors"
	"fmt"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/waitalg"
)

// A Waiting is what one way for the communicator to wait costs, beside one kind of worker.
type Waiting struct {
	Worker    string         `json:"worker"`    // "computing" or "missing"
	Mechanism string         `json:"mechanism"` // "spinning", "monitoring" or "blocking"
	Policy    waitalg.Policy `json:"policy"`    // that stands for it in the model
	Model     Costs          `json:"model"`
	// Thesis has the published figures for a Xeon E5520, in its cycles.
	Thesis Costs `json:"thesis"`
}

// Costs are the three measures of the comparison.
type Costs struct {
	// Slowdown is how much longer the worker takes than beside a blocking communicator: 0.5
	// is half as long again.
	Slowdown float64 `json:"slowdown"`
	// Call is the mean cycles that the worker spends on notifying.
	Call float64 `json:"call"`
	// WakeUp is the mean cycles from the start of that until the communicator runs.
	WakeUp float64 `json:"wakeUp"`
}

// A hardware thread shares its core with its sibling all the time, but a context keeps its
// processor until it misses or yields. So the worker yields after every slice of work, and
// spinning is switch-spinning: plain spinning would stop the worker altogether.
const (
	sliceCycles = 50
	roundSlices = 1000 // between notifications
	rounds      = 20
)

var mechanisms = []struct {
	name  string
	first waitalg.Mechanism
}{{"spinning", waitalg.SwitchSpin}, {"monitoring", waitalg.SwitchBlock}, {"blocking", waitalg.Block}}

// A trial is the worker's whole time, and the means of the other two measures.
type trial struct{ total, call, wakeUp float64 }

// The thesis's Tables 4.1 and 4.2, in the order of mechanisms. The totals are milliseconds.
var workers = []struct {
	name      string
	misses    bool
	published []trial
}{
	{"computing", false, []trial{{4420.5, 193, 318}, {2934.12, 131, 815}, {2861.5, 3918, 162094}}},
	{"missing", true, []trial{{37881.101, 602, 779}, {36721.699, 719, 1701}, {35472.199, 9640, 72154}}},
}

// CompareWaiting runs a worker and its communicator as two contexts of one simulated
// processor. The worker computes, or also misses in the cache after every slice, and
// notifies the communicator now and then. The result has the same figures on every run.
func CompareWaiting(ctx context.Context) ([]Waiting, error) {
	var results []Waiting
	for _, w := range workers {
		trials := make([]trial, len(mechanisms))
		for i, m := range mechanisms {
			var err error
			if trials[i], err = runTrial(ctx, waitalg.Always(m.first), w.misses); err != nil {
				return nil, fmt.Errorf("thesis: %s beside a %s worker: %w", m.name, w.name, err)
			}
		}
		for i, m := range mechanisms {
			results = append(results, Waiting{w.name, m.name, waitalg.Always(m.first), costs(trials, i), costs(w.published, i)})
		}
	}
	return results, nil
}

func costs(trials []trial, i int) Costs {
	blocking := trials[len(trials)-1]
	return Costs{trials[i].total/blocking.total - 1, trials[i].call, trials[i].wakeUp}
}

func runTrial(ctx context.Context, policy waitalg.Policy, misses bool) (result trial, err error) {
	const lines = 1 << 13 // twice the cache, so that going round them always misses
	m, err := hwmodel.New(hwmodel.Config{Processors: 2, Contexts: 2, Miss: waitalg.Always(waitalg.SwitchBlock)})
	if err != nil {
		return result, err
	}
	var (
		object     contexts.Object
		notices    contexts.Word
		notifiedAt int64
		remote     = contexts.NewArray[[2]uint64](lines, contexts.OnProcessor(1))
	)
	if err = object.SetPolicy(policy); err != nil {
		return result, err
	}
	communicator := func(t *contexts.Thread) error {
		for round := range uint64(rounds) {
			v, err := notices.Await(t, contexts.Condition{Mask: ^uint64(0), Value: round, Differs: true, Object: &object})
			if err != nil {
				return err
			}
			if v != round+1 {
				return errors.New("the communicator slept through a notification")
			}
			result.wakeUp += float64(now(t)-notifiedAt) / rounds
		}
		return nil
	}
	worker := func(t *contexts.Thread) error {
		start := now(t)
		// It goes on for a little, so that the last wake-up is like the others.
		for slice := range rounds*roundSlices + roundSlices/100 {
			if slice > 0 && slice%roundSlices == 0 {
				notifiedAt = now(t)
				notices.Add(t, 1)
				result.call += float64(now(t)-notifiedAt) / rounds
			}
			if t.Work(sliceCycles); misses {
				remote.Load(t, slice%lines)
			}
			t.Yield()
		}
		result.total = float64(now(t) - start)
		return nil
	}
	err = m.Run(ctx, func(t *contexts.Thread) error {
		t.GoOn(0, communicator)
		t.GoOn(0, worker)
		return nil
	})
	return result, err
}
