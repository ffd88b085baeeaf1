package explore

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/diagnose"
	"github.com/sparcle/sparcle/waitalg"
)

// A Setup is what, beside the program and the schedule, decides how a run goes.
type Setup struct {
	Processors int
	Wait       waitalg.Policy
	Steps      int // the limit
	Punctual   bool
	Seed       uint64 // of the program's random numbers, and of the fair schedule
}

// A chooser is a way to schedule a run.
type chooser interface {
	// choose returns one of some actors, which are in order of id and at least one.
	choose(r *run, enabled []*actor) *actor
	// stepped follows each step, which is the run's last and has its footprint.
	stepped(r *run, a *actor)
}

// A run is one execution.
type run struct {
	*crew
	Setup
	chooser chooser
	story   *story // nil unless the run is to be told

	actors  []*actor // by id
	live    []*actor // those that have steps to come
	enabled []*actor
	threads int
	current *actor // whose step this is
	last    *actor // the thread that took the last step

	pinned bool // no thread may move to another processor
	placed int  // see place

	steps       int
	schedule    schedule
	preemptions int
	fingerprint uint64
	cut         bool // some schedules were left out for being unfair
	fair        *rand.Rand
	changes     int // steps that changed something

	objects   map[unsafe.Pointer]*object
	world     *object // written by a step that any other may depend on
	pauses    *object // written by each yield, which may be there to share plain data
	footprint []touch

	timers
	races   detector
	holders diagnose.Objects
	unheard core.Unheard
	failure error // that ends the run at once
	verdict func() error
	cleanup func()

	// pulse is odd while the run is changing which actor has the turn.
	pulse atomic.Uint64
}

// over is set in a run's pulse once its threads are only being unwound.
const over = 1 << 63

func (r *run) isOver() bool { return r.pulse.Load()&over != 0 }

// An outcome is how a run ended.
type outcome struct {
	err         error
	class       class
	final       bool // running again would not show whether it fails again
	schedule    schedule
	steps       int
	preemptions int
	fingerprint uint32
	cut         bool
}

// A class is a kind of failure. Shrinking keeps to one.
type class uint8

const (
	passed class = iota
	returned
	crashed
	complained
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

// A Final error from a verdict says that the program cannot fail that way twice.
type Final struct{ error }

// Finally returns err as a [Final].
func Finally(err error) error { return Final{err} }

// Unwrap returns the error itself.
func (f Final) Unwrap() error { return f.error }

// run runs the program once.
func (c *crew) run(setup Setup, how chooser, s *story) outcome {
	r := &run{crew: c, Setup: setup, chooser: how, story: s, objects: c.objects, enabled: c.buffer}
	clear(r.objects)
	r.world, r.pauses = r.object(unsafe.Pointer(&r.world)), r.object(unsafe.Pointer(&r.pauses))
	root := core.Launch(c.ctx, host{r}, c.program)
	r.pulse.Add(1)
	r.pass(nil, r.next())

	var o outcome
	if stack := r.watch(); stack != "" {
		o = outcome{err: fmt.Errorf("%w; it must wait through this library with its own handle, which is not nil, or inside Thread.Blocking:\n\n%s", ErrStuck, stack), class: stuck, final: true}
		c.objects = make(map[unsafe.Pointer]*object) // the thread may yet use the old one
		r.unwind()
	} else {
		r.pulse.Or(over)
		o = r.judge(root.Result())
		root.Release()
		r.endTimeouts()
		c.buffer = r.enabled
		if r.cleanup != nil {
			if r.cleanup(); o.class == passed {
				o = r.judge(nil)
			}
		}
	}
	o.schedule, o.steps, o.preemptions, o.fingerprint, o.cut = r.schedule, r.steps, r.preemptions, uint32(r.fingerprint>>32), r.cut
	return o
}

// judge says how a run went whose root group has the given error, and unwinds the
// threads that are left.
func (r *run) judge(err error) (o outcome) {
	switch o.err = err; {
	case core.IsCrash(err):
		o.class = crashed
	case err != nil:
		o.class = returned
	}
	if r.verdict != nil {
		if complaint := r.verdict(); complaint != nil {
			_, o.final = errors.AsType[Final](complaint)
			o.class, o.err = complained, complaint
			if _, panicked := errors.AsType[*core.PanicError](err); panicked {
				o.err = errors.Join(complaint, err)
			}
		}
	}

	var waiters []diagnose.Waiter
	left := slices.DeleteFunc(slices.Clone(r.live), func(a *actor) bool { return a.worker == nil })
	for _, a := range left {
		waiters = append(waiters, a.asWaiter())
	}
	r.unwind()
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
