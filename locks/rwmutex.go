package locks

import (
	"github.com/sparcle/sparcle/contexts"
)

// An RWMutex is held by one writer or by any number of readers. Both kinds queue in
// the order of their arrival, and neighbouring readers go in together, so neither
// starves. A waiting writer holds back new readers: a caller that takes the read
// lock twice may deadlock.
//
// The zero RWMutex is free. As a [Lock], it is the writer's lock.
type RWMutex struct {
	contexts.Object
	gate gate
}

// A reader weighs 1, and a writer all that the gate has.
const (
	writer     = 1 << 60
	anyReaders = writer - 1
)

var (
	rwLock, rwAcquire   = firm("RWMutex.Lock"), cancellable("RWMutex.Acquire")
	rwRLock, rwRAcquire = firm("RWMutex.RLock"), cancellable("RWMutex.RAcquire")
)

// Lock takes m for writing, and is never cancelled.
func (m *RWMutex) Lock(t *contexts.Thread) {
	_ = m.gate.acquire(handle(t), writer, writer, object(&m.Object), rwLock)
}

// Acquire takes m for writing, unless t is cancelled first.
func (m *RWMutex) Acquire(t *contexts.Thread) error { return m.acquire(t, writer, rwAcquire) }

// TryLock takes m for writing if it is free and nobody waits, and reports whether
// it did.
func (m *RWMutex) TryLock(t *contexts.Thread) bool { return m.try(t, writer) }

// Unlock releases m for its writer. It panics if there is none.
func (m *RWMutex) Unlock(t *contexts.Thread) {
	if !m.gate.release(handle(t), writer, writer, writer, object(&m.Object)) {
		panic(notLocked("RWMutex.Unlock"))
	}
}

// RLock takes m for reading, and is never cancelled.
func (m *RWMutex) RLock(t *contexts.Thread) {
	_ = m.gate.acquire(handle(t), 1, writer, object(&m.Object), rwRLock)
}

// RAcquire takes m for reading, unless t is cancelled first.
func (m *RWMutex) RAcquire(t *contexts.Thread) error { return m.acquire(t, 1, rwRAcquire) }

// TryRLock takes m for reading if no writer has it and nobody waits, and reports
// whether it did.
func (m *RWMutex) TryRLock(t *contexts.Thread) bool { return m.try(t, 1) }

// RUnlock releases m for one of its readers. It panics if there is none.
func (m *RWMutex) RUnlock(t *contexts.Thread) {
	if !m.gate.release(handle(t), 1, anyReaders, writer, object(&m.Object)) {
		panic(notLocked("RWMutex.RUnlock"))
	}
}

func (m *RWMutex) acquire(t *contexts.Thread, weight uint64, c *call) error {
	if err := handle(t).Err(); err != nil {
		return err
	}
	return m.gate.acquire(handle(t), weight, writer, object(&m.Object), c)
}

func (m *RWMutex) try(t *contexts.Thread, weight uint64) bool {
	return m.gate.tryAcquire(handle(t), weight, writer, object(&m.Object))
}

// RLocker returns the readers' side of m, for [NewCond] or [Locker].
func (m *RWMutex) RLocker() Lock { return (*readers)(m) }

type readers RWMutex

func (r *readers) Lock(t *contexts.Thread)          { (*RWMutex)(r).RLock(t) }
func (r *readers) Acquire(t *contexts.Thread) error { return (*RWMutex)(r).RAcquire(t) }
func (r *readers) TryLock(t *contexts.Thread) bool  { return (*RWMutex)(r).TryRLock(t) }
func (r *readers) Unlock(t *contexts.Thread)        { (*RWMutex)(r).RUnlock(t) }
