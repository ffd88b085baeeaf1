package main

import (
	"context"
	"flag"
	"runtime"

	"github.com/sparcle/sparcle/bench/internal/results"
	"github.com/sparcle/sparcle/bench/internal/thesis"
)

func thesisCommand() command {
	return command{"thesis", "", "measure how communicators should wait, and how much they overlap", `Compares spinning, monitoring and blocking on the simulated machine. Then runs a farm and a stencil
with and without communicators: simulated, and on this computer if it has two CPUs.`, defineThesis}
}

func defineThesis(flags *flag.FlagSet) action {
	rounds := 101
	flags.Var(count{&rounds, maxRounds}, "rounds", "the `number` of times that each runs on this computer")
	return func(ctx context.Context, j *job, operands []string) (err error) {
		if err := noOperands(operands); err != nil {
			return err
		}
		t := new(results.Thesis)
		j.progress.of("simulating")(0, 2)
		if t.Waiting, err = thesis.CompareWaiting(ctx); err != nil {
			return err
		}
		j.Thesis = t
		if t.Overlaps, err = thesis.OverlapInModel(ctx); err != nil || min(runtime.GOMAXPROCS(0), runtime.NumCPU()) < 2 {
			return err
		}
		j.progress.of("timing")(1, 2)
		native, err := thesis.OverlapNatively(ctx, rounds)
		t.Overlaps = append(t.Overlaps, native...)
		return err
	}
}
