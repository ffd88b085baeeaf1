package main

import (
	"context"
	"flag"
	"fmt"

	"github.com/sparcle/sparcle/bench/internal/page"
	"github.com/sparcle/sparcle/bench/internal/results"
	"github.com/sparcle/sparcle/bench/internal/workload"
)

func reportCommand() command {
	return command{"report", "[results.json ...]", "run a little of everything, or show saved results", `With files that -json wrote, each of at most 16 MB, shows them together. With none, runs a short
bench, tune -sim, sim and scale.

  sparcle report -html results.html
  sparcle report -html results.html bench.json paper.json`, defineReport}
}

func defineReport(*flag.FlagSet) action {
	return func(ctx context.Context, j *job, paths []string) error {
		switch {
		case len(paths) == 0:
			return j.survey(ctx)
		case len(paths) > 1 && j.json:
			return usagef("-json prints the results of one run: give one file")
		}
		var sections []page.Section
		for _, path := range paths {
			data, err := j.read(path)
			if err != nil {
				return err
			}
			r, err := results.Parse(data)
			if err != nil {
				return fmt.Errorf("%s: %w", path, err)
			}
			j.Results, sections = r, append(sections, r.Sections()...)
		}
		j.sections = sections
		return nil
	}
}

// survey makes one of each kind of result.
func (j *job) survey(ctx context.Context) error {
	rows, err := chooseRows(nil, false)
	if err != nil {
		return err
	}
	if err := j.bench(ctx, &results.Speed{Rounds: 3}, rows); err != nil {
		return err
	}
	w, err := workload.Find(defaultTuned)
	if err != nil {
		return err
	}
	t := newTuner()
	t.simulated, t.unmatched = true, true
	if err := t.sweep(ctx, j, w); err != nil {
		return err
	}
	for _, unmatched := range []bool{false, true} {
		if err := j.simulateAll(ctx, t.config(defaultNodes), &input{unmatched: unmatched}); err != nil {
			return err
		}
	}
	return j.scale(ctx, t.config(maxProcessors))
}
