package main

import (
	"flag"
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/sparcle/sparcle/bench/internal/workload"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/waitalg"
)

// A count is the value of a flag that takes a whole number from 1.
type count struct {
	n    *int
	most int
}

func (c count) String() string {
	if c.n == nil {
		return "0"
	}
	return strconv.Itoa(*c.n)
}

func (c count) Set(text string) error {
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 || n > c.most {
		return fmt.Errorf("use a whole number from 1 to %d", c.most)
	}
	*c.n = n
	return nil
}

const (
	maxRounds     = 1000
	maxProcessors = 512
	maxContexts   = 32
	maxMemoryTime = 100_000

	defaultNodes    = 16
	defaultContexts = 4
	// crowding is how many threads an unmatched run has for each context.
	crowding = 4
)

func waitFlag(flags *flag.FlagSet, p *waitalg.Policy) {
	flags.Var(p, "wait", "the waiting `policy`: spin, switch-spin, switch-block, block, or two phases as in\nswitch-block/block:0.54, spin/block:random or spin/block:adaptive")
}

// refuse returns an error if one of the named flags was given, since it would do nothing.
func refuse(flags *flag.FlagSet, why string, names ...string) (err error) {
	flags.Visit(func(f *flag.Flag) {
		if slices.Contains(names, f.Name) {
			err = usagef("-%s does not apply %s", f.Name, why)
		}
	})
	return err
}

func noOperands(operands []string) error {
	if len(operands) > 0 {
		return usagef("unexpected %q: this command takes only flags", operands[0])
	}
	return nil
}

// A machine is the flags that describe one.
type machine struct {
	hwmodel.Config
	memoryTime int
}

var simulatedOnly = []string{"miss", "memory", "memtime", "strict", "seed"}

func newMachine() *machine {
	return &machine{hwmodel.Config{Contexts: defaultContexts, Grace: -1}, int(hwmodel.DefaultCosts().Memory)}
}

func (m *machine) define(flags *flag.FlagSet, processors string) {
	flags.Var(count{&m.Processors, maxProcessors}, "processors", processors)
	flags.Var(count{&m.Contexts, maxContexts}, "contexts", "the `number` of contexts of each processor")
	waitFlag(flags, &m.Wait)
	flags.Var(&m.Miss, "miss", "the `policy` for remote misses (default that of -wait)")
	flags.TextVar(&m.Memory, "memory", m.Memory, "the `kind` of memory: coherent, ideal or flat")
	flags.Var(count{&m.memoryTime, maxMemoryTime}, "memtime", "the time of a node's memory, in `cycles`")
	flags.BoolVar(&m.Strict, "strict", false, "never unload a waiter against its policy, so that one-phase waiting can deadlock")
	flags.Uint64Var(&m.Seed, "seed", 0, "the `number` that seeds a randomized policy")
}

// config returns the machine, which has so many processors unless a flag says otherwise.
func (m *machine) config(processors int) hwmodel.Config {
	c := m.Config
	if c.Processors == 0 {
		c.Processors = processors
	}
	c.Costs = hwmodel.DefaultCosts()
	c.Costs.Memory = int64(m.memoryTime)
	return c
}

func nativeProcessors() int { return min(runtime.GOMAXPROCS(0), maxProcessors) }

// An input is the flags that choose a case of a workload.
type input struct {
	workload.Setup
	unmatched bool
}

var inputFlags = []string{"size", "threads", "unmatched", "matrix"}

func (in *input) define(flags *flag.FlagSet) {
	flags.Var(count{&in.Size, 1 << 30}, "size", "the `size` of the input (default the workload's own)")
	flags.Var(count{&in.Threads, workload.MaxThreads}, "threads", "the `number` of threads (default one for each context)")
	flags.BoolVar(&in.unmatched, "unmatched", false, fmt.Sprintf("have %d threads for each context", crowding))
	flags.StringVar(&in.Matrix, "matrix", "", "a Matrix Market `file` for a Cholesky workload to factor")
}

// prepare returns w's program for a machine like c, and words for its input. The size is the
// default.
func (in *input) prepare(w workload.Workload, size int, c hwmodel.Config) (p *workload.Program, what string, threads int, err error) {
	s := in.Setup
	switch {
	case s.Matrix != "" && s.Size != 0:
		return nil, "", 0, usagef("-size and -matrix both give the input: use one")
	case s.Threads != 0 && in.unmatched:
		return nil, "", 0, usagef("-threads and -unmatched both give the number of threads: use one")
	case in.unmatched:
		s.Threads = crowding * c.Processors * c.Contexts
	case s.Threads == 0:
		s.Threads = c.Processors * c.Contexts
	}
	if s.Size == 0 {
		s.Size = size
	}
	if what = s.Matrix; what == "" {
		what = fmt.Sprintf("%d %s", s.Size, w.Unit)
	}
	p, err = w.Prepare(s)
	return p, what, s.Threads, err
}

func workloadList() string {
	var out strings.Builder
	for _, w := range workload.All() {
		fmt.Fprintf(&out, "\n  %-19s%s\n%21s-size counts %s", w.Name, w.About, "", w.Unit)
	}
	return out.String()
}
