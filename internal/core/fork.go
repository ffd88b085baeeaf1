package core

// Wanted reports whether a word of demand, as given to [Body.Init], says that a
// new task should be announced: its high half is zero and its low half is not.
func Wanted(demand uint64) bool { return demand-1 < 1<<32-1 }

// Deque returns the deque that t may use now, or nil if there is none. With
// TryPush, Announce and TryPop it makes paths that inline, which fall back on
// Fork, Reclaim and Discard.
func (t *Thread) Deque() *Deque {
	if t == nil || t.body == nil || t.body.aside || t.body.Away {
		return nil
	}
	return t.body.Deque
}

// Unannounced reports whether a push must be followed by Announce.
func (t *Thread) Unannounced() bool { return Wanted(t.body.demand.Peek()) }

// Announce tells the machine of a push.
func (t *Thread) Announce() { t.body.exec.Forked() }

// Fork queues task as a lazy task of t, which is not a guest. It runs even if
// nobody asks for it.
func (t *Thread) Fork(task Task) {
	b := t.body
	if b.aside {
		t.expose(Job{task, t.scope})
		return
	}
	b.CheckHere()
	b.Deque.push(Job{task, t.scope})
	if t.Unannounced() {
		t.Announce()
	}
}

// expose hands a job of t's to the host.
func (t *Thread) expose(j Job) {
	g := j.Scope.group
	g.count.value.Add(1)
	g.host.Spawn(nil, j, t.Processor(), Lazy)
}

// Reclaim takes back a task that t forked, and reports whether it was still
// there. Tasks forked since then, and not yet run, go to the host.
func (t *Thread) Reclaim(task Task) bool {
	if t.body.aside {
		return false
	}
	for {
		j := t.body.Deque.pop()
		if j.Task == task || j.Task == nil {
			return j.Task != nil
		}
		if !j.Task.Stale() {
			t.expose(j)
		}
	}
}

// Discard takes a stale task off t's deque if only stale ones are newer.
// Otherwise it stays until a thief, the end of the thread or a need for room
// clears it out.
func (t *Thread) Discard(task Task) {
	b := t.body
	for {
		j := b.Deque.pop()
		if j.Task == task || j.Task == nil {
			return
		}
		if !j.Task.Stale() {
			b.Deque.push(j)
			t.Announce() // a thief may have just found nothing and gone to sleep
			return
		}
	}
}

// Starved reports whether t has no lazy task on offer to thieves.
func (t *Thread) Starved() bool { return t.body.aside || t.body.Deque.Len() == 0 }

// maxSpares bounds the kinds of value that a body keeps.
const maxSpares = 32

// Spare returns the one *T that belongs to t's body. It is for a free list that
// needs no lock.
func Spare[T any](t *Thread) *T {
	b := t.body
	for _, s := range b.spares {
		if p, ok := s.(*T); ok {
			b.lastSpare = s
			return p
		}
	}
	p := new(T)
	b.lastSpare = p
	b.spares = append(b.spares[:min(len(b.spares), maxSpares-1)], p)
	return p
}

// LastSpare returns what Spare last did, which is quicker to try first.
func (t *Thread) LastSpare() any { return t.body.lastSpare }
