package pool

import (
	"iter"
	"time"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/spin"
)

const (
	// A thief that is back within worthwhile of its last theft is taking tasks too
	// small to pay for it, and slowing their owner. It pauses, each time for
	// longer, up to maxPause.
	worthwhile = 2 * time.Microsecond
	maxPause   = 16 * time.Microsecond

	// From a deque longer than this, which a loop and not a recursion has filled,
	// half is taken at once.
	longDeque = 48
)

// thief is what a processor keeps for taking work from elsewhere.
type thief struct {
	seen      []uint64 // each processor's turn word at the last look
	refills   uint32
	nextDeque int           // of its own, for a refill
	tookAt    time.Duration // from the inbox
	tookFew   bool
	eager     bool // take a lone re-enabled thread without a second look

	stoleAt time.Duration // 0 once judged
	backoff time.Duration
	pause   time.Duration // idle time left before deques are robbed again

	jobs  [batch]core.Job
	items [batch]item
}

func (t *thief) fromDeque(d *core.Deque) []item {
	n := d.Len()
	switch {
	case n == 0:
		return nil
	case n <= longDeque:
		n = 1
	default:
		n = min(n/2, batch)
	}
	jobs := d.Steal(t.jobs[:0], n)
	for i, j := range jobs {
		t.items[i] = item{job: j}
	}
	clear(jobs)
	return t.items[:len(jobs)]
}

// judge sets the pause by how long the last theft kept the thief busy.
func (t *thief) judge() {
	if spin.Now()-t.stoleAt < worthwhile && spin.Useful() {
		t.backoff = min(max(2*t.backoff, worthwhile/2), maxPause)
	} else {
		t.backoff = 0
	}
	t.stoleAt, t.pause = 0, t.backoff
}

// others yields the other processors, nearest first.
func (p *processor) others() iter.Seq[*processor] {
	return func(yield func(*processor) bool) {
		all := p.pool.processors
		for k := 1; k < len(all); k++ {
			offset := (k + 1) / 2
			if k%2 == 0 {
				offset = len(all) - offset
			}
			i := p.id + offset
			if i >= len(all) {
				i -= len(all)
			}
			if !yield(all[i]) {
				return
			}
		}
	}
}

const stealableLanes = 1<<newFree | 1<<lazy | manyReady

// offers reports whether p has work that another processor should take at once.
func (p *processor) offers() bool {
	if p.queues.occupied.Load()&stealableLanes != 0 {
		return true
	}
	for i := range p.contexts {
		if p.contexts[i].deque.Len() > 0 {
			return true
		}
	}
	return false
}

// backlogged reports whether a re-enabled thread waits behind a turn of p's that
// may be long.
func (p *processor) backlogged() bool {
	return p.queues.occupied.Load()&(1<<readyFree) != 0 && p.turn.Load()&(busy|fine) == busy
}

func (p *processor) seesWork() bool {
	for v := range p.others() {
		if v.offers() {
			return true
		}
	}
	return false
}

func (p *processor) seesBacklog() bool {
	for v := range p.others() {
		if v.backlogged() {
			return true
		}
	}
	return false
}

// hasStealable reports whether there is anything that an idle processor could
// take.
func (p *Pool) hasStealable() bool {
	for _, v := range p.processors {
		if v.offers() || v.backlogged() {
			return true
		}
	}
	return p.inbox.occupied.Load()
}

// steal takes work from the nearest processor that has any. If patient is set,
// which it is once each searchInterval, that includes threads which their own
// processor would get to soon were it not for one long turn.
func (p *processor) steal(patient bool) *carrier {
	t := &p.thief
	if t.stoleAt != 0 {
		t.judge()
	}
	if patient && t.seen == nil {
		t.seen = make([]uint64, len(p.pool.processors))
	}
	eager := t.eager
	t.eager = false
	for v := range p.others() {
		var turn uint64
		stuck := eager && v.backlogged()
		if patient {
			turn = v.turn.Load()
			stuck, t.seen[v.id] = turn&busy != 0 && turn == t.seen[v.id], turn
		}
		lanes := v.queues.occupied.Load()
		if stuck && lanes&(1<<readyFree) != 0 {
			lanes |= manyReady
		}
		if lanes&stealableLanes != 0 || t.pause <= 0 && v.offers() {
			if p.pin != nil && p.defersTo(v) {
				p.pool.idlers.Wake(nil, v.id)
				continue
			}
			if !p.makeRoom() {
				return nil
			}
			if c := p.stealQueued(v, lanes); c != nil {
				return c
			}
		}
		if stuck && turn&movable != 0 && p.free != 0 {
			if c := p.stealResident(v, turn); c != nil {
				return c
			}
		}
	}
	return nil
}

func (p *processor) makeRoom() bool {
	if p.free != 0 {
		return true
	}
	victim := p.expendable()
	return victim != nil && p.evict(victim)
}

func (p *processor) stealQueued(v *processor, lanes uint32) *carrier {
	t := &p.thief
	var items []item
	l := lazy
	switch {
	case lanes&manyReady != 0:
		l = readyFree
	case lanes&(1<<newFree) != 0:
		l = newFree
	}
	if lanes&stealableLanes != 0 {
		items = v.queues.steal(l, t.items[:0])
	} else {
		for i := 0; i < len(v.contexts) && len(items) == 0; i++ {
			items = t.fromDeque(&v.contexts[i].deque)
		}
		t.stoleAt = spin.Now()
	}
	if len(items) == 0 {
		return nil
	}
	p.stats.Steals++
	c := p.install(items[0], false)
	items[0] = item{}
	if len(items) > 1 {
		p.queues.pushAll(l, items[1:])
		clear(items)
		p.pool.idlers.Notify(nil)
	}
	return c
}

// stealResident moves a thread that waits behind the long turn of v to a free
// context of p. It returns the thread if that can run at once. One that cannot
// polls here from now on, where the end of its wait will be noticed.
func (p *processor) stealResident(v *processor, turn uint64) *carrier {
	if !v.mu.TryLock() {
		return nil
	}
	if v.turn.Load() == turn {
		v.dismiss(unbound) // to be stolen from the queue
	}
	var c *carrier
	ready := false
	for i := range members((v.polling | v.enabled.Load()) &^ v.bound) {
		c = v.resident[i]
		if ready = v.ready(i); ready {
			break
		}
	}
	if c == nil || v.turn.Load() != turn {
		v.mu.Unlock()
		return nil
	}
	v.enabled.And(^(1 << c.context))
	v.vacate(c)
	c.deadline += p.waste - v.waste
	c.meter.move(v, p)
	v.mu.Unlock()

	p.stats.Steals++
	p.install(item{thread: c}, false)
	if ready {
		return c
	}
	p.polling |= 1 << c.context
	return nil
}

// ready reports whether the polling or enabled context i could run.
func (p *processor) ready(i int) bool {
	c := p.resident[i]
	return p.polling&(1<<i) == 0 || c.doing == yielding || c.body.Over()
}
