package hwmodel

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sparcle/sparcle/internal/core"
)

// outside is the part of a simulation that any goroutine may use. What is asked
// of it without a simulated thread's handle is posted, and done before the next
// event. If a simulated thread asked, that is as repeatable as the rest.
type outside struct {
	ctx       context.Context // nil once it is cancelled, or if it cannot be
	inner     context.Context // follows ctx, and is the root group's
	detach    context.CancelFunc
	stage     atomic.Int32
	unheard   core.Unheard
	timeouts  []*timeout // not yet cancelled, oldest first
	lateCalls int        // of Blocking, that the machine has gone on without

	posted atomic.Bool
	bell   chan struct{}
	mu     sync.Mutex
	mail   []func()
	rescan bool // a context has been cancelled
}

// The stages of a run, which only go forward.
const (
	notBegun = iota
	underWay // the root group has work
	finished
)

func (o *outside) active() bool { return o.stage.Load() == underWay }

func (o *outside) init(ctx context.Context) {
	o.bell = make(chan struct{}, 1)
	o.inner, o.detach = ctx, func() {}
	if ctx != nil && ctx.Done() != nil {
		o.ctx = ctx
		inner, detach := context.WithCancel(ctx)
		o.inner, o.detach = follower{inner, ctx}, detach
	}
}

// A follower is a context derived from another. It never lags, as it might behind one whose
// type is not of package context.
type follower struct {
	context.Context
	leader context.Context
}

func (f follower) Done() <-chan struct{} {
	_ = f.Err()
	return f.Context.Done()
}

func (f follower) Err() error {
	if f.leader.Err() != nil {
		<-f.Context.Done()
	}
	return f.Context.Err()
}

func (o *outside) close() {
	o.stage.Store(finished)
	for _, c := range o.timeouts {
		c.Cancel(context.Canceled)
	}
}

// Enter implements [core.Host].
func (o *outside) Enter() bool { return o.stage.CompareAndSwap(notBegun, underWay) }

// Leave implements [core.Host].
func (o *outside) Leave() { o.stage.Store(finished) }

// Closing implements [core.Host].
func (o *outside) Closing() bool { return o.stage.Load() == finished }

// Unheard implements [core.Host].
func (o *outside) Unheard() *core.Unheard { return &o.unheard }

// Cancelled implements [core.Host].
func (o *outside) Cancelled() { o.post(nil) }

// post has fn called by the simulation. A nil fn has it look for cancelled waits.
func (o *outside) post(fn func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if fn == nil {
		o.rescan = true
	} else {
		o.mail = append(o.mail, fn)
	}
	if !o.posted.Swap(true) {
		select {
		case o.bell <- struct{}{}:
		default:
		}
	}
}

// pending reports whether readMail has anything to do. The run's context is polled
// because a thread may cancel it, and that must be noticed at a repeatable moment.
func (o *outside) pending() bool {
	if o.ctx != nil && o.ctx.Err() != nil {
		// A context has its error before those that derive from it, and a look at the waits
		// then would miss theirs. Cause takes the lock that inner holds until all have it.
		_ = context.Cause(o.inner)
		o.ctx = nil
		o.Cancelled()
	}
	return o.posted.Load()
}

func (s *simulation) readMail() {
	for s.posted.Load() {
		s.mu.Lock()
		mail, rescan := s.mail, s.rescan
		s.mail, s.rescan = nil, false
		s.posted.Store(false)
		s.mu.Unlock()
		for _, fn := range mail {
			fn()
		}
		if rescan {
			s.wakeCancelled()
		}
	}
}

func (s *simulation) wakeCancelled() {
	s.timeouts = slices.DeleteFunc(s.timeouts, func(c *timeout) bool {
		if c.Err() == nil {
			return false
		}
		s.withdraw(&c.expiry)
		return true
	})
	for _, t := range s.threads {
		if t.suspended && t.body.Cancelled() {
			t.signal(nil)
		}
	}
}

// awaitOutside waits in real time for something to be posted, and reports whether
// anything was. While a call of Blocking is running it waits without limit.
func (o *outside) awaitOutside(grace time.Duration) bool {
	var (
		expired <-chan time.Time
		done    <-chan struct{}
	)
	if o.lateCalls == 0 {
		expired = time.After(grace)
	}
	if o.ctx != nil {
		done = o.ctx.Done()
	}
	for !o.pending() {
		select {
		case <-o.bell:
		case <-done:
		case <-expired:
			return o.pending()
		}
	}
	return true
}
