package explore

import (
	"unsafe"

	"github.com/sparcle/sparcle/internal/core"
)

// A host is a run, as groups see it. It implements [core.Host] and [core.Observer]. What
// is done through it is part of the current step.
type host struct{ r *run }

func (h host) Processors() int        { return h.r.Processors }
func (h host) Unheard() *core.Unheard { return &h.r.unheard }
func (h host) Enter() bool            { return !h.r.isOver() }
func (h host) Closing() bool          { return h.r.isOver() }
func (host) Leave()                   {}
func (host) Cancelled()               {}

func (h host) Spawn(_ *core.Thread, j core.Job, processor int, how core.Placement) {
	h.r.act(func() {
		if a := h.r.spawn(j); how == core.Bound {
			a.processor, a.bound = processor, true
		} else {
			h.r.place(a)
		}
	})
}

func (h host) Observe(count *core.Word, what core.GroupEvent) {
	observe := func() { h.r.observe(h.r.object(unsafe.Pointer(count)), count, what) }
	if what == core.Released && !onWorker() { // any goroutine may wait for a group
		h.r.post(observe)
	} else {
		h.r.act(observe)
	}
}

// observe takes a group's comings and goings for reads, since they commute with each
// other, and so waiting for the group for a write.
func (r *run) observe(group *object, count *core.Word, what core.GroupEvent) {
	a := r.current
	if a == nil {
		return
	}
	a.flush()
	switch what {
	case core.Joined:
		r.touch(group, read)
	case core.Left:
		r.touch(group, departure)
		r.races.release(a, &group.clock)
	case core.Limited:
		limit := r.object(unsafe.Add(unsafe.Pointer(count), 1))
		r.touch(limit, write)
		a.clock.join(limit.clock)
		r.races.release(a, &limit.clock)
	case core.Released, core.Failed:
		r.races.release(a, &r.races.ambient)
		r.disturb()
	}
	r.changes++
}

// act does something to the run for a caller that has no handle. That is the current
// thread, unless it is a call of Blocking.
func (r *run) act(fn func()) {
	switch {
	case r.isOver():
	case r.calls.Load() > 0 && !onWorker():
		r.post(fn)
	default:
		fn()
	}
}

// post has fn called at the end of the step. Any goroutine may call it.
func (r *run) post(fn func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.deferred = append(r.deferred, fn)
	r.mail.Store(true)
}
