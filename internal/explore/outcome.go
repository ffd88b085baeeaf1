package explore

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/diagnose"
)

// An outcome is how a run ended.
type outcome struct {
	err         error
	class       class
	final       bool // running again would not show whether it fails again
	schedule    schedule
	steps       int
	effort      int // the time that it took, in steps of a small program
	preemptions int
	fingerprint uint32
	cut         bool
	realTime    bool // how it went may depend on the grace
}

// A class is a kind of failure. Shrinking keeps to one.
type class uint8

const (
	passed class = iota
	returned
	crashed
	complained
	skipped
	deadlocked
	livelocked
	raced
	stuck
)

// Errors that package hwmodel exports.
var (
	ErrLivelock = errors.New("hwmodel: livelock")
	ErrRace     = errors.New("hwmodel: data race")
	ErrStuck    = errors.New("hwmodel: thread is stuck outside the model")
	ErrDiverged = errors.New("hwmodel: the program does not follow the schedule")
)

// A Referee has a say in how a run ends. It is a test, whose threads end by Goexit once
// they have failed it or skipped it.
type Referee struct {
	// Verdict is called when the run ends, and again after CleanUp unless it has failed.
	Verdict func() error
	// CleanUp is called once the threads have ended.
	CleanUp func()
}

// Appoint gives a's run a referee.
func (a *actor) Appoint(referee *Referee) { a.run.referee.Store(referee) }

// A Final verdict says that the program cannot fail that way twice.
type Final string

func (f Final) Error() string { return string(f) }

// A Skip is a verdict that ends the search, unless the run has failed too.
type Skip string

func (s Skip) Error() string { return "skipped: " + string(s) }

// outcomeOf returns the outcome of a run whose root group has the given error.
func outcomeOf(err error) outcome {
	switch {
	case err == nil:
		return outcome{}
	case core.IsCrash(err):
		return outcome{err: err, class: crashed}
	}
	return outcome{err: err, class: returned}
}

// hearReferee is outcomeOf, once the referee, if there is one, has had its say.
func (r *run) hearReferee(err error) outcome {
	referee := r.referee.Load()
	if referee == nil {
		return outcomeOf(err)
	}
	verdict, own := referee.Verdict(), besidesGoexit(err)
	_, skip := errors.AsType[Skip](verdict)
	switch {
	case verdict == nil:
		return outcomeOf(err)
	case skip && (own != nil || errors.Is(r.failure, ErrRace)):
		return outcomeOf(own)
	case skip:
		return outcome{err: verdict, class: skipped, final: true}
	case own != nil && !core.IsCrash(own):
		own = fmt.Errorf("a thread returned an error: %w", own)
	}
	_, final := errors.AsType[Final](verdict)
	return outcome{err: errors.Join(verdict, own), class: complained, final: final}
}

// besidesGoexit returns what there is to a group's error apart from a call of Goexit.
func besidesGoexit(err error) error {
	if _, panicked := err.(*core.PanicError); panicked || !core.Wraps(err, core.ErrGoexit) { //nolint:errorlint // it takes err apart
		return err
	}
	var rest error
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, part := range joined.Unwrap() {
			rest = errors.Join(rest, besidesGoexit(part))
		}
	}
	return rest
}

// judge says how a run went whose root group has the given error, and unwinds the
// threads that are left.
func (r *run) judge(err error) outcome {
	var (
		waiters []diagnose.Waiter
		groups  core.Unfinished
	)
	left := slices.DeleteFunc(slices.Clone(r.live), func(a *actor) bool { return a.worker == nil })
	for _, a := range left {
		waiters = append(waiters, a.asWaiter())
		groups.Add(&a.body)
	}
	if untold := groups.Untold(); untold != nil && !errors.Is(r.failure, ErrRace) { // a race cuts short those who would be told
		err = errors.Join(err, untold)
	}
	o := r.hearReferee(err)
	r.unwind(nil)
	if len(left) == 0 && r.failure == nil {
		return o
	}
	for i, a := range left {
		waiters[i].Call = a.endedIn
	}
	kind, stop := raced, r.failure
	switch {
	case stop == nil:
		kind, stop = deadlocked, fmt.Errorf("%w:%s", diagnose.ErrDeadlock, r.holders.Describe(waiters))
	case errors.Is(stop, ErrLivelock):
		kind, stop = livelocked, fmt.Errorf("%w: still going after %d steps, the second half of them under a fair schedule:%s", stop, r.steps, r.holders.Describe(waiters))
	}
	if o.err == nil {
		return outcome{err: stop, class: kind}
	}
	o.err = errors.Join(o.err, stop)
	return o
}

// giveUp ends a run whose current thread is stuck, with the given stack. The other threads'
// deferred calls, the timeouts and the cleanups may each free it.
func (r *run) giveUp(stack string) outcome {
	err := fmt.Errorf("%w; it must wait through this library with its own handle, which is not nil, or inside Thread.Blocking:\n\n%s", ErrStuck, stack)
	if o := r.hearReferee(nil); o.class == complained {
		err = errors.Join(o.err, err)
	}
	w := r.running.Load()
	r.unwind(w)
	w.wake <- nil // in case it comes to wait for its turn
	r.endTimeouts()
	if referee := r.referee.Load(); referee != nil {
		done := make(chan struct{})
		go func() { // since a cleanup may wait for that thread
			defer close(done)
			referee.CleanUp()
		}()
		r.await(done)
	}
	r.await(w.exited)
	return outcome{err: err, class: stuck, final: true}
}
