package main

import (
	"context"
	"flag"
	"strings"

	"github.com/sparcle/sparcle/bench/internal/paper"
	"github.com/sparcle/sparcle/bench/internal/workload"
)

func paperCommand() command {
	return command{"paper", "[workload ...]", "repeat the Alewife paper's experiment on switch-blocking", `Simulates the paper's five workloads, or those given, at its sizes: under switch-spinning,
switch-blocking and the two-phase form of each, matched and unmatched, as memory gets slower.
Prints the cycles, and then the paper's findings beside these.

  sparcle paper mgrid -memtime 8,200`, definePaper}
}

func definePaper(flags *flag.FlagSet) action {
	var o paper.Options
	flags.Var(count{&o.Processors, maxProcessors}, "processors", "the `number` of nodes (default 8)")
	flags.Func("memtime", "memory times in `cycles`, with commas between (default 8 to 200)", func(list string) error {
		for text := range strings.SplitSeq(list, ",") {
			var n int
			if err := (count{&n, maxMemoryTime}).Set(strings.TrimSpace(text)); err != nil {
				return err
			}
			o.MemoryTimes = append(o.MemoryTimes, int64(n))
		}
		return nil
	})
	return func(ctx context.Context, j *job, names []string) error {
		for _, name := range names {
			if _, err := workload.Find(name); err != nil {
				return usageError{err}
			}
		}
		o.Workloads = names
		r, err := paper.Run(ctx, o, j.progress.of("simulating"))
		j.Paper = &r
		return err
	}
}
