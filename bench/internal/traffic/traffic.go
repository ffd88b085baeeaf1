// Package traffic compares the machine's two memory systems, the directory and Beehive, on
// the same work: how long it takes, and how many messages cross the mesh.
package traffic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
)

// The names of the workloads. Each has one thread on each processor.
const (
	// FalseSharing has each thread count in a word of its own, in one packed array.
	FalseSharing = "false-sharing"
	// Locking has all threads update one record of two words, under its lock.
	Locking = "locking"
)

// Defaults, and the largest size.
const (
	DefaultProcessors = 16
	DefaultSize       = 100
	MaxSize           = 1_000_000
)

// A Comparison is one workload under both memory systems.
type Comparison struct {
	Workload   string `json:"workload"`
	Processors int    `json:"processors"`
	Size       int    `json:"size"` // updates by each thread
	Directory  Side   `json:"directory"`
	Beehive    Side   `json:"beehive"`
}

// A Side is a whole run, from starting the threads to reading their results.
type Side struct {
	Cycles   int64  `json:"cycles"`
	Messages int64  `json:"messages"`
	ByKind   []Kind `json:"byKind"` // those that were sent
}

// A Kind is the number of messages of one kind, named as in the JSON of [hwmodel.Messages].
type Kind struct {
	Name     string `json:"name"`
	Messages int64  `json:"messages"`
}

// A program is a workload for one memory system. It checks its own result.
type program func(t *contexts.Thread, size int) error

type workload struct {
	name               string
	directory, beehive program
}

var workloads = []workload{
	{FalseSharing, countInDirectory, countInBeehive},
	{Locking, lockInDirectory, lockInBeehive},
}

// Compare runs the named workloads, or else both, under each memory system of the machine
// c. Each thread makes size updates. A size or a c.Processors of 0 stands for this package's
// default. A wrong result is an error.
func Compare(ctx context.Context, c hwmodel.Config, size int, names ...string) ([]Comparison, error) {
	c.Processors, size = cmp.Or(c.Processors, DefaultProcessors), cmp.Or(size, DefaultSize)
	switch {
	case size < 0 || size > MaxSize:
		return nil, fmt.Errorf("traffic: size is %d: it must be from 1 to %d, or 0 for the default", size, MaxSize)
	case c.Memory != hwmodel.Coherent:
		return nil, fmt.Errorf("traffic: %v memory has no directory to compare with; use coherent", c.Memory)
	case c.Trace != nil:
		return nil, errors.New("traffic: a trace holds one run, and a comparison has two; leave it out")
	}
	if len(names) == 0 {
		names = []string{FalseSharing, Locking}
	}
	var all []Comparison
	for _, name := range names {
		i := slices.IndexFunc(workloads, func(w workload) bool { return w.name == name })
		if i < 0 {
			return nil, fmt.Errorf("traffic: unknown workload %q: use %s or %s", name, FalseSharing, Locking)
		}
		directory, err := measure(ctx, c, size, workloads[i].directory)
		if err != nil {
			return nil, fmt.Errorf("traffic: %s under the directory: %w", name, err)
		}
		beehive, err := measure(ctx, c, size, workloads[i].beehive)
		if err != nil {
			return nil, fmt.Errorf("traffic: %s under Beehive: %w", name, err)
		}
		all = append(all, Comparison{name, c.Processors, size, directory, beehive})
	}
	return all, nil
}

func measure(ctx context.Context, c hwmodel.Config, size int, p program) (Side, error) {
	m, err := hwmodel.New(c)
	if err != nil {
		return Side{}, err
	}
	err = m.Run(ctx, func(t *contexts.Thread) error {
		t.GoOn(0, func(t *contexts.Thread) error { return p(t, size) })
		return nil
	})
	if err != nil {
		return Side{}, err
	}
	r := m.Report()
	s := Side{Cycles: r.Cycles, Messages: r.Messages.Total(), ByKind: []Kind{}}
	for field, count := range reflect.ValueOf(r.Messages).Fields() {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); count.Int() > 0 {
			s.ByKind = append(s.ByKind, Kind{name, count.Int()})
		}
	}
	return s, nil
}
