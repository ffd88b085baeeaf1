package shm

import (
	"context"
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// A system is what the protocol needs of the kernel and of Go's runtime. A search over
// schedules supplies one of its own.
type system interface {
	futexWait(w *atomic.Uint32, v uint32, timeout time.Duration) (timedOut bool)
	futexWake(w *atomic.Uint32)
	// afterFunc is [context.AfterFunc].
	afterFunc(ctx context.Context, fn func()) (stop func() bool)
	newMutex() sync.Locker
	// contended reports whether a goroutine is waiting to run.
	contended() bool
	// release unmaps memory, unless that is nil, and closes file.
	release(file *os.File, memory []byte) error
}

type native struct{}

func (native) futexWait(w *atomic.Uint32, v uint32, timeout time.Duration) bool {
	return futexWait(w, v, timeout)
}

func (native) futexWake(w *atomic.Uint32) { futexWake(w) }

func (native) afterFunc(ctx context.Context, fn func()) func() bool {
	return context.AfterFunc(ctx, fn)
}

func (native) newMutex() sync.Locker { return new(sync.Mutex) }

func (native) contended() bool { return contended() }

func (native) release(file *os.File, memory []byte) (err error) {
	if memory != nil {
		err = unmap(memory)
	}
	return errors.Join(err, file.Close())
}
