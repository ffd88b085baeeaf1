package results

import (
	"fmt"
	"strings"

	"github.com/sparcle/sparcle/bench/internal/page"
	"github.com/sparcle/sparcle/bench/internal/traffic"
)

func trafficSection(c *traffic.Comparison) page.Section {
	chart := &grid{page.Chart{Name: "traffic", Title: "Messages", Kind: page.Stacks, ValueAxis: "messages"}}
	table := page.Table{Head: []string{"memory", "cycles", "messages", "by kind"}}
	for i, side := range []traffic.Side{c.Directory, c.Beehive} {
		name := [...]string{"directory", "Beehive"}[i]
		var kinds []string
		for _, kind := range side.ByKind {
			kinds = append(kinds, fmt.Sprint(kind.Name, " ", kind.Messages))
		}
		chart.set("messages", name, float64(side.Messages))
		table.Add(name, fmt.Sprint(side.Cycles), fmt.Sprint(side.Messages), strings.Join(kinds, ", "))
	}
	return page.Section{
		Title:  "Two memory systems: " + c.Workload,
		Lead:   fmt.Sprintf("Simulated. Each of %d processors makes %d updates.", c.Processors, c.Size),
		Tables: []page.Table{table}, Charts: charts(chart),
	}
}
