// Package workload holds whole programs to measure. Each is written once, against
// [contexts.Runner], and so runs on a pool and on a simulated machine alike. Each has
// rivals written with goroutines, and is checked against a sequential result.
package workload

import (
	"context"
	"fmt"

	"github.com/sparcle/sparcle/contexts"
)

// A Workload is a program that comes in many sizes.
type Workload struct {
	Name  string // in lower case, as it is typed
	About string // one line

	// Unit says what a size counts, as in "points on a side".
	Unit string
	// Simulated is the size that a simulated machine gets by default. Fine and Coarse are
	// for a real one, where a thread then computes for about a microsecond between waits,
	// or for tens of them. A run at any of the three takes well under a second.
	Simulated, Fine, Coarse int
	// Least and Most are the limits of the size.
	Least, Most int
	// TakesMatrix says that Setup.Matrix may stand in for the size.
	TakesMatrix bool

	prepare func(Setup) (*Program, error)
}

// A Setup is one case of a workload.
type Setup struct {
	Size int
	// Threads is how many threads share the work, from 1 to [MaxThreads]. A run is matched
	// if the machine has that many contexts, and unmatched if it has fewer.
	Threads int
	// Matrix, if not empty, is the path of a Matrix Market file.
	Matrix string
}

// MaxThreads is the most threads that a Setup may ask for.
const MaxThreads = 1 << 16

// A Program is a workload whose input is ready. It may be run many times, but only by
// one caller at once.
type Program struct {
	// Run computes the result.
	Run func(context.Context, contexts.Runner) error
	// Rivals compute it too.
	Rivals []Rival
	// Check compares the last result with a sequential program's, and then forgets it, so
	// that a run which did nothing cannot pass.
	Check func() error
}

// A Rival is a program as it would be written without this library.
type Rival struct {
	Name string
	Run  func() error
}

// Prepare makes the input and the sequential result.
func (w Workload) Prepare(s Setup) (*Program, error) {
	switch {
	case s.Matrix != "" && !w.TakesMatrix:
		return nil, fmt.Errorf("%s does not read a matrix", w.Name)
	case s.Matrix == "" && (s.Size < w.Least || s.Size > w.Most):
		return nil, fmt.Errorf("the size of %s is %d: it must be from %d to %d %s", w.Name, s.Size, w.Least, w.Most, w.Unit)
	case s.Threads < 1 || s.Threads > MaxThreads:
		return nil, fmt.Errorf("%s cannot have %d threads: use 1 to %d", w.Name, s.Threads, MaxThreads)
	}
	return w.prepare(s)
}
