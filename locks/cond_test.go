package locks_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/locks"
)

// Impatient consumers must not swallow the signal that the patient one needs.
func TestCondLosesNoSignal(t *testing.T) {
	const items = 20
	conform(t, func(t *testing.T, l lock, c testkit.Crowd) {
		filled, emptied := locks.NewCond(l), locks.NewCond(l)
		require.NoError(t, filled.SetPolicy(c.Policy))
		var produced, consumed int
		require.NoError(t, c.Run(4, func(th *contexts.Thread, id int) (err error) {
			l.Lock(th)
			defer l.Unlock(th)
			for consumed < items && err == nil {
				switch {
				case id == 0 && produced == consumed:
					produced++
					filled.Signal(th)
				case id == 0:
					err = emptied.Wait(th)
				case produced > consumed:
					consumed++
					emptied.Signal(th)
				case id == 1:
					err = filled.Wait(th)
				case testkit.Briefly(th, time.Duration(10*id)*time.Microsecond, filled.Wait) != nil:
					return nil
				}
			}
			filled.Broadcast(th)
			return err
		}))
		assert.Equal(t, items, produced)
	})
}

func TestSignalGoesToTheLongestWaiter(t *testing.T) {
	var m locks.Mutex
	c := locks.NewCond(&m)
	c.Signal(nil) // is not kept
	woken := make(chan int, 3)
	for i := range 3 {
		joins(t, c, func() {
			go func() {
				m.Lock(nil)
				defer m.Unlock(nil)
				assert.NoError(t, c.Wait(nil))
				woken <- i
			}()
		})
	}
	c.Signal(nil)
	assert.Equal(t, 0, <-woken)
	c.Broadcast(nil)
	assert.ElementsMatch(t, []int{1, 2}, []int{<-woken, <-woken})
}

func TestCancelledWaitReturnsWithTheLock(t *testing.T) {
	var m locks.RWMutex
	c := locks.NewCond(m.RLocker())
	m.RLock(nil)
	require.ErrorIs(t, c.Wait(testkit.Cancelled(nil)), context.Canceled)
	require.ErrorIs(t, testkit.Briefly(nil, time.Millisecond, c.Wait), context.DeadlineExceeded)
	assert.False(t, m.TryLock(nil))
	m.RUnlock(nil)
	assert.True(t, m.TryLock(nil))
}

// A fickle lock calls a function in place of being unlocked.
type fickle struct {
	locks.Mutex
	instead func()
}

func (f *fickle) Unlock(th *contexts.Thread) {
	if instead := f.instead; instead != nil {
		f.instead = nil
		instead()
	}
	f.Mutex.Unlock(th)
}

func TestWaitWithoutTheLockUsesUpNoSignal(t *testing.T) {
	for _, signalled := range []bool{false, true} {
		var m fickle
		c, woken := locks.NewCond(&m), make(chan error)
		m.instead = func() {
			joins(t, c, func() {
				go func() {
					m.Lock(nil)
					err := c.Wait(nil)
					m.Unlock(nil)
					woken <- err
				}()
			})
			if signalled {
				c.Signal(nil)
			}
			panic("not locked")
		}
		assert.Equal(t, "not locked", testkit.PanicText(func() { _ = c.Wait(nil) }))
		if !signalled {
			c.Signal(nil)
		}
		require.NoError(t, <-woken)
	}
}
