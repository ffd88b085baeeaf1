package hwmodel

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"strconv"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/diagnose"
)

// A trace writes what each context does as it happens, in Chrome's trace event format.
// A processor is a process there, and a context a thread. The methods of a nil trace do
// nothing.
type trace struct {
	out     *bufio.Writer
	hertz   int64
	each    int     // contexts of a processor
	tracks  []slice // what each context is doing
	objects diagnose.Objects
}

// A slice is a stretch of one context's time.
type slice struct {
	name, category string // no name if the context is free
	thread         int
	since          int64
}

// A guarded writer returns a panic as its error, since it is called in the middle of scheduling.
type guarded struct{ io.Writer }

func (g guarded) Write(p []byte) (n int, err error) {
	defer func() {
		if v := recover(); v != nil {
			err = core.CrashError(v)
		}
	}()
	return g.Writer.Write(p)
}

func newTrace(c *Config) *trace {
	if c.Trace == nil {
		return nil
	}
	tr := &trace{out: bufio.NewWriter(guarded{c.Trace}), hertz: c.Costs.Hertz, each: c.Contexts, tracks: make([]slice, c.Processors*c.Contexts)}
	// There is no displayTimeUnit: some versions of Perfetto take it for the unit of the times.
	fmt.Fprint(tr.out, `{"traceEvents":[`)
	for p := range c.Processors {
		if p > 0 {
			fmt.Fprint(tr.out, ",")
		}
		fmt.Fprintf(tr.out, "\n"+`{"ph":"M","name":"process_name","pid":%d,"args":{"name":"processor %d"}}`, p+1, p)
		for i := range c.Contexts {
			fmt.Fprintf(tr.out, ",\n"+`{"ph":"M","name":"thread_name","pid":%d,"tid":%d,"args":{"name":"context %d"}}`, p+1, tr.tid(p*c.Contexts+i), i)
		}
	}
	return tr
}

// tid returns a number for a track that no other track and no process has, as Perfetto
// expects.
func (*trace) tid(track int) int { return maxProcessors + 1 + track }

// The moments at which a context changes what it is doing.
func (tr *trace) load(t *thread) {
	if tr != nil {
		tr.begin(t, t.sim.now, "loading", "overhead")
		tr.running(t)
	}
}

func (tr *trace) run(t *thread) {
	if tr != nil && !t.sim.ending {
		tr.running(t)
	}
}

func (tr *trace) running(t *thread) {
	tr.begin(t, t.proc.clock, "thread "+strconv.Itoa(t.id), "running")
}

func (tr *trace) wait(t *thread) {
	if tr == nil {
		return
	}
	what := "remote miss"
	if !t.wait.miss {
		what = t.body.Wait().Describe(tr.objects.Label)
	}
	tr.begin(t, t.proc.clock, what, t.wait.mechanism.String())
}

func (tr *trace) ready(t *thread) {
	if tr != nil && t.context >= 0 {
		tr.begin(t, t.sim.now, "ready", "ready")
	}
}

func (tr *trace) unload(t *thread) {
	if tr != nil {
		tr.begin(t, t.proc.clock, "unloading", "overhead")
	}
}

func (tr *trace) vacate(t *thread) {
	if tr != nil {
		tr.begin(t, t.proc.clock, "", "")
	}
}

// begin ends what t's context was doing, and starts something else.
func (tr *trace) begin(t *thread, at int64, name, category string) {
	track := t.proc.id*tr.each + t.context
	at = max(at, tr.tracks[track].since)
	tr.end(track, at)
	tr.tracks[track] = slice{name, category, t.id, at}
}

func (tr *trace) end(track int, at int64) {
	s := &tr.tracks[track]
	if s.name == "" || at == s.since {
		return
	}
	name, _ := json.Marshal(s.name) // a string always marshals
	from, to := tr.nanoseconds(s.since), tr.nanoseconds(at)
	fmt.Fprintf(tr.out, ",\n"+`{"ph":"X","pid":%d,"tid":%d,"ts":%d.%03d,"dur":%d.%03d,"name":%s,"cat":"%s","args":{"thread":%d,"cycle":%d,"cycles":%d}}`,
		track/tr.each+1, tr.tid(track), from/1000, from%1000, (to-from)/1000, (to-from)%1000, name, s.category, s.thread, s.since, at-s.since)
}

func (tr *trace) nanoseconds(cycles int64) int64 {
	return cycles/tr.hertz*1e9 + cycles%tr.hertz*1e9/tr.hertz
}

// close ends the trace of a run that took so many cycles.
func (tr *trace) close(cycles int64) error {
	if tr == nil {
		return nil
	}
	for track := range tr.tracks {
		tr.end(track, cycles)
	}
	fmt.Fprint(tr.out, "\n]}\n")
	if err := tr.out.Flush(); err != nil {
		return fmt.Errorf("hwmodel: writing the trace: %w", err)
	}
	return nil
}
