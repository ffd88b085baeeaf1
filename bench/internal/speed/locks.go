package speed

import (
	"errors"
	"sync"
	"time"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/locks"
)

// A duty is how long each caller computes with the lock and then without. An
// operation is one acquisition.
type duty struct{ inside, outside time.Duration }

var (
	short = duty{25 * time.Nanosecond, 130 * time.Nanosecond}
	long  = duty{2 * time.Microsecond, 2 * time.Microsecond}
)

// A contender is a lock under a name.
type contender struct {
	name    string
	contest contest
}

func lockRow(ours, rival contender, c crowd, d duty, target float64) Row {
	name := ours.name + "/" + c.String()
	if d == long {
		name += "-long"
	}
	return Row{
		Name: name, Ops: int(20 * time.Millisecond / (d.inside + d.outside)), Target: target,
		Ours:   func(pool *contexts.Pool, ops int) error { return ours.contest(pool, c, d, ops) },
		Rivals: []Rival{{rival.name, func(ops int) error { return rival.contest(nil, crowd{n: c.n}, d, ops) }}},
	}
}

func lockRows() []Row {
	var (
		mutex, std = contender{"Mutex", mutexContest}, contender{"sync.Mutex", syncContest}
		channel    = contender{"a channel as a lock", contestFor(newChannelLock)}
		ticket     = contender{"Ticket", contestFor(func() locks.Lock { return new(locks.Ticket) })}
		mcs        = contender{"MCS", contestFor(func() locks.Lock { return new(locks.MCS) })}
		array      = contender{"Array", contestFor(func() locks.Lock { return locks.NewArray(64) })}
		tas        = contender{"TAS", contestFor(func() locks.Lock { return new(locks.TAS) })}
		ttas       = contender{"TTAS", contestFor(func() locks.Lock { return new(locks.TTAS) })}
		rows       []Row
	)
	threads, goroutines := crowd{64, true}, crowd{n: 64}
	for _, n := range []int{1, 2, 8, 64} {
		rows = append(rows, lockRow(mutex, std, crowd{n: n}, short, 0.95))
	}
	rows = append(rows, lockRow(mutex, std, crowd{8, true}, short, 1.2), lockRow(mutex, std, threads, short, 1.2))
	for _, fifo := range []contender{ticket, mcs} {
		rows = append(rows,
			lockRow(fifo, channel, crowd{8, true}, short, 1.3),
			lockRow(fifo, channel, threads, short, 1.3),
			lockRow(fifo, channel, goroutines, short, 0.8),
			lockRow(fifo, channel, crowd{n: 256}, short, 0))
	}
	for _, c := range []crowd{threads, goroutines} {
		rows = append(rows, lockRow(array, channel, c, short, 0), lockRow(tas, std, c, short, 0), lockRow(ttas, std, c, short, 0),
			lockRow(mutex, std, c, long, 0), lockRow(ticket, channel, c, long, 0), lockRow(mcs, channel, c, long, 0),
			lockRow(contender{"RWMutex", readMostly(newRWMutex)}, contender{"sync.RWMutex", readMostly(newSyncRWMutex)}, c, short, 0),
			lockRow(contender{"Semaphore", contestFor(newPermit)}, contender{"x/sync semaphore", contestFor(newSyncPermit)}, c, short, 0))
	}
	return rows
}

// A contest has a crowd take one lock ops times in all.
type contest func(pool *contexts.Pool, c crowd, d duty, ops int) error

// guarded is what a lock protects.
type guarded struct {
	count int
	state uint64
}

// update takes and gives the caller's number, so that the CPU cannot overlap the
// computation inside with that outside.
func (g *guarded) update(x uint64, steps int) uint64 {
	g.count++
	g.state = churn(g.state+x, steps)
	return g.state
}

// The two mutexes are called directly, as programs do, so that they are inlined.
func mutexContest(pool *contexts.Pool, c crowd, d duty, ops int) error {
	var data struct {
		guarded
		locks.Mutex
	}
	inside, outside := stepsFor(d.inside), stepsFor(d.outside)
	return errors.Join(c.run(pool, func(t *contexts.Thread, i int) error {
		var x uint64
		for range c.part(ops, i) {
			data.Lock(t)
			x = data.update(x, inside)
			data.Unlock(t)
			x = churn(x, outside)
		}
		return nil
	}), check(data.count, ops))
}

func syncContest(pool *contexts.Pool, c crowd, d duty, ops int) error {
	var data struct {
		guarded
		sync.Mutex
	}
	inside, outside := stepsFor(d.inside), stepsFor(d.outside)
	return errors.Join(c.run(pool, func(_ *contexts.Thread, i int) error {
		var x uint64
		for range c.part(ops, i) {
			data.Lock()
			x = data.update(x, inside)
			data.Unlock()
			x = churn(x, outside)
		}
		return nil
	}), check(data.count, ops))
}

// exclusive is the part of a lock that a contest uses.
type exclusive interface {
	Lock(*contexts.Thread)
	Unlock(*contexts.Thread)
}

func contestFor[L exclusive](newLock func() L) contest {
	return func(pool *contexts.Pool, c crowd, d duty, ops int) error {
		var data guarded
		l, inside, outside := newLock(), stepsFor(d.inside), stepsFor(d.outside)
		return errors.Join(c.run(pool, func(t *contexts.Thread, i int) error {
			var x uint64
			for range c.part(ops, i) {
				l.Lock(t)
				x = data.update(x, inside)
				l.Unlock(t)
				x = churn(x, outside)
			}
			return nil
		}), check(data.count, ops))
	}
}

// A channelLock is first come, first served, as a channel's senders are.
type channelLock chan struct{}

func newChannelLock() channelLock { return make(channelLock, 1) }

func (c channelLock) Lock(*contexts.Thread)   { c <- struct{}{} }
func (c channelLock) Unlock(*contexts.Thread) { <-c }
