package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/sparcle/sparcle/bench/internal/results"
	"github.com/sparcle/sparcle/bench/internal/traffic"
	"github.com/sparcle/sparcle/bench/internal/workload"
	"github.com/sparcle/sparcle/hwmodel"
)

func simCommand() command {
	return command{"sim", "[workload]", "run a workload on a simulated Alewife, and account for every cycle", `Runs a workload on the simulated machine, checks its result, and prints where the cycles went.
With no workload it prints a line for each.

  sparcle sim mgrid -processors 64 -wait switch-spin -trace mgrid.json

workloads:` + workloadList() + `

These compare the traffic of the directory and of Beehive's memory; -size counts a thread's updates:
  false-sharing      each thread counts in its own word of one array
  locking            all threads update one record under its lock`, defineSim}
}

func defineSim(flags *flag.FlagSet) action {
	m, in := newMachine(), new(input)
	m.define(flags, fmt.Sprintf("the `number` of nodes (default %d)", defaultNodes))
	in.define(flags)
	trace := flags.String("trace", "", "write a trace for Perfetto to `file`")
	return func(ctx context.Context, j *job, names []string) error {
		c := m.config(defaultNodes)
		switch {
		case len(names) > 1:
			return usagef("unexpected %q: give one workload", names[1])
		case len(names) == 0:
			if err := refuse(flags, "without a workload", "size", "matrix", "trace"); err != nil {
				return err
			}
			return j.simulateAll(ctx, c, in)
		}
		if name := strings.ToLower(names[0]); name == traffic.FalseSharing || name == traffic.Locking {
			err := refuse(flags, "to "+name, "threads", "unmatched", "matrix", "trace")
			if err == nil {
				j.Traffic, err = traffic.Compare(ctx, c, in.Size, name)
			}
			return err
		}
		w, err := workload.Find(names[0])
		if err != nil {
			return usagef("%w, %s, %s", err, traffic.FalseSharing, traffic.Locking)
		}
		if err := j.simulate(ctx, w, c, in, *trace); err != nil {
			return err
		}
		j.text = func(out io.Writer) error {
			r := &j.Runs[0]
			_, err := fmt.Fprintf(out, "%s: %s, %d threads (%s)\n%v", r.Workload, r.Input, r.Threads, r.Matched(), r.Report)
			return err
		}
		return nil
	}
}

func (j *job) simulateAll(ctx context.Context, c hwmodel.Config, in *input) error {
	all := workload.All()
	for i, w := range all {
		j.progress.of(w.Name)(i, len(all))
		if err := j.simulate(ctx, w, c, in, ""); err != nil {
			return err
		}
	}
	return nil
}

func (j *job) simulate(ctx context.Context, w workload.Workload, c hwmodel.Config, in *input, trace string) (err error) {
	p, what, threads, err := in.prepare(w, w.Simulated, c)
	if err != nil {
		return err
	}
	if trace != "" {
		var file *os.File
		if file, err = os.Create(trace); err != nil {
			return fmt.Errorf("-trace: %w", err)
		}
		defer func() { err = errors.Join(err, file.Close()) }()
		c.Trace = file
	}
	m, err := hwmodel.New(c)
	if err == nil {
		err = p.Run(ctx, m)
	}
	if err == nil {
		err = p.Check()
	}
	if err != nil {
		return fmt.Errorf("%s: %w", w.Name, err)
	}
	j.Runs = append(j.Runs, results.Run{Workload: w.Name, Input: what, Threads: threads, Report: m.Report()})
	return nil
}
