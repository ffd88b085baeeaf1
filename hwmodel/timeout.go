package hwmodel

import (
	"context"
	"runtime"
	"time"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/virtual"
)

// A timeout is a context, and the event that cancels it.
type timeout struct {
	virtual.Timeout
	expiry event
}

// WithTimeout implements [core.Executor].
func (t *thread) WithTimeout(parent context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	t.settle()
	s := t.sim
	c := new(timeout)
	c.Init(parent)
	c.Followed = s.Cancelled
	end := func(err error) {
		if c.Cancel(err) {
			s.Cancelled()
		}
	}
	if c.Err() == nil && d <= 0 {
		c.Cancel(context.DeadlineExceeded)
	}
	if c.Err() == nil {
		c.expiry.fire = func() { end(context.DeadlineExceeded) }
		s.set(&c.expiry, s.now+s.costs.cycles(d))
		s.timeouts = append(s.timeouts, c)
	}
	return c, func() { end(context.Canceled) }
}

// Sleep implements [core.Executor].
func (t *thread) Sleep(h *core.Thread, d time.Duration) error {
	t.settle()
	s := t.sim
	var rung core.Word
	alarm := event{fire: func() { rung.Store(nil, 1) }}
	s.set(&alarm, s.now+s.costs.cycles(d))
	defer s.withdraw(&alarm)
	_, err := h.Await(&rung, core.Differs(core.All, 0), &core.SiteSleep, nil, 0)
	return err
}

// Aside implements [core.Executor]. The call takes a fixed virtual time, at the
// end of which the machine waits for it to be so in fact.
func (t *thread) Aside(fn func()) {
	t.settle()
	s := t.sim
	var done core.Word
	returned := make(chan struct{})
	go func() {
		defer close(returned)
		fn()
	}()
	if s.ending { // there is no agenda, and fn may wait for a thread that is yet to be ended
		select {
		case <-returned:
			return
		case <-time.After(max(s.config.Grace, defaultGrace)):
			runtime.Goexit()
		}
	}
	due := event{fire: func() {
		select {
		case <-returned:
			done.Store(nil, 1)
		case <-time.After(s.config.Grace):
			s.lateCalls++
			go func() {
				<-returned
				s.post(func() {
					s.lateCalls--
					done.Store(nil, 1)
				})
			}()
		}
	}}
	s.set(&due, s.now+s.costs.Aside)
	_, _ = t.body.Handle().Await(&done, core.Differs(core.All, 0), &core.SiteBlocking, nil, 0)
}
