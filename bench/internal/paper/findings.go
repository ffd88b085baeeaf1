package paper

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sparcle/sparcle/waitalg"
)

// An Advantage compares switch-blocking with switch-spinning in one case.
type Advantage struct {
	Workload   string `json:"workload"`
	Matched    bool   `json:"matched"`
	TwoPhase   bool   `json:"twoPhase"`
	MemoryTime int64  `json:"memoryTime"`
	// Percent is how much of switch-spinning's time switch-blocking saves.
	Percent float64 `json:"percent"`
}

// A setting is what sets a cell apart.
type setting struct {
	workload        string
	matched, forced bool
	memoryTime      int64
	algorithm       waitalg.Policy
}

// finishedCycles returns the times of the runs that finished.
func finishedCycles(cells []Cell) map[setting]float64 {
	cycles := map[setting]float64{}
	for _, c := range cells {
		if !c.Deadlock {
			cycles[setting{c.Workload, c.Matched, c.Forced, c.MemoryTime, c.Algorithm}] = float64(c.Cycles)
		}
	}
	return cycles
}

// Advantages returns one for each case in which both finished unforced, in the cells' order.
func Advantages(cells []Cell) (all []Advantage) {
	cycles := finishedCycles(cells)
	rivals := map[waitalg.Policy]waitalg.Policy{switchBlock: switchSpin, switchBlockBlock: switchSpinBlock}
	for _, c := range cells {
		spinning := cycles[setting{c.Workload, c.Matched, false, c.MemoryTime, rivals[c.Algorithm]}]
		if spinning > 0 && !c.Forced && !c.Deadlock {
			all = append(all, Advantage{c.Workload, c.Matched, !c.onePhase(), c.MemoryTime, 100 * (1 - float64(c.Cycles)/spinning)})
		}
	}
	return all
}

// A Finding is one of the paper's conclusions, beside what the cells say.
type Finding struct {
	Topic string `json:"topic"`
	Paper string `json:"paper"`
	Ours  string `json:"ours"`
}

// Findings sums up some cells. It leaves out a finding for which there are none. Means are
// over all the workloads and memory times that the cells have.
func Findings(cells []Cell) []Finding {
	all := Advantages(cells)
	of := func(matched, twoPhase bool) []Advantage {
		return slices.DeleteFunc(slices.Clone(all), func(a Advantage) bool { return a.Matched != matched || a.TwoPhase != twoPhase })
	}
	return slices.DeleteFunc([]Finding{
		{"matched: switch-blocking's saving over switch-spinning", "6 to 8%", byWorkload(of(true, false))},
		{"matched: the same with two phases", "6 to 8%", byWorkload(of(true, true))},
		{"unmatched: the same with two phases", "3 to 4%", byWorkload(of(false, true))},
		{"unmatched: one phase can deadlock", "yes", deadlocks(cells)},
		{"unmatched: two phases against one", "much faster", gainOfTwoPhases(cells)},
		{"matched: the saving as memory gets slower", "dips from 8 to 40 cycles, then grows a little", byMemoryTime(of(true, false))},
		{"matched: time with every context disabled", "negligible", allDisabled(cells)},
	}, func(f Finding) bool { return f.Ours == "" })
}

// A series gathers numbers under labels, which stay in the order that they came.
type series struct {
	labels []string
	values map[string][]float64
}

func (s *series) add(label string, v float64) {
	if s.values == nil {
		s.values = map[string][]float64{}
	}
	if s.values[label] == nil {
		s.labels = append(s.labels, label)
	}
	s.values[label] = append(s.values[label], v)
}

// list gives each label with what describe says of its numbers.
func (s *series) list(describe func([]float64) string) string {
	var parts []string
	for _, label := range s.labels {
		parts = append(parts, label+" "+describe(s.values[label]))
	}
	return strings.Join(parts, ", ")
}

// summary describes all the numbers together, and then lists them.
func (s *series) summary(describe func([]float64) string) string {
	var all []float64
	for _, label := range s.labels {
		all = append(all, s.values[label]...)
	}
	if all == nil {
		return ""
	}
	return fmt.Sprintf("%s (%s)", describe(all), s.list(describe))
}

func sum(xs []float64) (total float64) {
	for _, x := range xs {
		total += x
	}
	return total
}

func meanPercent(xs []float64) string { return fmt.Sprintf("%.1f%%", sum(xs)/float64(len(xs))) }

func byWorkload(some []Advantage) string {
	var s series
	for _, a := range some {
		s.add(a.Workload, a.Percent)
	}
	return s.summary(meanPercent)
}

func byMemoryTime(some []Advantage) string {
	var s series
	for _, a := range some {
		s.add(fmt.Sprintf("at %d:", a.MemoryTime), a.Percent)
	}
	return s.list(meanPercent)
}

func deadlocks(cells []Cell) string {
	var s series
	for _, c := range cells {
		if c.Deadlock {
			s.add(c.Workload, 1)
		} else if c.mayDeadlock() {
			s.add(c.Workload, 0)
		}
	}
	return s.summary(func(xs []float64) string { return fmt.Sprintf("%.0f of %d", sum(xs), len(xs)) })
}

// gainOfTwoPhases compares with forced unloading, since one phase may not finish without.
func gainOfTwoPhases(cells []Cell) string {
	var s series
	cycles := finishedCycles(cells)
	for _, c := range cells {
		two := cycles[setting{c.Workload, false, false, c.MemoryTime, waitalg.TwoPhase(c.Algorithm.First(), 1)}]
		if c.Forced && two > 0 {
			s.add(c.Workload, math.Log(float64(c.Cycles)/two))
		}
	}
	text := s.summary(func(logs []float64) string { return fmt.Sprintf("%.2f×", math.Exp(sum(logs)/float64(len(logs)))) })
	if text == "" {
		return ""
	}
	return text + " as fast as one phase with forced unloading"
}

func allDisabled(cells []Cell) string {
	var s series
	for _, c := range cells {
		if c.Matched && c.Algorithm == switchBlock && len(c.Total.Enabled) > 0 {
			s.add(c.Workload, 100*float64(c.Total.Enabled[0])/float64(c.Total.Cycles()))
		}
	}
	return s.summary(meanPercent)
}
