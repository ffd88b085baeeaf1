package contexts

import (
	"fmt"
	"math"
	"reflect"

	"github.com/sparcle/sparcle/internal/core"
)

// A Placement says in which processors' memory a simulated machine keeps some data.
// It means nothing to a real machine. A processor's number is not one: see [OnProcessor].
type Placement int32

// The placements that spread data over the processors, cache line by cache line.
const (
	FirstTouch  = Placement(core.FirstTouch)  // each line with the processor that uses it first
	Chunked     = Placement(core.Chunked)     // an equal stretch with each processor, in order
	Interleaved = Placement(core.Interleaved) // successive lines with successive processors
)

// OnProcessor places data with one processor. On a machine with too few, the numbers
// wrap around. It panics if the number is negative.
func OnProcessor(processor int) Placement {
	if processor < 0 || processor > math.MaxInt32-int(core.FirstNode) {
		panic(fmt.Sprintf("contexts: OnProcessor(%d) is out of range; use the number of a processor, from 0", processor))
	}
	return Placement(core.FirstNode) + Placement(processor)
}

// A Var is an ordinary variable that a simulated machine can see: it charges for the
// cache misses, and a search reports data races. On a real machine each method is a
// check of the handle and the load or store. A Var is not atomic.
//
// The zero Var holds the zero T, and is placed by [FirstTouch]. It has its cache
// lines to itself. A Var must not be copied after first use.
type Var[T any] struct {
	value T
	data
}

// NewVar returns a variable that holds v.
func NewVar[T any](v T, p Placement) *Var[T] {
	core.Home(p).Check()
	return &Var[T]{v, data{placement: p}}
}

// Name returns the variable's name, or "" if it has none.
func (v *Var[T]) Name() string { return v.object.Name() }

// SetName sets what the variable is called in reports.
func (v *Var[T]) SetName(name string) { v.object.SetName(name) }

// Load returns the value.
func (v *Var[T]) Load(t *Thread) T {
	v.use(t, (*T)(nil), 0, (*data).read)
	return v.value
}

// Store sets the value.
func (v *Var[T]) Store(t *Thread, x T) {
	v.use(t, (*T)(nil), 0, (*data).write)
	v.value = x
}

// data is the part of a variable or an array that is not generic, which is what lets
// their methods inline.
type data struct {
	object    core.Object
	placement Placement
	last      int // the length less one, so that a zero Var has one element
}

// use shows a simulator an access to element i. Elem is a nil pointer to an element. It
// takes touch as an argument because the compiler then counts the call as cheap.
func (d *data) use(t *Thread, elem any, i int, touch func(*data, *Thread, any, int)) {
	if (*core.Thread)(t).Simulated() {
		touch(d, t, elem, i)
	}
}

func (d *data) read(t *Thread, elem any, i int)  { d.touch(t, elem, i, i+1, false) }
func (d *data) write(t *Thread, elem any, i int) { d.touch(t, elem, i, i+1, true) }

func (d *data) touch(t *Thread, elem any, lo, hi int, write bool) {
	if h := (*core.Thread)(t); h.Simulated() && 0 <= lo && lo < hi && hi <= d.last+1 {
		h.Data(core.Span{Array: &d.object, Elem: reflect.TypeOf(elem).Elem(), Len: d.last + 1, Home: core.Home(d.placement), Lo: lo, Hi: hi, Write: write})
	}
}

// An Array is a slice that a simulated machine can see, as it does a [Var].
// Neighbouring elements share cache lines there, as they would on a 64-bit machine.
// An index out of range panics.
//
// An Array is made by [NewArray].
type Array[T any] struct {
	values []T
	data
}

// NewArray returns an array of n zero elements.
func NewArray[T any](n int, p Placement) *Array[T] {
	if n < 0 {
		panic(fmt.Sprintf("contexts: NewArray of length %d; use 0 or more", n))
	}
	core.Home(p).Check()
	return &Array[T]{make([]T, n), data{placement: p, last: n - 1}}
}

// Name returns the array's name, or "" if it has none.
func (a *Array[T]) Name() string { return a.object.Name() }

// SetName sets what the array is called in reports.
func (a *Array[T]) SetName(name string) { a.object.SetName(name) }

// Len returns the number of elements.
func (a *Array[T]) Len() int { return len(a.values) }

// Load returns element i.
func (a *Array[T]) Load(t *Thread, i int) T {
	a.use(t, (*T)(nil), i, (*data).read)
	return a.values[i]
}

// Store sets element i.
func (a *Array[T]) Store(t *Thread, i int, v T) {
	a.use(t, (*T)(nil), i, (*data).write)
	a.values[i] = v
}

// View counts as a Load of each element from lo up to hi, and returns them without
// copying, for a loop to read at full speed. Use the slice only until the caller next
// waits, locks or unlocks.
func (a *Array[T]) View(t *Thread, lo, hi int) []T {
	a.touch(t, (*T)(nil), lo, hi, false)
	return a.values[lo:hi:hi]
}

// Edit is like View, but counts as a Store of each element, and the caller may change
// them.
func (a *Array[T]) Edit(t *Thread, lo, hi int) []T {
	a.touch(t, (*T)(nil), lo, hi, true)
	return a.values[lo:hi:hi]
}
