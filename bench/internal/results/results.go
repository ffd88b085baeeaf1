// Package results holds what the command has measured, stores it as JSON, and lays it out.
package results

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"runtime"
	"strconv"

	"github.com/sparcle/sparcle/bench/internal/page"
	"github.com/sparcle/sparcle/bench/internal/paper"
	"github.com/sparcle/sparcle/bench/internal/traffic"
	"github.com/sparcle/sparcle/bench/internal/tuning"
)

const (
	format  = "sparcle results"
	version = 1
)

type head struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

// Results is what one run of the command found.
type Results struct {
	head
	Computer Computer `json:"computer"`
	// Partial says that the run was interrupted, or failed.
	Partial bool `json:"partial"`

	Speed   *Speed               `json:"speed,omitempty"`
	Curves  []tuning.Curve       `json:"curves,omitempty"`
	Runs    []Run                `json:"runs,omitempty"`
	Scaling *Scaling             `json:"scaling,omitempty"`
	Traffic []traffic.Comparison `json:"traffic,omitempty"`
	Paper   *paper.Results       `json:"paper,omitempty"`
	Thesis  *Thesis              `json:"thesis,omitempty"`
}

// A Computer is what native times were taken on.
type Computer struct {
	Go         string `json:"go"`
	OS         string `json:"os"`
	Arch       string `json:"arch"`
	GOMAXPROCS int    `json:"gomaxprocs"`
}

func (c Computer) String() string {
	return fmt.Sprintf("%s on %s/%s with GOMAXPROCS=%d", c.Go, c.OS, c.Arch, c.GOMAXPROCS)
}

// New returns results that are empty so far.
func New() *Results {
	return &Results{head: head{format, version}, Computer: Computer{runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0)}}
}

// Parse reads what WriteJSON wrote, in this release or an earlier one.
func Parse(data []byte) (*Results, error) {
	var r Results
	switch err := json.Unmarshal(data, &r.head); {
	case err != nil:
		return nil, fmt.Errorf("not the output of -json: %w", err)
	case r.Format != format || r.Version < 1:
		return nil, fmt.Errorf("not the output of -json: it lacks the format %q or a version", format)
	case r.Version > version:
		return nil, fmt.Errorf("these results are of version %d, and this release reads up to %d; use a newer one", r.Version, version)
	}
	if err := json.Unmarshal(data, &r); err != nil {
		return nil, fmt.Errorf("damaged results: %w", err)
	}
	return &r, nil
}

// WriteJSON writes r.
func (r *Results) WriteJSON(w io.Writer) error {
	e := json.NewEncoder(w)
	e.SetIndent("", "  ")
	return e.Encode(r)
}

// Sections lays r out.
func (r *Results) Sections() (all []page.Section) {
	if r.Speed != nil && len(r.Speed.Rows) > 0 {
		all = append(all, r.Speed.section(r.Computer))
	}
	for _, c := range r.Curves {
		all = append(all, curveSection(&c, r.Computer))
	}
	if len(r.Runs) > 0 {
		all = append(all, runsSection(r.Runs))
	}
	if r.Scaling != nil && len(r.Scaling.Points) > 0 {
		all = append(all, r.Scaling.section())
	}
	for _, c := range r.Traffic {
		all = append(all, trafficSection(&c))
	}
	if r.Paper != nil && len(r.Paper.Cells) > 0 {
		all = append(all, paperSection(r.Paper))
	}
	if r.Thesis != nil {
		all = append(all, r.Thesis.section(r.Computer))
	}
	if r.Partial {
		all = append(all, page.Section{Title: "Not finished", Lead: "The run stopped early. Whatever is above was measured before then."})
	}
	return all
}

// figure returns x to three significant digits, or as a whole number if it has more.
func figure(x float64) string {
	decimals := 0
	if size := math.Abs(x); size > 0 {
		decimals = min(max(2-int(math.Floor(math.Log10(size))), 0), 4)
	}
	return strconv.FormatFloat(x, 'f', decimals, 64)
}

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

func span(low, high float64) string { return figure(low) + "–" + figure(high) }

// change returns how much greater now is than before.
func change(before, now float64) string {
	if math.Abs(now-before) <= before/2000 {
		return "0%"
	}
	return fmt.Sprintf("%+.1f%%", 100*(now/before-1))
}
