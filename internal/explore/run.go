package explore

import (
	"math/rand/v2"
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
	looks       int // at actors, to see which can take a step
	schedule    schedule
	preemptions int
	fingerprint uint64
	cut         bool // some schedules were left out for being unfair
	realTime    bool // it has called Blocking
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
	referee atomic.Pointer[Referee]

	// pulse is odd while the run is changing which actor has the turn.
	pulse atomic.Uint64
}

// over is set in a run's pulse once its threads are only being unwound.
const over = 1 << 63

func (r *run) isOver() bool { return r.pulse.Load()&over != 0 }

// looksPerStep is about how many looks at an actor take as long as the rest of a step.
const looksPerStep = 32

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
		c.objects = make(map[unsafe.Pointer]*object) // the thread may yet use the old one
		o = r.giveUp(stack)
	} else {
		r.pulse.Or(over)
		o = r.judge(root.Result())
		root.Release()
		r.endTimeouts()
		c.buffer = r.enabled
		if referee := r.referee.Load(); referee != nil {
			if referee.CleanUp(); o.class == passed || o.class == skipped {
				o = r.hearReferee(nil)
			}
		}
	}
	o.effort, o.realTime = r.steps+r.looks/looksPerStep, o.class == stuck || r.realTime
	o.schedule, o.steps, o.preemptions, o.fingerprint, o.cut = r.schedule, r.steps, r.preemptions, uint32(r.fingerprint>>32), r.cut
	return o
}
