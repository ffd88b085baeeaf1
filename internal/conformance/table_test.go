package conformance_test

import (
	"cmp"
	"errors"
	"testing"

	"go.uber.org/goleak"

	"github.com/sparcle/sparcle/barriers"
	"github.com/sparcle/sparcle/channels"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/contexts/vms/monitor"
	"github.com/sparcle/sparcle/contexts/vms/sendrecv"
	"github.com/sparcle/sparcle/contexts/vms/spawnsync"
	"github.com/sparcle/sparcle/futures"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/jstruct"
	"github.com/sparcle/sparcle/locks"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errBoom = errors.New("boom")

type thread = *contexts.Thread

func errOf[T any](_ T, err error) error { return err }

// A wait makes an object and waits on it for what never comes, until t is cancelled.
type wait struct {
	name   string
	spawns bool // so it is not for a guest
	call   func(t thread) error
}

var mutexes = map[string]func() locks.Lock{
	"Mutex":   func() locks.Lock { return new(locks.Mutex) },
	"TAS":     func() locks.Lock { return new(locks.TAS) },
	"TTAS":    func() locks.Lock { return new(locks.TTAS) },
	"Ticket":  func() locks.Lock { return new(locks.Ticket) },
	"Array":   func() locks.Lock { return locks.NewArray(4) },
	"MCS":     func() locks.Lock { return new(locks.MCS) },
	"RWMutex": func() locks.Lock { return new(locks.RWMutex) },
	"monitor": func() locks.Lock { return monitor.New(0) },
}

var barrierKinds = map[string]func(int, ...barriers.Option) barriers.Barrier{
	"default barrier":         barriers.New,
	"sense-reversing barrier": barriers.NewSenseReversing,
	"ticket barrier":          barriers.NewTicket,
	"MCS barrier":             barriers.NewMCS,
	"dissemination barrier":   barriers.NewDissemination,
}

func waits() []wait {
	var all []wait
	add := func(name string, call func(thread) error) { all = append(all, wait{name, false, call}) }
	addSpawning := func(name string, call func(thread) error) { all = append(all, wait{name, true, call}) }

	add("Word.Wait", testkit.Forever)
	addSpawning("Group.Wait", func(t thread) error {
		g := t.NewGroup()
		g.Go(testkit.Forever)
		return g.Wait(t.WithoutCancel())
	})

	behind := func(t thread, holder, waiter locks.Lock) error {
		holder.Lock(t)
		defer holder.Unlock(t)
		return waiter.Acquire(t)
	}
	for name, newLock := range mutexes {
		add(name+".Acquire", func(t thread) error { l := newLock(); return behind(t, l, l) })
	}
	add("RWMutex.RAcquire", func(t thread) error { m := new(locks.RWMutex); return behind(t, m, m.RLocker()) })
	add("RWMutex.Acquire behind a reader", func(t thread) error { m := new(locks.RWMutex); return behind(t, m.RLocker(), m) })
	add("Semaphore.Acquire", func(t thread) error {
		s := locks.NewSemaphore(1)
		return cmp.Or(s.Acquire(t, 1), s.Acquire(t, 1))
	})
	add("Cond.Wait", func(t thread) error {
		var m locks.Mutex
		m.Lock(t)
		defer m.Unlock(t)
		return locks.NewCond(&m).Wait(t)
	})
	add("Event.Wait", func(t thread) error { return new(locks.Event).Wait(t) })
	add("WaitGroup.Wait", func(t thread) error {
		var g locks.WaitGroup
		g.Add(t, 1)
		return g.Wait(t)
	})
	add("Once.Do", func(t thread) (inner error) {
		var o locks.Once
		outer := o.Do(t, func() { inner = o.Do(t, func() {}) })
		return cmp.Or(outer, inner)
	})

	for name, newBarrier := range barrierKinds {
		for party, which := range []string{", first party", ", last party"} {
			add(name+which, func(t thread) error { return newBarrier(2).Wait(t, party) })
		}
	}
	add("AllReduce.Reduce", func(t thread) error { return errOf(barriers.NewAllReduce(2, sum).Reduce(t, 0, 1)) })

	add("J.Read", func(t thread) error { return errOf(jstruct.NewJ[int](1).Read(t, 0)) })
	add("J.ReadRange", func(t thread) error { return jstruct.NewJ[int](2).ReadRange(t, 0, make([]int, 2)) })
	add("L.Take", func(t thread) error { return errOf(jstruct.NewL[int](1).Take(t, 0)) })
	add("L.Read", func(t thread) error { return errOf(jstruct.NewL[int](1).Read(t, 0)) })
	add("Cell.Write", func(t thread) error {
		var c jstruct.Cell[int]
		return cmp.Or(c.Write(t, 1), c.Write(t, 2))
	})

	never := func() *futures.Future[int] { return new(futures.Promise[int]).Future() }
	add("Future.Get", func(t thread) error { return errOf(never().Get(t)) })
	add("futures.All", func(t thread) error { return errOf(futures.All(t, never(), never())) })
	add("futures.First", func(t thread) error { _, _, err := futures.First(t, never(), never()); return err })
	addSpawning("futures.Join", func(t thread) error {
		_, _, err := futures.Join(t, func(t thread, _ int) (int, error) { return 0, testkit.Forever(t) }, 0, 1)
		return err
	})
	addSpawning("futures.For", func(t thread) error {
		return futures.For(t, 2, func(t thread, _ int) error { return testkit.Forever(t) })
	})

	for name, newChannel := range map[string]func() *channels.Channel[int]{
		"rendezvous":            func() *channels.Channel[int] { return channels.New[int](0) },
		"channel":               func() *channels.Channel[int] { return channels.New[int](1) },
		"one-to-one rendezvous": func() *channels.Channel[int] { return channels.NewOneToOne[int](0) },
		"one-to-one channel":    func() *channels.Channel[int] { return channels.NewOneToOne[int](1) },
	} {
		add("Send on a "+name, func(t thread) error { c := newChannel(); return cmp.Or(c.Send(t, 1), c.Send(t, 2)) })
		add("Recv on a "+name, func(t thread) error { return errOf(newChannel().Recv(t)) })
		add("First on a "+name, func(t thread) error { _, _, err := channels.First(t, newChannel(), newChannel()); return err })
	}
	// A guest's communicator is a goroutine, which a search cannot see.
	addSpawning("Ticket.Wait", func(t thread) error {
		k := channels.NewCommunicator(t, 1)
		ticket, err := channels.NewRoute(k, channels.New[int](0)).Delegate(t, new(int))
		if err == nil {
			err = ticket.Wait(t)
		}
		return cmp.Or(err, k.Close(t.WithoutCancel()))
	})

	add("monitor Cond.Wait", func(t thread) error {
		m := monitor.New(0)
		m.Lock(t)
		defer m.Unlock(t)
		return m.NewCond().Wait(t)
	})
	add("Exchange.Send", func(t thread) error { return sendrecv.New[int](nil).Send(t, 0, 1, 1) })
	add("Exchange.Recv", func(t thread) error { return errOf(sendrecv.New[int](nil).Recv(t, 0, 1)) })
	addSpawning("Frame.Sync", func(t thread) error {
		return spawnsync.Run(t, nil, func(t thread, f *spawnsync.Frame) error {
			f.Spawn(t, func(t thread, _ *spawnsync.Frame) error { return testkit.Forever(t) })
			return f.Sync(t)
		})
	})
	return all
}

func sum(a, b int) int { return a + b }

func eachWait(t *testing.T, fn func(*testing.T, wait)) {
	t.Helper()
	for _, w := range waits() {
		t.Run(w.name, func(t *testing.T) { fn(t, w) })
	}
}
