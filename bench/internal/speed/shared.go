package speed

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/locks"
)

// shared is the part of a readers-writer lock that a contest uses.
type shared interface {
	exclusive
	RLock(*contexts.Thread)
	RUnlock(*contexts.Thread)
}

// readMostly is the contest in which every tenth acquisition is a writer's.
func readMostly(newLock func() shared) contest {
	return func(pool *contexts.Pool, c crowd, d duty, ops int) error {
		var (
			data   guarded
			writes atomic.Int64
		)
		l, inside, outside := newLock(), stepsFor(d.inside), stepsFor(d.outside)
		return errors.Join(c.run(pool, func(t *contexts.Thread, i int) error {
			var x uint64
			n := c.part(ops, i)
			for k := range n {
				if k%10 == 9 {
					l.Lock(t)
					x = data.update(x, inside)
					l.Unlock(t)
				} else {
					l.RLock(t)
					x = churn(data.state+x, inside)
					l.RUnlock(t)
				}
				x = churn(x, outside)
			}
			writes.Add(int64(n / 10))
			return nil
		}), check(int64(data.count), writes.Load()))
	}
}

func newRWMutex() shared     { return new(locks.RWMutex) }
func newSyncRWMutex() shared { return new(syncRWMutex) }

type syncRWMutex struct{ m sync.RWMutex }

func (s *syncRWMutex) Lock(*contexts.Thread)    { s.m.Lock() }
func (s *syncRWMutex) Unlock(*contexts.Thread)  { s.m.Unlock() }
func (s *syncRWMutex) RLock(*contexts.Thread)   { s.m.RLock() }
func (s *syncRWMutex) RUnlock(*contexts.Thread) { s.m.RUnlock() }

// The semaphores have one permit, and nobody is cancelled.
type (
	permit     struct{ s *locks.Semaphore }
	syncPermit struct{ s *semaphore.Weighted }
)

func newPermit() permit         { return permit{locks.NewSemaphore(1)} }
func newSyncPermit() syncPermit { return syncPermit{semaphore.NewWeighted(1)} }

func (p permit) Lock(t *contexts.Thread)     { _ = p.s.Acquire(t, 1) }
func (p permit) Unlock(t *contexts.Thread)   { p.s.Release(t, 1) }
func (p syncPermit) Lock(*contexts.Thread)   { _ = p.s.Acquire(context.Background(), 1) }
func (p syncPermit) Unlock(*contexts.Thread) { p.s.Release(1) }
