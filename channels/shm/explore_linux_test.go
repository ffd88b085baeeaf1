package shm

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
)

// In these searches a lost wake-up is a deadlock. Every run also checks that the messages
// of the sends that succeeded, and no others, arrive once and in order; that each error
// has a cause; and that a segment is unmapped once, after its last use.

var (
	sides = []side{sending, receiving}
	forms = []struct {
		name string
		form
	}{{"by value", byValue}, {"in place", inPlace}, {"in batches", inBatches}, {"trying first", tryingFirst}}
)

type namedEvent struct {
	name string
	event
	double bool // it is two calls, and takes several times as many schedules
}

// stopping returns the events that end a wait of s.
func stopping(s side) []namedEvent {
	events := []namedEvent{{s.String() + " is cancelled", cancels(s), false}}
	for _, by := range sides {
		events = append(events,
			namedEvent{by.String() + " closes", closes(by), false},
			namedEvent{by.String() + " detaches", detaches(by), false},
			namedEvent{by.String() + " closes and detaches", leaves(by), true})
	}
	return events
}

// waiting returns the plot in which s has to wait at once, and its peer moves n messages.
func waiting(s side, asynchrony, n int, f form, events ...event) plot {
	p := plot{asynchrony: asynchrony, form: f, messages: [2]int{n, n}, events: events}
	if p.eager[s] = true; s == sending {
		p.backlog = asynchrony
		p.messages[s] += asynchrony
	}
	return p
}

func eachWaiter(t *testing.T, fn func(t *testing.T, s side, asynchrony int)) {
	t.Helper()
	for k := range 3 {
		for _, s := range sides {
			t.Run(fmt.Sprintf("asynchrony %d,%v waits", k, s), func(t *testing.T) { fn(t, s, k) })
		}
	}
}

func (p plot) search(t *testing.T, s hwmodel.Search) hwmodel.Result {
	t.Helper()
	setPatrols(t, math.MaxInt64)
	s.Grace = testkit.Patience
	result, err := hwmodel.Explore(t.Context(), s, p.run)
	require.NoError(t, err)
	return result
}

// prove requires a complete search.
func (p plot) prove(t *testing.T) {
	t.Helper()
	result := p.search(t, hwmodel.Search{Strategy: hwmodel.Exhaustive})
	require.True(t, result.Complete, "incomplete after %d runs", result.Runs)
	t.Logf("complete: true after %d runs", result.Runs)
}

// sample tries random schedules, after as many of an exhaustive search as SPARCLE_EXHAUST says.
func (p plot) sample(t *testing.T) {
	t.Helper()
	if runs := testkit.Runs(t, 0); runs > 0 {
		result := p.search(t, hwmodel.Search{Strategy: hwmodel.Exhaustive, Runs: runs})
		if t.Logf("complete: %t after %d runs", result.Complete, result.Runs); result.Complete {
			return
		}
	}
	p.search(t, hwmodel.Search{Runs: testkit.Scaled(20)})
}

// The sender gets as far ahead as it may, and needs a slot back.
func TestExploredStream(t *testing.T) {
	stream := func(name string, k, n int, f form) {
		t.Run(fmt.Sprintf("asynchrony %d,%d %s", k, n, name), plot{asynchrony: k, form: f, messages: [2]int{n, n}}.prove)
	}
	for _, f := range forms {
		stream(f.name, 0, 1, f.form)
		stream(f.name, 1, 2, f.form)
	}
	if !testing.Short() {
		stream("in place", 0, 2, inPlace)
		stream("by value", 2, 3, byValue)
		stream("in batches", 2, 3, inBatches)
	}
}

func TestExploredWaitWithNoPartner(t *testing.T) {
	eachWaiter(t, func(t *testing.T, s side, k int) {
		for _, e := range stopping(s) {
			for i, f := range forms {
				if i == 0 || !testing.Short() {
					t.Run(e.name+","+f.name, waiting(s, k, 0, f.form, e.event).prove)
				}
			}
		}
	})
}

// The kick of a cancellation uses the segment, and so does Close. Each must be over before
// that is unmapped.
func TestExploredTwoEventsEndingOneWait(t *testing.T) {
	eachWaiter(t, func(t *testing.T, s side, k int) {
		for name, events := range map[string][]event{
			"cancelled and closed":            {cancels(s), closes(s)},
			"cancelled and detached":          {cancels(s), detaches(s)},
			"cancelled and the peer detached": {cancels(s), detaches(s.peer())},
			"closed and detached":             {closes(s), detaches(s)},
		} {
			if p := waiting(s, k, 0, byValue, events...); testing.Short() && (k != 1 || s == sending) {
				t.Run(name, p.sample)
			} else {
				t.Run(name, p.prove)
			}
		}
	})
}

// The peer's call and an event race to end a wait, and the event must end the next one.
func TestExploredEventRacingAWakeUp(t *testing.T) {
	eachWaiter(t, func(t *testing.T, s side, k int) {
		for _, e := range stopping(s) {
			p := waiting(s, k, 1, byValue, e.event)
			if k == 0 || e.double || k == 2 && testing.Short() {
				t.Run(e.name, p.sample)
			} else {
				t.Run(e.name, p.prove)
			}
		}
	})
}

// With one call at each end, a rendezvous takes place for both or for neither.
func TestExploredEventRacingARendezvous(t *testing.T) {
	for _, s := range sides {
		for name, e := range map[string]event{"is cancelled": cancels(s), "closes": closes(s), "detaches": detaches(s)} {
			p := plot{form: byValue, messages: [2]int{1, 1}, events: []event{e}}
			if testing.Short() {
				t.Run(fmt.Sprint(s, " ", name), p.sample)
			} else {
				t.Run(fmt.Sprint(s, " ", name), p.prove)
			}
		}
	}
}

func TestExploredTwoEventsInALongerStream(t *testing.T) {
	eachWaiter(t, func(t *testing.T, s side, k int) {
		events := append(stopping(s), namedEvent{s.peer().String() + " is cancelled", cancels(s.peer()), false})
		for i, a := range events {
			for j, b := range events[:i] {
				f := forms[(i+j+k)%len(forms)]
				t.Run(b.name+","+a.name+","+f.name, waiting(s, k, k+2, f.form, b.event, a.event).sample)
			}
		}
	})
}
