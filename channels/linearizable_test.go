package channels_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/channels"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
)

type verb int

const (
	send verb = iota
	trySend
	recv
	tryRecv
	recvBatch
	first
	closeIt
)

// A call is an operation on a channel, and how it came out.
type call struct {
	verb   verb
	values []byte // offered or received
	ok     bool
	closed bool
}

type queue struct {
	contents string
	closed   bool
}

// queueModel is a buffered channel used by one thread at a time.
func queueModel(slots int) porcupine.Model {
	return porcupine.Model{
		Init: func() any { return queue{} },
		Step: func(state, input, _ any) (bool, any) {
			q, c := state.(queue), input.(call)
			sends, values := c.verb <= trySend, string(c.values)
			switch {
			case c.verb == closeIt:
				return true, queue{q.contents, true}
			case c.closed:
				return q.closed && (sends || q.contents == ""), q
			case c.ok && sends:
				return !q.closed && len(q.contents) < slots, queue{q.contents + values, false}
			case c.ok:
				n := min(len(values), len(q.contents))
				return q.contents[:n] == values, queue{q.contents[n:], q.closed}
			case c.verb == trySend:
				return !q.closed && len(q.contents) == slots, q
			case c.verb == tryRecv:
				return !q.closed && q.contents == "", q
			}
			return true, q // it timed out
		},
	}
}

func (c *call) apply(th *contexts.Thread, ch *channels.Channel[byte]) {
	th, cancel := th.WithTimeout(30 * time.Microsecond)
	defer cancel()
	var err error
	c.ok = true
	switch v := &c.values[0]; c.verb {
	case send:
		err = ch.Send(th, *v)
	case trySend:
		c.ok, err = ch.TrySend(th, *v)
	case recv:
		*v, err = ch.Recv(th)
	case tryRecv:
		*v, c.ok, err = ch.TryRecv(th)
	case recvBatch:
		var got [2]byte
		n, batchErr := ch.RecvBatch(th, got[:])
		c.values, err = got[:n], batchErr
	case first:
		_, *v, err = channels.First(th, ch)
	case closeIt:
		ch.Close(th)
	}
	c.ok, c.closed = c.ok && err == nil, errors.Is(err, channels.ErrClosed)
}

// checkHistory has clients make random calls on one channel. Half of them send, and one
// closes it near the end.
func checkHistory(s shape, seed uint64, calls int, run func(clients int, fn func(*contexts.Thread, int) error) error) error {
	clients := 4
	if s.solo {
		clients = 2
	}
	ch, histories := newChannel[byte](s), make([][]porcupine.Operation, clients)
	var clock atomic.Int64
	err := run(clients, func(th *contexts.Thread, id int) error {
		random := rand.New(rand.NewPCG(seed, uint64(id)))
		for k := range calls {
			c := call{verb: verb(random.IntN(2)), values: []byte{byte(id*calls + k)}}
			if id%2 == 1 {
				c.verb = recv + verb(random.IntN(4))
			}
			if id == int(seed%2) && k == calls*3/4 {
				c.verb = closeIt
			}
			th.Work(random.IntN(20))
			began := clock.Add(1)
			c.apply(th, ch)
			histories[id] = append(histories[id], porcupine.Operation{ClientId: id, Input: c, Call: began, Return: clock.Add(1)})
		}
		return nil
	})
	return errors.Join(err, testkit.Expect("linearizable", porcupine.CheckOperations(queueModel(s.asynchrony), slices.Concat(histories...)), true))
}

func within(th *contexts.Thread) func(int, func(*contexts.Thread, int) error) error {
	return func(n int, fn func(*contexts.Thread, int) error) error { return testkit.Parallel(th, n, fn) }
}

func TestChannelIsLinearizable(t *testing.T) {
	each(t, buffered, func(t *testing.T, s shape) {
		pool := testkit.Threads(testkit.Pool(t, contexts.Config{Processors: 2}))
		goroutines := func(n int, fn func(*contexts.Thread, int) error) error {
			return pool.Run(n, func(th *contexts.Thread, i int) (err error) {
				th.Blocking(func() { err = fn(nil, i) })
				return err
			})
		}
		for seed := range uint64(testkit.Scaled(4)) {
			require.NoError(t, checkHistory(s, seed, 20, pool.Run), "pool")
			require.NoError(t, checkHistory(s, seed, 20, goroutines), "goroutines")
			require.NoError(t, checkHistory(s, seed, 20, testkit.Threads(testkit.Machine(t, hwmodel.Config{})).Run), "model")
		}
		// A search interrupts calls at every access.
		_, err := hwmodel.Explore(t.Context(), hwmodel.Search{Runs: testkit.Runs(t, testkit.Scaled(100)), Grace: testkit.Patience}, func(th *contexts.Thread) error {
			return checkHistory(s, hwmodel.Rand(th).Uint64(), 6, within(th))
		})
		require.NoError(t, err)
	})
}
