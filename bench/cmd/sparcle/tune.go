package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/sparcle/sparcle/bench/internal/tuning"
	"github.com/sparcle/sparcle/bench/internal/workload"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/waitalg"
)

const defaultTuned = "cgrad"

func tuneCommand() command {
	return command{"tune", "[workload | file]", "find the best α for a workload, a wait profile or a list of durations", `Prints cost against α, and the line of Go for the best. -wait is the policy to beat.

For a workload (` + defaultTuned + ` by default) it tries each policy, on this computer or with -sim on the
simulated machine. For a file, or - for the standard input, it calculates. The file holds a
waitalg.Profile as JSON, or durations such as 250ns and 1.5us, one on each line; at most 16 MB.

  sparcle tune mgrid -sim -unmatched
  sparcle tune profile.json
  sparcle tune waits.txt -b 20us

workloads:` + workloadList(), defineTune}
}

// A tuner is the flags of the tune command.
type tuner struct {
	*machine
	input
	list
	simulated bool
	firsts    []waitalg.Mechanism
	rounds    int
	save      string
}

func newTuner() *tuner {
	return &tuner{machine: newMachine(), firsts: []waitalg.Mechanism{waitalg.Spin, waitalg.SwitchSpin, waitalg.SwitchBlock}, rounds: defaultRounds}
}

func defineTune(flags *flag.FlagSet) action {
	t := newTuner()
	t.machine.define(flags, fmt.Sprintf("the `number` of processors (default GOMAXPROCS, or %d with -sim)", defaultNodes))
	t.input.define(flags)
	t.list.define(flags)
	flags.BoolVar(&t.simulated, "sim", false, "run the workload on the simulated machine")
	flags.Var(count{&t.rounds, maxRounds}, "rounds", "the `number` of times that each policy runs on this computer")
	flags.StringVar(&t.save, "save", "", "write the workload's wait profile to `file`")
	flags.Func("first", "try only this `mechanism` as the first phase: spin, switch-spin or switch-block", func(text string) error {
		p, err := waitalg.Parse(text)
		if err != nil || p != waitalg.Always(p.First()) || p.First() == waitalg.Block {
			return errors.New("use spin, switch-spin or switch-block")
		}
		t.firsts = []waitalg.Mechanism{p.First()}
		return nil
	})
	return func(ctx context.Context, j *job, operands []string) error {
		if len(operands) > 1 {
			return usagef("unexpected %q: give one workload or file", operands[1])
		}
		name := append(operands, defaultTuned)[0]
		w, unknown := workload.Find(name)
		if unknown != nil {
			if _, err := os.Stat(name); name != "-" && errors.Is(err, os.ErrNotExist) {
				return usagef("there is no file %q; %w", name, unknown)
			}
			return t.tuneFile(j, flags, name)
		}
		err := refuse(flags, "to a workload", listFlags...)
		if t.simulated {
			err = errors.Join(err, refuse(flags, "with -sim, where every run is the same", "rounds"))
		} else {
			err = errors.Join(err, refuse(flags, "without -sim", simulatedOnly...))
		}
		if err = errors.Join(err, writable("-save", t.save)); err != nil {
			return err
		}
		return t.sweep(ctx, j, w)
	}
}

func (t *tuner) sweep(ctx context.Context, j *job, w workload.Workload) error {
	c, size := t.config(nativeProcessors()), w.Fine
	if t.simulated {
		c, size = t.config(defaultNodes), w.Simulated
	}
	p, what, threads, err := t.prepare(w, size, c)
	if err != nil {
		return err
	}
	if t.save != "" {
		c.Profile = new(waitalg.Profile)
	}
	s := tuning.Sweep{
		Subject: fmt.Sprintf("%s, %s, %d threads on %d processors of %d contexts", w.Name, what, threads, c.Processors, c.Contexts),
		Program: p, Firsts: t.firsts, Progress: j.progress.of(w.Name),
	}
	var curve *tuning.Curve
	if t.simulated {
		curve, err = s.Simulate(ctx, c)
	} else {
		curve, err = s.Time(ctx, contexts.Config{Processors: c.Processors, Contexts: c.Contexts, Wait: c.Wait, Profile: c.Profile}, t.rounds)
	}
	if curve == nil {
		return err
	}
	if j.Curves = append(j.Curves, *curve); c.Profile != nil {
		err = errors.Join(err, save(t.save, c.Profile))
	}
	return err
}

func save(path string, profile *waitalg.Profile) error {
	data, err := json.MarshalIndent(profile, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(path, append(data, '\n'), 0o666)
}

func (t *tuner) tuneFile(j *job, flags *flag.FlagSet, path string) error {
	if err := refuse(flags, "to a file", slices.Concat(simulatedOnly, inputFlags, []string{"processors", "contexts", "sim", "rounds", "save", "first"})...); err != nil {
		return err
	}
	data, err := j.read(path)
	if err != nil {
		return err
	}
	profile, unit := new(waitalg.Profile), "ns"
	if strings.HasPrefix(strings.TrimSpace(string(data)), "{") {
		if err := refuse(flags, "to a profile, which has its own B and policy", append(listFlags, "wait")...); err != nil {
			return err
		}
		unit, err = "ns or cycles", profile.UnmarshalJSON(data)
	} else {
		err = t.record(string(data), t.Wait, profile)
	}
	var curve *tuning.Curve
	if err == nil {
		curve, err = tuning.Predict(path, unit, profile)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	j.Curves = append(j.Curves, *curve)
	return nil
}
