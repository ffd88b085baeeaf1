package hwmodel

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/explore"
	"github.com/sparcle/sparcle/waitalg"
)

// A Search says which schedules [Explore] tries. The zero value finds ordinary bugs.
type Search struct {
	// Runs is the most schedules to try. The default is 1,000, or a million for
	// [Exhaustive].
	Runs int
	// Seed decides the random schedules, and the numbers from [Rand]. Searches with
	// different seeds are independent, which is how to split one over several jobs.
	Seed uint64
	// Workers is how many runs go on at once: at most 1,024, and 1 by default. The
	// program must then share nothing between runs. The same failure is found either
	// way. An exhaustive search has only one.
	Workers int

	Strategy Strategy
	// Depth is how many orderings a bug may need for [PCT] to look for it: at most 100.
	// The default is 3.
	Depth int
	// Preemptions, if positive, limits [Exhaustive] to the schedules that interrupt a
	// thread at most so often. If it is negative they never do.
	Preemptions int

	// Steps is how many steps a run may take before it counts as a livelock: at most
	// 2³⁰. The second half of them are scheduled fairly. The default is a million.
	Steps int
	// Punctual makes timeouts and sleeps end only when no thread can run, in the order
	// of their times; those of the same time end together. A thread that has polled a
	// thousand times with nothing changed counts as one that cannot run. So does one in
	// Thread.Blocking: at once if it waits on a channel, a timer or a lock, and otherwise
	// after ten times Grace. In the fair half of Steps time passes regardless. By default
	// they may end at any moment.
	Punctual bool
	// Grace is how long, in real time, a thread may be blocked outside the model before
	// it counts as stuck, or inside Thread.Blocking as deadlocked. One that computes,
	// sleeps or does I/O has ten times that, or inside Blocking any time. It is at most
	// a day, and a second by default.
	Grace time.Duration

	// Processors is what Thread.Processors returns: at most 512, and 4 by default. It
	// does not limit which threads may run.
	Processors int
	// Wait is how threads wait. By default a wait takes as few steps as will show every
	// outcome. Setting a policy shows the constructs at work: a Mutex queues, and a thread
	// that blocks depends on being woken. That takes many more schedules.
	Wait waitalg.Policy
}

// A Strategy is a way to pick schedules.
type Strategy uint8

const (
	// Mixed takes Random, PCT at several depths, and POS in turn.
	Mixed = Strategy(explore.Mixed)
	// Random picks any thread at every step.
	Random = Strategy(explore.Random)
	// PCT runs threads by random priorities, and changes those at a few random steps. It
	// finds a bug of depth d among n threads and k steps in at least one run in n·kᵈ⁻¹
	// (Burckhardt, Kothari, Musuvathi and Nagarakatte).
	PCT = Strategy(explore.PCT)
	// POS is partial-order sampling: it gives each step a random priority, which is drawn
	// again when a step that it races with is taken (Yuan, Yang and Gu).
	POS = Strategy(explore.POS)
	// Exhaustive tries every schedule, but for those that differ from another only in the
	// order of steps that commute.
	Exhaustive = Strategy(explore.Exhaustive)
)

// String returns the name of the constant.
func (s Strategy) String() string {
	if s > Exhaustive {
		return fmt.Sprintf("Strategy(%d)", s)
	}
	return [...]string{"Mixed", "Random", "PCT", "POS", "Exhaustive"}[s]
}

// A Result says how far a search got.
type Result struct {
	// Runs is how many schedules were tried, up to and including one that failed. Steps
	// is how many steps were taken.
	Runs  int
	Steps int64
	// Complete says that an exhaustive search covered every schedule, within its limit on
	// preemptions if it had one. It is false if Runs ran out, or if a run had thousands of
	// threads, timeouts and buffered writes. It is also false if a thread had to be held
	// back for polling in a loop of its own, which [contexts.Word.Wait] avoids, or if a call
	// of Thread.Blocking had to wait.
	Complete bool
}

// The errors that a [Failure] may match, beside [ErrDeadlock] and the program's own.
var (
	// ErrLivelock is a run that does not end although its threads get their turns.
	ErrLivelock = explore.ErrLivelock
	// ErrRace is two accesses to a [contexts.Var] or to an element of a [contexts.Array],
	// one of them a write, that no synchronization orders.
	ErrRace = explore.ErrRace
	// ErrStuck is a thread that waits where the model cannot see, as on a channel or a
	// sync.Mutex. Its goroutine cannot be ended until that wait is.
	ErrStuck = explore.ErrStuck
)

var (
	// ErrDiverged is matched by the error for a program that does not do what it did
	// before under the same schedule.
	ErrDiverged = explore.ErrDiverged
	// ErrToken is matched by the error for a replay token that cannot be read.
	ErrToken = explore.ErrToken
)

