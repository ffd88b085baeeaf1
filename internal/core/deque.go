package core

import (
	"sync"
	"sync/atomic"

	"github.com/sparcle/sparcle/internal/spin"
)

const (
	minDeque = 32
	maxIdle  = 1024 // a drained deque keeps no more room than this
)

// A Deque holds the lazy tasks of one context. Its thread pushes and pops at
// the tail without a lock; thieves take the oldest, at the head, under one.
//
// This is the protocol of Cilk-5. Each side moves its own end and then reads the
// other's, so when both go for the last job at least one sees the ends cross.
// A thief then backs off, and the owner settles it under the lock.
//
// The group does not count a job in a deque: the thread that forked it cannot
// end while it is there. Whoever takes it away counts it, under the lock.
type Deque struct {
	tail atomic.Int32
	head atomic.Int32
	// jobs is replaced only by the owner, under mu. An empty slot keeps its scope
	// until the thread leaves, which saves write barriers.
	jobs []Job
	mu   sync.Mutex
}

// Len returns about how many jobs are queued.
func (d *Deque) Len() int { return max(0, int(d.tail.Load()-d.head.Load())) }

// Position returns a number that stands still if the owner neither forks nor
// joins.
func (d *Deque) Position() int32 { return d.tail.Load() }

// used reports whether a job is queued, or a thief may be taking one.
func (d *Deque) used() bool { return d.tail.Load() != 0 }

func (d *Deque) push(j Job) {
	if !d.TryPush(j) {
		d.makeRoom()
		d.TryPush(j)
	}
}

// TryPush adds j, unless there is no room.
//
// The caller goes on to look for a sleeping thief, who looks at the deque before it sleeps.
// For one to see the other takes a fence, which is a quarter of the cost of a fork. Behind an
// older job it is left out: no thief sleeps while that is there, and one that takes it has a
// task to run and a search to make before it does. Should it miss j even so, the owner still
// runs j when it joins or waits, or the watchdog has it run.
func (d *Deque) TryPush(j Job) bool {
	tail := d.tail.Load()
	if uint(tail) >= uint(len(d.jobs)) {
		return false
	}
	slot := &d.jobs[tail]
	if slot.Task = j.Task; slot.Scope != j.Scope {
		slot.Scope = j.Scope
	}
	if d.head.Load() < tail {
		spin.Release32(&d.tail, tail+1)
	} else {
		d.tail.Store(tail + 1)
	}
	return true
}

// TryPop takes the newest job if that is task, and nothing is in the way.
func TryPop[T comparable](d *Deque, task T) bool {
	if tail := d.tail.Add(-1); d.head.Load() <= tail {
		if top, _ := d.jobs[tail].Task.(T); top == task {
			d.jobs[tail].Task = nil
			return true
		}
	}
	d.tail.Add(1)
	return false
}

// makeRoom drops stale jobs, moves the rest to the front, and grows if they
// fill more than half.
func (d *Deque) makeRoom() {
	d.mu.Lock()
	defer d.mu.Unlock()
	var n int32
	for _, j := range d.jobs[d.head.Load():] {
		if !j.Task.Stale() {
			d.jobs[n] = j
			n++
		}
	}
	clear(d.jobs[n:])
	if int(n) >= len(d.jobs)/2 {
		d.jobs = append(make([]Job, 0, max(minDeque, 2*len(d.jobs))), d.jobs...)
		d.jobs = d.jobs[:cap(d.jobs)]
	}
	d.head.Store(0)
	d.tail.Store(n)
}

// pop takes the newest job. Its task is nil if there is none.
func (d *Deque) pop() Job {
	tail := d.tail.Load() - 1
	if tail < 0 {
		return Job{}
	}
	d.tail.Store(tail)
	if d.head.Load() > tail && d.lost(tail) {
		return Job{}
	}
	j := d.jobs[tail]
	d.jobs[tail].Task = nil
	return j
}

// lost reports whether a thief really has the job at tail.
func (d *Deque) lost(tail int32) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.head.Load() <= tail {
		return false
	}
	d.reset()
	return true
}

func (d *Deque) reset() {
	d.tail.Store(0)
	d.head.Store(0)
	if len(d.jobs) > maxIdle {
		d.jobs = nil
	}
}

// Steal appends up to n of the oldest jobs to into. It gives up at once if the
// deque is locked.
func (d *Deque) Steal(into []Job, n int) []Job {
	if !d.mu.TryLock() {
		return into
	}
	defer d.mu.Unlock()
	return d.take(into, n)
}

func (d *Deque) take(into []Job, n int) []Job {
	for n > 0 {
		head := d.head.Add(1) - 1
		if head >= d.tail.Load() {
			// An owner that pushed meanwhile may have seen an empty deque, and will not look again.
			if d.head.Store(head); head < d.tail.Load() {
				continue
			}
			break
		}
		j := d.jobs[head]
		d.jobs[head].Task = nil
		if !j.Task.Stale() {
			j.Scope.group.count.value.Add(1)
			into = append(into, j)
			n--
		}
	}
	return into
}

// Spill moves the jobs in d, which is b's deque, to a processor's queue of lazy
// tasks. It is for a thread that is leaving its context, and is not running
// unless it is the caller.
func (b *Body) Spill(d *Deque, processor int) {
	if len(d.jobs) == 0 || d.jobs[0].Scope == nil {
		return
	}
	d.mu.Lock()
	jobs := d.take(nil, int(d.tail.Load()))
	d.reset()
	for i := 0; i < len(d.jobs) && d.jobs[i].Scope != nil; i++ {
		d.jobs[i].Scope = nil
	}
	d.mu.Unlock()
	for _, j := range jobs {
		j.Scope.group.host.Spawn(nil, j, processor, Lazy)
	}
}
