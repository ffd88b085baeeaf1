package pool

import (
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/fifo"
)

// A lane is one of a processor's queues. There are three kinds: re-enabled
// threads, new threads and lazy tasks. Threads bound to the processor are kept
// apart, so that a thief need not search.
type lane uint8

const (
	readyBound lane = iota
	readyFree
	newBound
	newFree
	lazy
	lanes

	// manyReady is set beside the lanes' own bits while readyFree has several.
	manyReady  = 1 << lanes
	laneBits   = manyReady - 1
	readyLanes = 1<<readyBound | 1<<readyFree
)

// batch is the most items that are stolen at once.
const batch = 64

// An item is a job that has not started, or a thread that is re-enabled.
type item struct {
	job    core.Job
	thread *carrier
}

// runQueues is the work that waits for a context of one processor.
type runQueues struct {
	occupied atomic.Uint32 // a bit for each lane that is not empty; written under mu
	mu       sync.Mutex
	pops     uint32
	lanes    [lanes]fifo.Queue[item]
}

func (q *runQueues) push(l lane, it item) {
	q.mu.Lock()
	q.lanes[l].Push(it)
	q.update(l)
	q.mu.Unlock()
}

func (q *runQueues) pushAll(l lane, items []item) {
	if len(items) == 0 {
		return
	}
	q.mu.Lock()
	for _, it := range items {
		q.lanes[l].Push(it)
	}
	q.update(l)
	q.mu.Unlock()
}

func (q *runQueues) update(l lane) {
	n := q.lanes[l].Len()
	old := q.occupied.Load()
	set := old &^ (1 << l)
	if n > 0 {
		set |= 1 << l
	}
	if l == readyFree {
		if set &^= manyReady; n > 1 {
			set |= manyReady
		}
	}
	if set != old {
		q.occupied.Store(set)
	}
}

// pop takes from the first lane that has anything, so that threads which have
// started get to finish. Every eighth time it starts from a lane in rotation,
// so that none starves.
func (q *runQueues) pop() (it item, bound, ok bool) {
	if q.occupied.Load() == 0 {
		return it, false, false
	}
	q.mu.Lock()
	set := q.occupied.Load() & laneBits
	if set == 0 {
		q.mu.Unlock()
		return it, false, false
	}
	if q.pops++; q.pops%8 == 0 {
		if later := set &^ (1<<(q.pops/8%uint32(lanes)) - 1); later != 0 {
			set = later
		}
	} else if set > 1<<lazy && q.lanes[lazy].Front().job.Task.Stale() {
		set = 1 << lazy // at its share of the turns, these would pile up without end
	}
	l := lane(bits.TrailingZeros32(set))
	it = q.lanes[l].Pop()
	q.update(l)
	q.mu.Unlock()
	return it, l == readyBound || l == newBound, true
}

// popHeir takes the thread that was re-enabled last, or returns nil.
func (q *runQueues) popHeir() (c *carrier) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, l := range [...]lane{readyFree, readyBound} {
		if q.lanes[l].Len() > 0 {
			c = q.lanes[l].PopBack().thread
			q.update(l)
			break
		}
	}
	return c
}

// popFollower takes the next new thread, if nothing else is queued and b can run
// it without settling.
func (q *runQueues) popFollower(b *core.Body) (j core.Job, ok bool) {
	if q.occupied.Load() != 1<<newFree {
		return j, false
	}
	q.mu.Lock()
	if l := &q.lanes[newFree]; l.Len() > 0 && l.Front().thread == nil && b.Follows(l.Front().job) {
		j, ok = l.Pop().job, true
		q.update(newFree)
	}
	q.mu.Unlock()
	return j, ok
}

// steal appends the older half of a lane to into.
func (q *runQueues) steal(l lane, into []item) []item {
	q.mu.Lock()
	for range min(batch, (q.lanes[l].Len()+1)/2) {
		into = append(into, q.lanes[l].Pop())
	}
	q.update(l)
	q.mu.Unlock()
	return into
}

// The inbox holds work for whichever processor is first: jobs from outside the pool, and
// what a processor had no context for.
type inbox struct {
	occupied atomic.Bool // written under mu; polled, so it has a line of its own
	_        [60]byte
	mu       sync.Mutex
	jobs     fifo.Queue[item]
}

func (in *inbox) push(j core.Job) {
	in.mu.Lock()
	if in.jobs.Push(item{job: j}); in.jobs.Len() == 1 {
		in.occupied.Store(true)
	}
	in.mu.Unlock()
}

// take moves some of the inbox to q. It returns how many jobs.
func (q *runQueues) take(in *inbox) (n int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	in.mu.Lock()
	n = q.lanes[newFree].Splice(&in.jobs)
	q.update(newFree)
	if in.jobs.Len() == 0 {
		in.occupied.Store(false)
	}
	in.mu.Unlock()
	return n
}

// give moves all of q that is not bound to the inbox, and reports whether there was any.
func (q *runQueues) give(in *inbox) (gave bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	in.mu.Lock()
	defer in.mu.Unlock()
	for _, l := range [...]lane{readyFree, newFree, lazy} {
		for q.lanes[l].Len() > 0 {
			in.jobs.Splice(&q.lanes[l])
			in.occupied.Store(true)
			gave = true
		}
		q.update(l)
	}
	return gave
}
