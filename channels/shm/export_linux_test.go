package shm

import (
	"testing"
	"time"

	"github.com/sparcle/sparcle/internal/core"
)

func setPatrols(t *testing.T, d time.Duration) {
	old := patrolInterval
	patrolInterval = d
	t.Cleanup(func() { patrolInterval = old })
}

// StopPatrols makes a lost wake-up a hang, where it would be a delay.
func StopPatrols(t *testing.T) { setPatrols(t, time.Hour) }

// HastenPatrols shortens a test that waits for them.
func HastenPatrols(t *testing.T) { setPatrols(t, time.Millisecond) }

// Asleep reports whether someone has gone to sleep on either word.
func (r *Receiver[T]) Asleep() bool { return (r.end.tail.Load()|r.end.head.Load())&sleeper != 0 }

// Sleeps returns how many waits in a row have ended on the futex.
func (r *Receiver[T]) Sleeps() uint { return r.end.futile }

// CountLooks has n count the accesses to the word that r waits on.
func (r *Receiver[T]) CountLooks(n *int) { r.end.other.before = func(core.Access) { *n++ } }

// SkipTo moves two ends that have nothing in flight to just before their counts wrap.
func SkipTo[T any](s *Sender[T], r *Receiver[T], left uint32) {
	s.end.count, r.end.count = -left*one, -left*one
	s.end.tail.bits.Store(-left * one)
	s.end.head.bits.Store(-left * one)
}

// WriteZeros is how space is reserved where the kernel cannot.
var WriteZeros = writeZeros
