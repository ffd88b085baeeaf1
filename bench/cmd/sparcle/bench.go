package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/sparcle/sparcle/bench/internal/results"
	"github.com/sparcle/sparcle/bench/internal/speed"
)

const defaultRounds = 9

func benchCommand() command {
	return command{"bench", "[pattern ...]", "time operations and workloads beside their rivals", `Times each case that has a target, taking our side and its rivals in turn. With patterns, which
are regular expressions and ignore letter case, it times the cases that match. Run nothing else
meanwhile.

  sparcle bench barrier
  sparcle bench -benchstat | benchstat -col /side -`, defineBench}
}

func defineBench(flags *flag.FlagSet) action {
	s := &results.Speed{Rounds: defaultRounds}
	waitFlag(flags, &s.Wait)
	flags.Var(count{&s.Rounds, maxRounds}, "rounds", "the `number` of times that each side runs")
	all := flags.Bool("all", false, "time the cases that have no target too")
	list := flags.Bool("list", false, "only print the names of the cases")
	benchstat := flags.Bool("benchstat", false, "print every round in the format that benchstat reads")
	return func(ctx context.Context, j *job, patterns []string) error {
		rows, err := chooseRows(patterns, *all)
		switch {
		case err != nil:
			return err
		case *list:
			for _, row := range rows {
				fmt.Fprintln(j.stdout, row.Name)
			}
			return nil
		case *benchstat && j.json:
			return usagef("-benchstat and -json both choose what is printed: use one")
		case *benchstat:
			j.text = func(w io.Writer) error { return j.WriteBenchstat(w) }
		}
		return j.bench(ctx, s, rows)
	}
}

func chooseRows(patterns []string, all bool) ([]speed.Row, error) {
	rows := speed.Rows()
	if len(patterns) == 0 {
		return slices.DeleteFunc(rows, func(r speed.Row) bool { return r.Target == 0 && !all }), nil
	}
	var matchers []*regexp.Regexp
	for _, pattern := range patterns {
		m, err := regexp.Compile("(?i)" + pattern)
		if err != nil {
			return nil, usagef("pattern %q: %w", pattern, err)
		}
		if !slices.ContainsFunc(rows, func(r speed.Row) bool { return m.MatchString(r.Name) }) {
			return nil, usagef("no case matches %q: their names begin %s; -list -all prints them", pattern, families(rows))
		}
		matchers = append(matchers, m)
	}
	return slices.DeleteFunc(rows, func(r speed.Row) bool {
		return !slices.ContainsFunc(matchers, func(m *regexp.Regexp) bool { return m.MatchString(r.Name) })
	}), nil
}

func families(rows []speed.Row) string {
	var names []string
	for _, r := range rows {
		if name, _, _ := strings.Cut(r.Name, "/"); !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return strings.Join(names, ", ")
}

func (j *job) bench(ctx context.Context, s *results.Speed, rows []speed.Row) error {
	j.Speed = s
	for i, row := range rows {
		j.progress.of(row.Name)(i, len(rows))
		var r speed.Result
		done := make(chan error, 1)
		go func() { // a rival cannot be cancelled, so an interrupted row is left running
			var err error
			r, err = row.Measure(s.Wait, s.Rounds)
			done <- err
		}()
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-done:
			if err != nil {
				return err
			}
		}
		s.Rows = append(s.Rows, results.Row{
			Name: row.Name, Ops: row.Ops, Target: row.Target, Ours: r.Ours, Rival: r.Rival, RivalName: r.RivalName,
			Ratio: r.Ratio, Low: r.Low, High: r.High, Allocs: r.Allocs, Ratios: r.Ratios, OurRounds: r.OurRounds, RivalRounds: r.RivalRounds,
		})
	}
	return nil
}
