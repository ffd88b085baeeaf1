package speed

import (
	"errors"
	"sync"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/contexts/vms"
	"github.com/sparcle/sparcle/contexts/vms/monitor"
	"github.com/sparcle/sparcle/contexts/vms/sendrecv"
	"github.com/sparcle/sparcle/contexts/vms/spawnsync"
)

// The way to write a construct as sequential code without a master is a goroutine that
// serves requests. The rest compare the plug-ins that are shipped with what Go has built in.
func pluginRows() []Row {
	var (
		server  = []Rival{{"a server goroutine", serverRequests}}
		channel = []Rival{{"unbuffered channel", channelPingPong}}
		mutex   = contender{"Plugin/Mutex", contestFor(func() *monitor.Mutex { return monitor.New(vms.Anywhere) })}
		fifo    = contender{"a channel as a lock", contestFor(newChannelLock)}
	)
	return []Row{
		{Name: "Plugin/request", Ops: 100_000, Ours: onPool(masterRequests), Rivals: server},
		{Name: "Plugin/request-goroutine", Ops: 100_000, Ours: func(_ *contexts.Pool, ops int) error { return masterRequests(nil, ops) }, Rivals: server},
		{Name: "Plugin/SendReceive", Ops: 100_000, Processors: 1, Ours: onPool(exchangePingPong), Rivals: channel},
		{Name: "Plugin/SendReceive-unplaced", Ops: 100_000, Ours: onPool(exchangePingPong), Rivals: channel},
		lockRow(mutex, contender{"sync.Mutex", syncContest}, crowd{1, true}, short, 0),
		lockRow(mutex, fifo, crowd{8, true}, short, 0),
		lockRow(mutex, fifo, crowd{64, true}, short, 0),
		lockRow(mutex, fifo, crowd{n: 64}, short, 0),
		{Name: "Plugin/Spawn", Ops: 28_656, Ours: onPool(spawnedFib), Rivals: fibRivals},
	}
}

// masterRequests has one caller draw tickets. An operation is a request.
func masterRequests(t *contexts.Thread, ops int) (err error) {
	var total, last int
	m := vms.New(vms.Plugin[int, int]{Handle: func(_ *contexts.Thread, r *vms.Request[int, int]) {
		total += r.Args
		r.Resume(total)
	}})
	for i := 0; i < ops && err == nil; i++ {
		last, err = m.Call(t, 1)
	}
	return errors.Join(err, check(last, ops))
}

func serverRequests(ops int) error {
	type request struct {
		n     int
		reply chan int
	}
	var wg sync.WaitGroup
	defer wg.Wait()
	requests := make(chan request)
	defer close(requests)
	wg.Go(func() {
		total := 0
		for r := range requests {
			total += r.n
			r.reply <- total
		}
	})
	last, reply := 0, make(chan int, 1)
	for range ops {
		requests <- request{1, reply}
		last = <-reply
	}
	return check(last, ops)
}

// exchangePingPong passes a number back and forth. An operation is a message.
func exchangePingPong(t *contexts.Thread, ops int) (err error) {
	x := sendrecv.New[int](nil)
	t.Go(func(t *contexts.Thread) (err error) {
		for i := 0; i < ops/2 && err == nil; i++ {
			var v int
			if v, err = x.Recv(t, 0, 1); err == nil {
				err = x.Send(t, 1, 0, v+1)
			}
		}
		return err
	})
	v := 0
	for i := 0; i < ops/2 && err == nil; i++ {
		if err = x.Send(t, 0, 1, v+1); err == nil {
			v, err = x.Recv(t, 1, 0)
		}
	}
	return errors.Join(err, check(v, ops/2*2))
}

// spawnedFib is Fibonacci with a spawn at every call. An operation is a spawn.
func spawnedFib(t *contexts.Thread, ops int) error {
	var fib func(n int, sum *int) spawnsync.Func
	fib = func(n int, sum *int) spawnsync.Func {
		return func(t *contexts.Thread, f *spawnsync.Frame) error {
			parts := make([]int, n/2)
			for i := range parts {
				f.Spawn(t, fib(n-1-2*i, &parts[i]))
			}
			if err := f.Sync(t); err != nil {
				return err
			}
			*sum = n % 2 // the calls fib(n-2), fib(n-4) and so on end in this
			for _, part := range parts {
				*sum += part
			}
			return nil
		}
	}
	n, want := fibWithForks(ops)
	var got int
	err := spawnsync.Run(t, nil, fib(n, &got))
	return errors.Join(err, check(got, want))
}
