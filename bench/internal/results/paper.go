package results

import (
	"fmt"
	"slices"

	"github.com/sparcle/sparcle/bench/internal/page"
	"github.com/sparcle/sparcle/bench/internal/paper"
)

func paperSection(r *paper.Results) page.Section {
	s := page.Section{
		Title: "The switch-blocking experiment",
		Lead: fmt.Sprintf("Thousands of cycles on %d simulated processors, at each memory time, with α = 1. Where one-phase waiting deadlocks, the forced figure lets a waiter be unloaded, as the hardware would not.",
			r.Options.Processors),
	}
	accounts := newAccounts("paper-")
	accounts.cycles.Title += ", matched and two-phase"
	accounts.enabled.Title += ", matched and two-phase"
	for _, matched := range []bool{true, false} {
		kind := map[bool]string{true: "matched", false: "unmatched"}[matched]
		cells := slices.DeleteFunc(slices.Clone(r.Cells), func(c paper.Cell) bool { return c.Matched != matched })
		if len(cells) == 0 {
			continue
		}
		s.Tables = append(s.Tables, cellTable(cells, fmt.Sprintf("%d threads (%s)", cells[0].Threads, kind)))

		gains := &grid{page.Chart{
			Name: "paper-" + kind, Title: "What two-phase switch-blocking saves over switch-spinning, " + kind,
			LabelAxis: "memory time, cycles", ValueAxis: "% of the time",
		}}
		for _, a := range paper.Advantages(cells) {
			if a.TwoPhase {
				gains.set(a.Workload, fmt.Sprint(a.MemoryTime), a.Percent)
			}
		}
		s.Charts = append(s.Charts, charts(gains)...)
		for _, c := range cells {
			if matched && c.Algorithm.Alpha() == 1 && (c.MemoryTime == cells[0].MemoryTime || c.MemoryTime == cells[len(cells)-1].MemoryTime) {
				accounts.add(fmt.Sprintf("%s, %v, memory %d", c.Workload, c.Algorithm.First(), c.MemoryTime), c.Total)
			}
		}
	}
	s.Charts = append(s.Charts, charts(&accounts.cycles, &accounts.enabled)...)
	for _, f := range paper.Findings(r.Cells) {
		s.Notes = append(s.Notes, fmt.Sprintf("%s. The paper: %s. Here: %s.", f.Topic, f.Paper, f.Ours))
	}
	s.Notes = append(s.Notes, "docs/paper.md explains the differences.")
	return s
}

// cellTable has a row for each workload and memory time, and a column for each algorithm.
func cellTable(cells []paper.Cell, title string) page.Table {
	algorithms := paper.Algorithms()
	t := page.Table{Title: title, Head: []string{"workload", "memory"}}
	for _, a := range algorithms {
		t.Head = append(t.Head, a.String())
	}
	var row []string
	for _, c := range cells {
		if memory := fmt.Sprint(c.MemoryTime); row == nil || row[0] != c.Workload || row[1] != memory {
			row = append([]string{c.Workload, memory}, make([]string, len(algorithms))...)
			t.Add(row...)
		}
		column := slices.Index(algorithms, c.Algorithm)
		if column < 0 {
			continue
		}
		switch cell, cycles := &row[2+column], figure(float64(c.Cycles)/1000); {
		case c.Deadlock:
			*cell = "deadlock"
		case !c.Forced:
			*cell = cycles
		case *cell == "deadlock":
			*cell += "; forced " + cycles
		}
	}
	return t
}
