package monitor_test

import (
	"cmp"
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/contexts/vms"
	"github.com/sparcle/sparcle/contexts/vms/monitor"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/locks"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// Callers take turns, and the mutex brings each to processor 1.
func TestTakingTurns(t *testing.T) {
	const callers = 4
	rounds := testkit.Scaled(30)
	testkit.EachCrowd(t, func(t *testing.T, c testkit.Crowd) {
		m, turn := monitor.New(1), 0
		changed := m.NewCond()
		require.NoError(t, m.SetPolicy(c.Policy))
		require.NoError(t, c.Run(callers, func(th *contexts.Thread, me int) (err error) {
			for range rounds {
				m.Lock(th)
				for turn%callers != me {
					err = cmp.Or(err, changed.Wait(th))
				}
				if n := th.Processors(); n > 0 {
					err = cmp.Or(err, testkit.Expect("the holder's processor", th.Processor(), 1%n))
				}
				turn++
				changed.Broadcast(th)
				m.Unlock(th)
			}
			return err
		}))
		require.Equal(t, callers*rounds, turn)
	})
}

// inOrder starts each function a virtual millisecond after the last.
func inOrder(t *testing.T, fns ...func(*contexts.Thread) error) {
	t.Helper()
	require.NoError(t, testkit.Threads(testkit.Machine(t, hwmodel.Config{})).Run(len(fns), func(th *contexts.Thread, i int) error {
		return cmp.Or(th.Sleep(time.Duration(i)*time.Millisecond), fns[i](th))
	}))
}

func TestWaitersAreServedInOrder(t *testing.T) {
	m := monitor.New(vms.Anywhere)
	c := m.NewCond()
	var order string
	enter := func(name string, waits bool) func(*contexts.Thread) error {
		return func(th *contexts.Thread) (err error) {
			m.Lock(th)
			defer m.Unlock(th)
			if waits {
				err = c.Wait(th)
			}
			order += name
			return err
		}
	}
	do := func(fn func(*contexts.Thread)) func(*contexts.Thread) error {
		return func(th *contexts.Thread) error { fn(th); return nil }
	}
	inOrder(t, do(c.Signal), enter("c", true), enter("e", true), enter("f", true), do(m.Lock),
		enter("a", false), enter("b", false), do(c.Signal), enter("d", false), do(m.Unlock), do(c.Broadcast))
	require.Equal(t, "abcdef", order)
}

func TestSignalWinsOverALaterTimeout(t *testing.T) {
	m := monitor.New(vms.Anywhere)
	c, held := m.NewCond(), false
	inOrder(t, func(th *contexts.Thread) error {
		m.Lock(th)
		defer m.Unlock(th)
		return cmp.Or(testkit.Briefly(th, 5*time.Millisecond, c.Wait), testkit.Expect("whether the other has the mutex", held, false))
	}, func(th *contexts.Thread) error {
		m.Lock(th)
		defer m.Unlock(th)
		held = true
		c.Signal(th)
		err := th.Sleep(time.Second)
		held = false
		return err
	})
}

func TestCancelledWaitHasTheMutex(t *testing.T) {
	inOrder(t, func(th *contexts.Thread) error {
		m := monitor.New(vms.Anywhere)
		m.Lock(testkit.Cancelled(th))
		defer m.Unlock(testkit.Cancelled(th))
		c := m.NewCond()
		return cmp.Or(testkit.Expect("the error", c.Wait(testkit.Cancelled(th)), context.Canceled),
			testkit.Expect("the error", testkit.Briefly(th, time.Second, c.Wait), context.DeadlineExceeded))
	})
}

func TestMisuseLeavesTheMutexWorking(t *testing.T) {
	m := monitor.New(vms.Anywhere)
	require.Contains(t, testkit.PanicText(func() { m.Unlock(nil) }), "monitor: Mutex.Unlock of a mutex that is free")
	require.Contains(t, testkit.PanicText(func() { _ = m.NewCond().Wait(nil) }), "monitor: Cond.Wait without the mutex")
	require.NoError(t, m.Acquire(nil))
}

func TestExploredMutex(t *testing.T) {
	testkit.Exhaust(t, func(th *contexts.Thread, threads int) error {
		m := monitor.New(vms.Anywhere)
		var inside contexts.Var[int]
		err := testkit.Parallel(th, threads, func(th *contexts.Thread, i int) error {
			if i != 1 {
				m.Lock(th)
			} else if held, err := testkit.Impatiently(th, m.Acquire); !held {
				return err
			}
			inside.Store(th, i)
			m.Unlock(th)
			return nil
		})
		return cmp.Or(err, m.Acquire(th))
	})
}

// A waiter that is cancelled must not swallow the signal that another needs.
func TestExploredCond(t *testing.T) {
	testkit.Exhaust(t, func(th *contexts.Thread, threads int) error {
		m := monitor.New(vms.Anywhere)
		c := m.NewCond()
		var ready contexts.Var[bool]
		wait := func(th *contexts.Thread) error {
			m.Lock(th)
			defer m.Unlock(th)
			for !ready.Load(th) {
				if err := c.Wait(th); err != nil {
					return err
				}
				c.Signal(th)
			}
			return nil
		}
		return testkit.Parallel(th, threads, func(th *contexts.Thread, i int) (err error) {
			switch i {
			case 0:
				m.Lock(th)
				ready.Store(th, true)
				c.Signal(th)
				m.Unlock(th)
			case 1:
				_, err = testkit.Impatiently(th, wait)
			default:
				err = wait(th)
			}
			return err
		})
	})
}

func TestTryLock(t *testing.T) {
	testkit.Everywhere(t, func(t *testing.T, th *contexts.Thread) error {
		var m locks.Lock = monitor.New(0)
		assert.True(t, m.TryLock(testkit.Cancelled(th)))
		assert.False(t, m.TryLock(th))
		m.Unlock(th)
		assert.True(t, m.TryLock(th))
		return nil
	})
}
