package results

import (
	"fmt"

	"github.com/sparcle/sparcle/bench/internal/page"
	"github.com/sparcle/sparcle/bench/internal/thesis"
)

// Thesis is the experiments on communicators.
type Thesis struct {
	Waiting  []thesis.Waiting `json:"waiting"`
	Overlaps []thesis.Overlap `json:"overlaps"`
}

func (t *Thesis) section(on Computer) page.Section {
	waiting := page.Table{
		Title: "How a communicator waits; simulated, with the thesis's figures in brackets",
		Head:  []string{"worker", "communicator", "slowdown", "call, cycles", "wake-up, cycles"},
	}
	for _, w := range t.Waiting {
		waiting.Add(w.Worker, w.Mechanism, fmt.Sprintf("%s (%s)", percent(w.Model.Slowdown), percent(w.Thesis.Slowdown)),
			fmt.Sprintf("%.1f (%.0f)", w.Model.Call, w.Thesis.Call), fmt.Sprintf("%.1f (%.0f)", w.Model.WakeUp, w.Thesis.WakeUp))
	}
	overlaps := page.Table{
		Title: "The time of the workers' sends that communicators take from their calls, and from the run",
		Head:  []string{"workload", "machine", "direct", "delegated", "unit", "offloaded", "overlapped", "spread"},
	}
	for _, o := range t.Overlaps {
		spread := ""
		if o.Low != o.High {
			spread = percent(o.Low) + " to " + percent(o.High)
		}
		overlaps.Add(o.Workload, o.Machine, figure(o.Direct.Run), figure(o.Delegated.Run), o.Unit, percent(o.Offloaded), percent(o.Overlapped), spread)
	}
	return page.Section{
		Title: "Communicator threads", Lead: fmt.Sprintf("Native times are measured with %v.", on), Tables: []page.Table{waiting, overlaps},
		Notes: []string{fmt.Sprintf("The thesis overlapped %.0f%% on average. docs/channels.md explains the differences.", 100*thesis.PublishedOverlap)},
	}
}
