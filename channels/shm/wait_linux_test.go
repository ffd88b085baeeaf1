package shm_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/channels/shm"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/spin"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/waitalg"
)

// With no patrol to fall back on, every one of these wake-ups has to be delivered.
func TestWhatEndsASleep(t *testing.T) {
	shm.StopPatrols(t)
	type ends struct {
		s      *shm.Sender[int]
		r      *shm.Receiver[int]
		cancel func()
	}
	for name, c := range map[string]struct {
		event            func(ends)
		sender, receiver error
	}{
		"cancellation":      {func(e ends) { e.cancel() }, context.Canceled, context.Canceled},
		"sender closes":     {func(e ends) { e.s.Close(nil) }, shm.ErrClosed, shm.ErrClosed},
		"receiver closes":   {func(e ends) { e.r.Close(nil) }, shm.ErrClosed, shm.ErrClosed},
		"sender detaches":   {func(e ends) { _ = e.s.Detach() }, shm.ErrDetached, shm.ErrPeerGone},
		"receiver detaches": {func(e ends) { _ = e.r.Detach() }, shm.ErrPeerGone, shm.ErrDetached},
	} {
		for _, k := range []int{0, 2} {
			for _, sends := range []bool{true, false} {
				s, r := pair[int](t, k)
				ctx, cancel := context.WithTimeout(context.Background(), testkit.Patience)
				want, wait := c.receiver, func() error { return recvErr(contexts.Guest(ctx), r) }
				if sends {
					want, wait = c.sender, func() error {
						n, err := s.SendBatch(contexts.Guest(ctx), make([]int, 5))
						assert.Equal(t, k, n)
						return err
					}
				}
				done := async(wait)
				testkit.Eventually(t, "it sleeps", r.Asleep)
				c.event(ends{s, r, cancel})
				assert.Equal(t, want, done(), "%s, asynchrony %d", name, k)
				cancel()
			}
		}
	}
}

func TestNoWakeUpIsLost(t *testing.T) {
	shm.StopPatrols(t)
	for _, policy := range []waitalg.Policy{waitalg.Always(waitalg.Block), waitalg.TwoPhase(waitalg.Spin, 0.02)} {
		for k := range 3 {
			s, r := pair[int](t, k)
			require.NoError(t, errors.Join(s.SetPolicy(policy), r.SetPolicy(policy)))
			values := make([]int, testkit.Scaled(1000))
			sent := async(func() error { _, err := s.SendBatch(patient(t), values); return err })
			th := patient(t)
			for range values {
				require.NoError(t, recvErr(th, r))
			}
			require.NoError(t, sent())
		}
	}
}

// A call that is cancelled has neither sent nor taken its message.
func TestCancellationRacesDelivery(t *testing.T) {
	shm.StopPatrols(t)
	retry := func(call func(*contexts.Thread) error) error {
		for {
			err := testkit.Briefly(nil, rand.N(80*time.Microsecond), call)
			if !errors.Is(err, context.DeadlineExceeded) {
				return err
			}
		}
	}
	for k := range 2 {
		s, r := pair[int](t, k)
		n := testkit.Scaled(500)
		sent := async(func() (err error) {
			defer s.Close(nil)
			for i := 0; i < n && err == nil; i++ {
				if i%8 == 0 {
					time.Sleep(time.Microsecond)
				}
				err = retry(func(th *contexts.Thread) error { return s.Send(th, i) })
			}
			return err
		})
		for i := range n {
			if i%8 == 4 {
				time.Sleep(time.Microsecond)
			}
			var v int
			require.NoError(t, retry(func(th *contexts.Thread) (err error) { v, err = r.Recv(th); return err }))
			require.Equal(t, i, v)
		}
		require.Equal(t, shm.ErrClosed, recvErr(patient(t), r))
		require.NoError(t, sent())
	}
}

func TestCancelledRendezvousIsWithdrawn(t *testing.T) {
	s, r := pair[int](t, 0)
	err := testkit.Briefly(nil, time.Millisecond, func(th *contexts.Thread) error { return s.Send(th, 1) })
	require.ErrorIs(t, err, context.DeadlineExceeded)
	_, ok, err := r.TryRecv(nil)
	assert.Equal(t, []any{false, nil}, []any{ok, err})

	err = testkit.Briefly(nil, time.Millisecond, func(th *contexts.Thread) error { return recvErr(th, r) })
	require.ErrorIs(t, err, context.DeadlineExceeded)
	ok, err = s.TrySend(nil, 2)
	assert.Equal(t, []any{false, nil}, []any{ok, err})
}

func TestCancelledHandleOnlyTries(t *testing.T) {
	s, r := pair[int](t, 2)
	th := testkit.Cancelled(nil)
	assert.ErrorIs(t, s.Send(th, 1), context.Canceled)
	ok, err := s.TrySend(th, 2)
	assert.Equal(t, []any{true, nil}, []any{ok, err})
	assert.ErrorIs(t, recvErr(th, r), context.Canceled)
	v, ok, err := r.TryRecv(th)
	assert.Equal(t, []any{2, true, nil}, []any{v, ok, err})
}

// A pinned pool has no takeover, so a waiter that kept the one context would hang it.
func TestWaiterLeavesItsProcessorToOthers(t *testing.T) {
	for _, policy := range testkit.Policies() {
		p := testkit.Pool(t, contexts.Config{Pin: true, Processors: 1, Contexts: 1})
		s, r := pair[int](t, 1)
		require.NoError(t, r.SetPolicy(policy))
		polls := policy == waitalg.Always(waitalg.Spin) || policy == waitalg.Always(waitalg.SwitchSpin)
		require.NoError(t, p.Run(context.Background(), func(th *contexts.Thread) error {
			th.Go(func(th *contexts.Thread) error {
				for i := 0; i < 3 || !polls && !r.Asleep(); i++ {
					assert.NoError(t, th.Sleep(100*time.Microsecond))
				}
				return s.Send(th, 1)
			})
			return recvErr(th, r)
		}))
		assert.Equal(t, polls, r.Sleeps() == 0, "%v", policy)
	}
}

