package speed

import (
	"errors"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/puzpuzpuz/xsync/v4"

	"github.com/sparcle/sparcle/channels"
	"github.com/sparcle/sparcle/contexts"
)

const (
	channelSlots = 1024
	channelBatch = 256
)

// Senders send the numbers up to ops, and receivers add them up. In the rows with a
// target, the two are on different processors.
func channelRows() []Row {
	one := []Rival{{"buffered channel", goChannel(channelSlots, 1)}, {"xsync SPSC", xsyncSPSC}}
	many := []Rival{{"buffered channel", goChannel(channelSlots, 4)}, {"xsync MPMC", xsyncMPMC(4)}}
	unbuffered := []Rival{{"unbuffered channel", goChannel(0, 1)}}
	oneToOne, general := channels.NewOneToOne[int64], channels.New[int64]
	return []Row{
		{Name: "Channel", Ops: 1 << 19, Target: 2.5, Ours: onPool(channelSingly), Rivals: one},
		{Name: "Channel/batches", Ops: 1 << 19, Target: 10, Ours: onPool(channelInBatches), Rivals: one},
		{Name: "Channel/batches-against-slices", Ops: 1 << 19, Ours: onPool(channelInBatches), Rivals: []Rival{{"channel of slices", goChannelOfSlices}}},
		{Name: "Channel/unplaced", Ops: 1 << 19, Ours: channelCrowd(oneToOne, channelSlots, crowd{2, true}), Rivals: one},
		{Name: "Channel/goroutines", Ops: 1 << 19, Ours: channelCrowd(oneToOne, channelSlots, crowd{2, false}), Rivals: one},
		{Name: "Channel/general", Ops: 1 << 19, Ours: channelCrowd(general, channelSlots, crowd{2, true}), Rivals: one[:1]},
		{Name: "Channel/4-to-4", Ops: 1 << 18, Ours: channelCrowd(general, channelSlots, crowd{8, true}), Rivals: many},
		{Name: "Channel/4-to-4-goroutines", Ops: 1 << 18, Ours: channelCrowd(general, channelSlots, crowd{8, false}), Rivals: many},
		{Name: "Channel/rendezvous", Ops: 1 << 16, Ours: channelCrowd(general, 0, crowd{2, true}), Rivals: unbuffered},
		{Name: "Channel/rendezvous-goroutines", Ops: 1 << 16, Ours: channelCrowd(general, 0, crowd{2, false}), Rivals: unbuffered},
	}
}

// sendEvery sends the numbers from first up to ops, at a stride.
func sendEvery(t *contexts.Thread, c *channels.Channel[int64], first, stride, ops int) error {
	for i := first; i < ops; i += stride {
		if err := c.Send(t, int64(i)); err != nil {
			return err
		}
	}
	return nil
}

func sumUntilClosed(t *contexts.Thread, c *channels.Channel[int64]) (sum int64, err error) {
	for {
		v, err := c.Recv(t)
		if err != nil {
			return sum, unlessClosed(err)
		}
		sum += v
	}
}

func unlessClosed(err error) error {
	if errors.Is(err, channels.ErrClosed) {
		return nil
	}
	return err
}

func channelSingly(t *contexts.Thread, ops int) error {
	c := channels.NewOneToOne[int64](channelSlots)
	t.GoOn((t.Processor()+1)%t.Processors(), func(t *contexts.Thread) error {
		defer c.Close(t)
		return sendEvery(t, c, 0, 1, ops)
	})
	sum, err := sumUntilClosed(t, c)
	return errors.Join(err, check(sum, triangle(ops)))
}

func channelInBatches(t *contexts.Thread, ops int) error {
	c := channels.NewOneToOne[int64](channelSlots)
	t.GoOn((t.Processor()+1)%t.Processors(), func(t *contexts.Thread) error {
		defer c.Close(t)
		var buf [channelBatch]int64
		for start := 0; start < ops; start += len(buf) {
			if _, err := c.SendBatch(t, countFrom(start, ops, buf[:])); err != nil {
				return err
			}
		}
		return nil
	})
	var (
		buf [channelBatch]int64
		sum int64
	)
	for {
		n, err := c.RecvBatch(t, buf[:])
		if err != nil {
			return errors.Join(unlessClosed(err), check(sum, triangle(ops)))
		}
		sum += total(buf[:n])
	}
}

