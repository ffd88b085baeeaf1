package results

import (
	"fmt"
	"math"
	"strconv"

	"github.com/sparcle/sparcle/bench/internal/page"
	"github.com/sparcle/sparcle/bench/internal/tuning"
	"github.com/sparcle/sparcle/waitalg"
)

func curveSection(c *tuning.Curve, on Computer) page.Section {
	s := page.Section{Title: "Cost against α: " + c.Subject, Code: "Wait: " + source(c.Best) + ","}
	baseline, what := "the policy in force ("+c.Baseline.Policy.String()+")", "time"
	switch c.Method {
	case tuning.Native:
		s.Lead = fmt.Sprintf("The time of a run: the median of %d, and the quartiles. Measured with %v.", c.Rounds, on)
	case tuning.Simulated:
		s.Lead = "The cycles of a run on the simulated machine, which are the same every time."
		s.Code += " Miss: " + source(c.Miss) + ","
	default:
		baseline, what = "the policy in force", "cost of waiting"
		s.Lead = fmt.Sprintf("The expected cost of a wait, from %d waits, where blocking costs B = %s %s.", c.Waits, figure(c.B), c.Unit)
	}

	scale, unit := 1.0, c.Unit
	if c.Method == tuning.Native {
		scale, unit = 1e-6, "ms"
	}
	chart := &grid{page.Chart{Name: "alpha", Title: "Cost against α", LabelAxis: "α", ValueAxis: unit}}
	table := page.Table{Head: []string{"policy", unit, "spread", "change", ""}}
	add := func(name string, p tuning.Point, mark string) {
		spread := ""
		if p.Low != p.High {
			spread = span(scale*p.Low, scale*p.High)
		}
		table.Add(name, figure(scale*p.Cost), spread, change(c.Baseline.Cost, p.Cost), mark)
	}
	add("in force", c.Baseline, "")
	for _, p := range c.Points {
		add(p.Policy.String(), p, map[bool]string{true: "least"}[p.Policy == c.Best])
		if !p.Policy.IsAdaptive() {
			chart.spread(p.Policy.First().String(), strconv.FormatFloat(p.Policy.Alpha(), 'g', 4, 64), scale*p.Cost, scale*p.Low, scale*p.High)
		}
	}
	for _, label := range chart.Labels {
		chart.set("in force", label, scale*c.Baseline.Cost)
	}
	s.Tables, s.Charts = []page.Table{table}, charts(chart)

	best := c.Best.String()
	if c.Best.Alpha() == 0 {
		best = "Blocking at once"
	}
	verdict := fmt.Sprintf("%s saves %s of the %s under %s.", best, percent(c.Gain), what, baseline)
	if c.Rematches > 0 {
		verdict = fmt.Sprintf("%s then met %s afresh, won %d of %d rounds, and saved %s of the time.", best, baseline, c.Wins, c.Rematches, percent(c.Gain))
	}
	switch {
	case c.Noise && c.Method == tuning.Simulated:
		verdict += " That is too little to matter: keep the policy that you have. The least was:"
	case c.Noise:
		verdict += " The difference is within noise: keep the policy that you have. The least measured was:"
	case c.Method == tuning.Predicted:
		verdict += " That takes the waits as given, though a policy can change them. To try it, put this in your Config:"
	default:
		verdict += " To use it, put this in your Config:"
	}
	s.Notes = []string{verdict}
	return s
}

// source returns a policy as Go.
func source(p waitalg.Policy) string {
	first := "waitalg." + [...]string{"", "Spin", "SwitchSpin", "SwitchBlock", "Block"}[p.First()]
	switch {
	case p.First() == 0:
		return "waitalg.Policy{}"
	case p.IsAdaptive():
		return "waitalg.Adaptive(" + first + ")"
	case p == waitalg.Randomized(p.First()):
		return "waitalg.Randomized(" + first + ")"
	case p.Alpha() == 0:
		return "waitalg.Always(waitalg.Block)"
	case math.IsInf(p.Alpha(), 1):
		return "waitalg.Always(" + first + ")"
	}
	return fmt.Sprintf("waitalg.TwoPhase(%s, %v)", first, p.Alpha())
}
