package pool

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sparcle/sparcle/internal/core"
)

// Stats counts what a pool has done. Package contexts documents the fields.
type Stats struct {
	Started       uint64
	Waits         uint64
	Switches      uint64
	Unloads       uint64
	ForcedUnloads uint64
	Parks         uint64
	Steals        uint64
	Takeovers     uint64
}

// Stats adds up the processors' counters.
func (p *Pool) Stats() Stats {
	var sum Stats
	for _, proc := range p.processors {
		proc.mu.Lock()
		s := proc.stats
		proc.mu.Unlock()
		sum.Started += s.Started
		sum.Waits += s.Waits
		sum.Switches += s.Switches
		sum.Unloads += s.Unloads
		sum.ForcedUnloads += s.ForcedUnloads
		sum.Parks += s.Parks
		sum.Steals += s.Steals
		sum.Takeovers += s.Takeovers
	}
	return sum
}

// A glimpse is one thread in a dump.
type glimpse struct {
	id                 uint64
	doing              activity
	processor, context int
	detached           bool
	name               string
	wait               core.Wait
}

var activityNames = [...]string{
	running: "running", yielding: "yielding", spinning: "spinning",
	switchSpinning: "switch-spinning", switchBlocking: "switch-blocked", blocking: "blocked",
}

// Dump describes every processor, and every thread that has started.
func (p *Pool) Dump() string {
	var (
		out     strings.Builder
		threads []glimpse
	)
	p.stopTheWorld(func() {
		for _, proc := range p.processors {
			proc.describe(&out)
		}
		for _, r := range p.registries {
			for _, c := range r.all {
				if c.doing != spare && c.doing != exiting {
					threads = append(threads, c.glimpse())
				}
			}
		}
	})
	p.inbox.mu.Lock()
	fmt.Fprintf(&out, "for any processor: %d queued\n", p.inbox.jobs.Len())
	p.inbox.mu.Unlock()
	slices.SortFunc(threads, func(a, b glimpse) int { return cmp.Compare(a.id, b.id) })
	for _, g := range threads {
		g.describe(&out)
	}
	return out.String()
}

func (p *processor) describe(out *strings.Builder) {
	state := "looking for work"
	if p.current != nil {
		state = fmt.Sprintf("running thread %d", p.current.id)
	} else if p.pool.idlers.Asleep(p.id) {
		state = "parked"
	}
	if p.pin != nil {
		state += fmt.Sprintf(" on CPU %d", p.pin.cpu)
	}
	q := &p.queues
	q.mu.Lock()
	defer q.mu.Unlock()
	tasks := q.lanes[lazy].Len()
	for i := range p.contexts {
		tasks += p.contexts[i].deque.Len()
	}
	fmt.Fprintf(out, "processor %d: %s; queued: %d new, %d re-enabled, %d lazy\n", p.id, state,
		q.lanes[newBound].Len()+q.lanes[newFree].Len(), q.lanes[readyBound].Len()+q.lanes[readyFree].Len(), tasks)
}

func (c *carrier) glimpse() glimpse {
	g := glimpse{id: c.id, doing: c.doing, processor: c.proc.id, context: -1, detached: c.escort != nil}
	if c.proc.resident[c.context] == c {
		g.context = c.context
	}
	if c.doing != running { // or else it is changing these
		g.name, g.wait = c.body.Name(), *c.body.Wait()
	}
	return g
}

func (g glimpse) describe(out *strings.Builder) {
	fmt.Fprintf(out, "thread %d", g.id)
	if g.name != "" {
		fmt.Fprintf(out, " (%s)", g.name)
	}
	fmt.Fprintf(out, ": %s", activityNames[g.doing])
	if g.doing != running && g.doing != yielding {
		fmt.Fprintf(out, " in %s", g.wait.Describe(func(o *core.Object) string { return fmt.Sprintf("%p", o) }))
	}
	if g.context >= 0 {
		fmt.Fprintf(out, ", context %d of processor %d", g.context, g.processor)
	}
	if g.detached {
		out.WriteString(", taken over")
	}
	out.WriteByte('\n')
}