// A Failure is a schedule under which a program fails.
type Failure struct {
	// Err is what went wrong: the program's own error or panic, or one that matches
	// [ErrDeadlock], [ErrLivelock], [ErrRace] or [ErrStuck].
	Err error
	// Replay is the token for [Replay]. It is one word, safe in a shell or a URL.
	Replay string
	// Interleaving is what the threads did, in the program's source lines. It is for
	// people, and its form may change.
	Interleaving string
	// Preemptions is how often the schedule interrupts a thread that could go on.
	Preemptions int
}

// Unwrap returns f.Err.
func (f *Failure) Unwrap() error { return f.Err }

// Error returns the error, the interleaving and the token.
func (f *Failure) Error() string {
	text := fmt.Sprintf("%v\n\n", f.Err)
	if f.Interleaving != "" {
		text += fmt.Sprintf("schedule (preemptions: %d):\n%s\n", f.Preemptions, f.Interleaving)
	}
	return text + "replay token: " + f.Replay
}

func failure(f *explore.Finding) *Failure {
	return &Failure{f.Err, f.Token, f.Interleaving, f.Preemptions}
}

// Explore runs fn as the first thread, again and again, and varies which thread goes on at
// every synchronization access. If a run fails, the error is a [*Failure] whose schedule
// has been made as simple as could be found. If ctx is cancelled, the search stops after
// the current run with ctx's error.
//
// Fn must make what its threads share anew in each run, and do the same under the same
// schedule. The search sees only what is done through a thread's handle. The threads that a
// failure leaves end as by [runtime.Goexit], so their deferred calls run.
func Explore(ctx context.Context, s Search, fn func(*contexts.Thread) error) (Result, error) {
	search, err := s.complete()
	if err != nil {
		return Result{}, err
	}
	result, found, err := explore.Explore(ctx, search, core.FuncOf(fn))
	if found != nil {
		err = failure(found)
	}
	return Result(result), err
}

// Replay runs fn once under the schedule of a [Failure], in any process, and returns that
// failure again. A debugger may stop it anywhere for any time.
//
// If fn now takes other steps, the error matches [ErrDiverged]. If it takes the same steps
// and passes, the result is nil.
func Replay(ctx context.Context, token string, fn func(*contexts.Thread) error) error {
	found, err := explore.Replay(ctx, token, defaultStuck, core.FuncOf(fn))
	switch {
	case found == nil:
		return err
	case err != nil:
		return fmt.Errorf("%w\n\nit fails all the same: %w", err, failure(found))
	}
	return failure(found)
}

const (
	defaultRuns           = 1000
	defaultExhaustiveRuns = 1_000_000
	defaultSteps          = 1_000_000
	defaultDepth          = 3
	defaultStuck          = time.Second
	maxDepth              = 100
	maxWorkers            = 1024
)

// complete checks s, and fills in its defaults.
func (s Search) complete() (e explore.Search, err error) {
	for _, limit := range []struct {
		field   string
		n, most int
	}{
		{"Runs", s.Runs, math.MaxInt}, {"Workers", s.Workers, maxWorkers}, {"Depth", s.Depth, maxDepth},
		{"Steps", s.Steps, explore.MaxSteps}, {"Processors", s.Processors, explore.MaxProcessors},
	} {
		if limit.n < 0 || limit.n > limit.most {
			return e, fmt.Errorf("hwmodel: Search.%s is %d: it must be from 1 to %d, or 0 for the default", limit.field, limit.n, limit.most)
		}
	}
	switch err := s.Wait.Validate(); {
	case err != nil:
		return e, fmt.Errorf("hwmodel: Search.Wait: %w", err)
	case s.Strategy > Exhaustive:
		return e, fmt.Errorf("hwmodel: Search.Strategy is %d: use Mixed, Random, PCT, POS or Exhaustive", s.Strategy)
	case s.Grace < 0 || s.Grace > explore.MaxGrace:
		return e, fmt.Errorf("hwmodel: Search.Grace is %v: it must be positive and at most %v, or 0 for the default", s.Grace, explore.MaxGrace)
	case s.Preemptions != 0 && s.Strategy != Exhaustive:
		return e, fmt.Errorf("hwmodel: Search.Preemptions is set, but Strategy is %v: only Exhaustive has such a limit", s.Strategy)
	}
	e = explore.Search{
		Setup: explore.Setup{
			Processors: cmp.Or(s.Processors, defaultProcessors), Wait: s.Wait,
			Steps: cmp.Or(s.Steps, defaultSteps), Punctual: s.Punctual, Seed: s.Seed,
		},
		Strategy: explore.Strategy(s.Strategy), Runs: cmp.Or(s.Runs, defaultRuns), Depth: cmp.Or(s.Depth, defaultDepth),
		Bound: max(s.Preemptions, 0), Workers: max(s.Workers, 1), Grace: cmp.Or(s.Grace, defaultStuck),
	}
	if s.Preemptions == 0 {
		e.Bound = -1
	}
	if s.Strategy == Exhaustive {
		e.Runs = cmp.Or(s.Runs, defaultExhaustiveRuns)
	}
	return e, nil
}
