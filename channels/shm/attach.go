package shm

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"unsafe"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
)

// A side is one of the two ends. Each has a seat: a word of the segment, and a lock on
// that word's first byte, which the kernel drops when the process dies.
type side int

const (
	sending side = iota
	receiving
)

func (s side) String() string { return [...]string{"sender", "receiver"}[s] }
func (s side) peer() side     { return 1 - s }
func (s side) seatAt() int    { return seatsAt + 4*int(s) }

// The values of a seat. It leaves vacant once, and its lock is taken first: so a seat
// that is taken and not locked has been left.
const (
	vacant = iota
	taken
	barred // it was vacant when the segment was destroyed
)

// attach makes e one end of a segment, and returns the slots.
func attach[T any](e *end, name string, s side, o *contexts.Object) (slots []T, err error) {
	e.name, e.side, e.object, e.sys = name, s, (*core.Object)(o), native{}
	err = withPath("attach to", name, func(path string) error {
		l, err := layoutOf[T]()
		if err != nil {
			return err
		}
		file, start, size, err := open(path, os.O_RDWR)
		if err != nil {
			return err
		}
		e.file = file
		if err := e.sit(start, size, l); err != nil {
			return errors.Join(err, e.release())
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return unsafe.Slice((*T)(unsafe.Add(unsafe.Pointer(&e.memory[0]), slotsAt)), e.slots), nil
}

// sit maps e's file and takes its seat.
func (e *end) sit(start []byte, size int64, l layout) error {
	h, err := decode(start, size)
	if err != nil {
		return err
	}
	if err := h.match(l); err != nil {
		return err
	}
	if e.memory, err = mapFile(e.file, h.fileSize()); err != nil {
		return err
	}
	e.connect(h, word{bits: e.at(tailAt)}, word{bits: e.at(headAt)}, word{bits: &e.stateBits})

	if ok, err := lock(e.file, e.side.seatAt()); err != nil {
		return err
	} else if !ok {
		return fmt.Errorf("it already has a %v", e.side)
	}
	seat := e.at(e.side.seatAt())
	if seat.CompareAndSwap(vacant, taken) {
		return nil
	}
	switch v := seat.Load(); v {
	case taken:
		return fmt.Errorf("its %v has come and gone; destroy it and create another", e.side)
	case barred:
		return fmt.Errorf("it was destroyed: %w", os.ErrNotExist)
	default:
		return formatError("the %v's seat is damaged: it holds %d", e.side, v)
	}
}

func (e *end) at(i int) *atomic.Uint32 { return (*atomic.Uint32)(unsafe.Pointer(&e.memory[i])) }

// peerGone reports whether the other end has left, or can no longer come.
func (e *end) peerGone() bool {
	at := e.side.peer().seatAt()
	seat := e.at(at)
	if seat.Load() == vacant {
		return unlinked(e.file) && seat.CompareAndSwap(vacant, barred)
	}
	return !locked(e.file, at)
}

// detach leaves the segment. A call that is in progress is still using the memory, so
// then that call releases it.
func (e *end) detach() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	state := e.state.Or(detached)
	if state&detached != 0 {
		return nil
	}
	if e.raise(broken); state&inCall != 0 {
		return nil
	}
	if err := e.release(); err != nil {
		return fmt.Errorf("shm: detach from %q: %w", e.name, err)
	}
	return nil
}

// release unmaps the segment and closes it, which drops the seat's lock.
func (e *end) release() error {
	memory := e.memory
	e.memory = nil
	return e.sys.release(e.file, memory)
}