// countFrom fills buf with as many of the numbers from start up to end as fit.
func countFrom(start, end int, buf []int64) []int64 {
	buf = buf[:min(len(buf), end-start)]
	for i := range buf {
		buf[i] = int64(start + i)
	}
	return buf
}

func total(values []int64) (sum int64) {
	for _, v := range values {
		sum += v
	}
	return sum
}

// channelCrowd has half of a crowd send, and the other half receive.
func channelCrowd(newChannel func(int) *channels.Channel[int64], slots int, cr crowd) func(*contexts.Pool, int) error {
	return func(pool *contexts.Pool, ops int) error {
		c, senders := newChannel(slots), cr.n/2
		var sum, done atomic.Int64
		err := cr.run(pool, func(t *contexts.Thread, i int) error {
			if i >= senders {
				part, err := sumUntilClosed(t, c)
				sum.Add(part)
				return err
			}
			err := sendEvery(t, c, i, senders, ops)
			if done.Add(1) == int64(senders) {
				c.Close(t)
			}
			return err
		})
		return errors.Join(err, check(sum.Load(), triangle(ops)))
	}
}

// goChannel has n goroutines send and n receive.
func goChannel(slots, n int) func(int) error {
	return func(ops int) error {
		c := make(chan int64, slots)
		var (
			senders, receivers sync.WaitGroup
			sum                atomic.Int64
		)
		for first := range n {
			senders.Go(func() {
				for i := first; i < ops; i += n {
					c <- int64(i)
				}
			})
			receivers.Go(func() {
				var part int64
				for v := range c {
					part += v
				}
				sum.Add(part)
			})
		}
		senders.Wait()
		close(c)
		receivers.Wait()
		return check(sum.Load(), triangle(ops))
	}
}

// goChannelOfSlices batches by hand, with as much room in all, and reuses its buffers.
func goChannelOfSlices(ops int) error {
	const buffers = channelSlots / channelBatch
	full, empty := make(chan []int64, buffers), make(chan []int64, buffers)
	for range buffers {
		empty <- make([]int64, channelBatch)
	}
	go func() {
		defer close(full)
		for start := 0; start < ops; start += channelBatch {
			full <- countFrom(start, ops, <-empty)
		}
	}()
	var sum int64
	for values := range full {
		sum += total(values)
		empty <- values
	}
	return check(sum, triangle(ops))
}

// xsync's queues cannot wait, so their callers yield and try again.
func xsyncSPSC(ops int) error {
	q := xsync.NewSPSCQueue[int64](channelSlots)
	go func() {
		for i := range ops {
			for !q.TryEnqueue(int64(i)) {
				runtime.Gosched()
			}
		}
	}()
	var sum int64
	for range ops {
		v, ok := q.TryDequeue()
		for ; !ok; v, ok = q.TryDequeue() {
			runtime.Gosched()
		}
		sum += v
	}
	return check(sum, triangle(ops))
}

func xsyncMPMC(n int) func(int) error {
	return func(ops int) error {
		q := xsync.NewMPMCQueue[int64](channelSlots)
		var (
			wg  sync.WaitGroup
			sum atomic.Int64
		)
		for first := range n {
			wg.Go(func() {
				for i := first; i < ops; i += n {
					for !q.TryEnqueue(int64(i)) {
						runtime.Gosched()
					}
				}
			})
			wg.Go(func() {
				var part int64
				for i := first; i < ops; i += n {
					v, ok := q.TryDequeue()
					for ; !ok; v, ok = q.TryDequeue() {
						runtime.Gosched()
					}
					part += v
				}
				sum.Add(part)
			})
		}
		wg.Wait()
		return check(sum.Load(), triangle(ops))
	}
}
