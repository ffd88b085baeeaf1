package workload

import (
	"errors"

	"github.com/sparcle/sparcle/channels"
	"github.com/sparcle/sparcle/contexts"
)

// StreamOptions say how the workers of [Farm] and [Stencil] send. The zero value has them
// do it themselves, wherever the workload likes to put them.
type StreamOptions struct {
	// Delegate gives each worker a communicator.
	Delegate bool
	// Processors, if not empty, has the processor of the thread that deals the stream out,
	// of the one that collects it, and then of each worker.
	Processors []int
	// Around, if not nil, is given each of a worker's sends, delegations and waits for a
	// ticket, to call and to time.
	Around func(t *contexts.Thread, call func() error) error
}

// name returns the name of a workload with these options.
func (o StreamOptions) name(base string) string {
	if o.Delegate {
		return base + "-delegated"
	}
	return base
}

// streamLength returns how many elements a stream has. It grows with their size, so that a
// simulated run is quick and a real one is not mostly start-up, for as long as they fit.
func streamLength(wanted, fit, least int) int { return max(min(wanted, fit), least) }

// A streamPiece is a message: n elements, to be copied to a variable of the receiver's.
type streamPiece[E any] struct {
	from, to  *contexts.Array[E]
	lo, at, n int
}

func (p streamPiece[E]) copy(t *contexts.Thread) {
	from := p.from.View(t, p.lo, p.lo+p.n)
	copy(p.to.Edit(t, p.at, p.at+p.n), from)
}

// A streamLink is a zero-copy channel whose messages have a size that is not known when
// compiling. The sender copies each straight to where the receiver will work on it, and the
// channel says where that is.
type streamLink[E any] struct{ *channels.Channel[int] }

func newStreamLink[E any](name string, asynchrony int) streamLink[E] {
	l := streamLink[E]{channels.NewOneToOne[int](asynchrony)}
	l.SetName(name)
	return l
}

// Send implements [channels.Sender].
func (l streamLink[E]) Send(t *contexts.Thread, p streamPiece[E]) error {
	p.copy(t)
	return l.Channel.Send(t, p.at)
}

// A streamOutlet is a worker's end of a link.
type streamOutlet[E any] struct {
	link   streamLink[E]
	around func(*contexts.Thread, func() error) error

	route *channels.Route[streamPiece[E]] // nil unless it delegates
	sends []streamSend[E]                 // the latest, in turn
	sent  int
}

type streamSend[E any] struct {
	piece  streamPiece[E]
	ticket channels.Ticket
}

// A streamWorker makes the outlets of one worker.
type streamWorker struct {
	options      *StreamOptions
	communicator *channels.Communicator
}

// work runs fn with a communicator, if there is to be one, of some depth.
func (o *StreamOptions) work(t *contexts.Thread, depth int, fn func(streamWorker) error) error {
	if !o.Delegate {
		return fn(streamWorker{o, nil})
	}
	k := channels.NewCommunicator(t, depth)
	k.SetName("communicators")
	return errors.Join(fn(streamWorker{o, k}), k.Close(t.WithoutCancel()))
}

// newStreamOutlet returns an outlet that may have depth sends unfinished.
func newStreamOutlet[E any](w streamWorker, l streamLink[E], depth int) *streamOutlet[E] {
	o := &streamOutlet[E]{link: l, around: w.options.Around}
	if w.communicator != nil {
		o.route = channels.NewRoute[streamPiece[E]](w.communicator, l)
		o.sends = make([]streamSend[E], depth)
	}
	return o
}

// send sends p. Its elements are in use until settle returns, or as many more sends as the
// depth.
func (o *streamOutlet[E]) send(t *contexts.Thread, p streamPiece[E]) error {
	if o.around != nil {
		return o.around(t, func() error { return o.sendNow(t, p) })
	}
	return o.sendNow(t, p)
}

func (o *streamOutlet[E]) sendNow(t *contexts.Thread, p streamPiece[E]) (err error) {
	if o.route == nil {
		return o.link.Send(t, p)
	}
	s := &o.sends[o.sent%len(o.sends)]
	if err = s.ticket.Wait(t); err == nil {
		s.piece = p
		s.ticket, err = o.route.Delegate(t, &s.piece)
		o.sent++
	}
	return err
}

// settle waits for the delegated sends.
func (o *streamOutlet[E]) settle(t *contexts.Thread) error {
	if o.sent == 0 {
		return nil
	}
	last := o.sends[(o.sent-1)%len(o.sends)].ticket
	if o.around != nil {
		return o.around(t, func() error { return last.Wait(t) })
	}
	return last.Wait(t)
}

// The threads of a stream, by number. The workers follow.
const (
	streamDealer = iota
	streamCollector
	streamWorkers
)

// start starts thread i of a stream. Unless the options say where, that is on the given
// processor, or anywhere if that is negative.
func (o *StreamOptions) start(t *contexts.Thread, i, processor int, fn func(*contexts.Thread) error) {
	if i < len(o.Processors) {
		processor = o.Processors[i]
	}
	if processor < 0 {
		t.Go(fn)
	} else {
		t.GoOn(processor, fn)
	}
}