// On the futex, it would keep one of them from running until the runtime noticed.
func TestWaiterStaysOutOfTheKernelWhileGoroutinesWaitToRun(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	s, r := pair[int](t, 1)
	require.NoError(t, r.SetPolicy(waitalg.Always(waitalg.Block)))
	received := async(func() error { return recvErr(patient(t), r) })
	for start := time.Now(); time.Since(start) < 5*time.Millisecond; runtime.Gosched() {
		if r.Asleep() { // allocates nothing, so this goroutine never waits for the collector
			t.Fatal("it is on the futex")
		}
	}
	testkit.Eventually(t, "it sleeps now that it can", r.Asleep)
	require.NoError(t, errors.Join(s.Send(nil, 1), received()))
}

// A burst of polling is 40 looks, and the peer cannot run during it.
func TestWaiterGivesWayOnOneCPU(t *testing.T) {
	const n = 1000
	p := testkit.Pool(t, contexts.Config{Processors: 2})
	defer spin.Refresh()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	on := func(processor int, fn func(*contexts.Thread) error) func() error {
		return async(func() error {
			if processor < 0 {
				return fn(nil)
			}
			return p.Run(context.Background(), func(th *contexts.Thread) error { th.GoOn(processor, fn); return nil })
		})
	}
	for _, processors := range [][2]int{{-1, -1}, {0, 0}, {0, 1}} { // goroutines come first: no pool tells them of the limit
		s, r := pair[int](t, 1)
		looks := 0
		r.CountLooks(&looks)
		sent := on(processors[0], func(th *contexts.Thread) error { _, err := s.SendBatch(th, make([]int, n)); return err })
		received := on(processors[1], func(th *contexts.Thread) (err error) {
			for i := 0; i < n && err == nil; i++ {
				err = recvErr(th, r)
			}
			return err
		})
		require.NoError(t, errors.Join(sent(), received()))
		assert.Less(t, looks, 20*n, "on processors %v", processors)
	}
}

func TestTimeoutOnEitherMachine(t *testing.T) {
	for _, machine := range []contexts.Runner{
		testkit.Pool(t, contexts.Config{}), testkit.Machine(t, hwmodel.Config{Grace: 20 * time.Millisecond}),
	} {
		s, r := pair[int](t, 1)
		err := machine.Run(context.Background(), func(th *contexts.Thread) error {
			assert.NoError(t, errors.Join(s.Send(th, 1), recvErr(th, r)))
			return testkit.Briefly(th, time.Millisecond, func(th *contexts.Thread) error { return recvErr(th, r) })
		})
		assert.ErrorIs(t, err, context.DeadlineExceeded)
	}
}

// uses counts this process's mappings and descriptors of a segment.
func uses(t *testing.T, name string) int {
	t.Helper()
	maps, err := os.ReadFile("/proc/self/maps")
	require.NoError(t, err)
	n := strings.Count(string(maps), name)
	fds, err := os.ReadDir("/proc/self/fd")
	require.NoError(t, err)
	for _, fd := range fds {
		if target, _ := os.Readlink("/proc/self/fd/" + fd.Name()); strings.HasPrefix(target, name) {
			n++
		}
	}
	return n
}

func TestUseAfterDetach(t *testing.T) {
	name := segment[int](t, 4)
	s, r := sender[int](t, name), receiver[int](t, name)
	_, err := s.SendBatch(nil, []int{1, 2})
	require.NoError(t, errors.Join(err, s.Detach()))
	require.NoError(t, r.RecvInPlace(nil, func(slot *int) error {
		assert.NoError(t, r.Detach())
		assert.Equal(t, 1, *slot, "a slot that is lent out stays")
		assert.Equal(t, 2, uses(t, name))
		return nil
	}))
	assert.Zero(t, uses(t, name))

	last := func(results ...any) any { return results[len(results)-1] }
	for _, err := range []any{
		s.Send(nil, 1), s.SendInPlace(nil, func(*int) error { return errBoom }), last(s.TrySend(nil, 1)), last(s.SendBatch(nil, []int{1})),
		recvErr(nil, r), r.RecvInPlace(nil, func(*int) error { return errBoom }), last(r.TryRecv(nil)), last(r.RecvBatch(nil, []int{0})),
	} {
		assert.Equal(t, shm.ErrDetached, err)
	}
	s.Close(nil)
	r.Close(nil)
	assert.Zero(t, s.Len(nil)+r.Len(nil))
}

func TestDetachRacesUse(t *testing.T) {
	for round := range testkit.Scaled(100) {
		name := segment[int](t, round%4)
		s, r := sender[int](t, name), receiver[int](t, name)
		repeat := func(call func(*contexts.Thread) error) func() error {
			th := patient(t)
			return async(func() (err error) {
				for err == nil {
					err = call(th)
				}
				return err
			})
		}
		sent := repeat(func(th *contexts.Thread) error { return s.Send(th, r.Len(th)) })
		received := repeat(func(th *contexts.Thread) error { return recvErr(th, r) })
		time.Sleep(rand.N(100 * time.Microsecond))
		require.NoError(t, errors.Join(async(s.Detach)(), r.Detach()))
		require.Equal(t, shm.ErrDetached, sent())
		require.Contains(t, []error{shm.ErrDetached, shm.ErrPeerGone}, received())
		require.Zero(t, uses(t, name))
	}
}
