package beehive

import (
	"fmt"
	"math"
	"unsafe"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/coherence"
	"github.com/sparcle/sparcle/internal/core"
)

// An Array is some words of a [Memory], all 0 at first. It begins a line, so word i is in
// its line i/[Memory.LineWords]. An index out of range panics.
//
// The threads of one node share its cache and its buffer, and see each other's writes at
// once. An Array is made by [Memory.NewArray].
type Array struct {
	contexts.Object
	memory    *Memory
	length    int
	placement core.Home
	first     int64         // the number of its first line
	lines     map[int]*line // made when first used
}

// NewArray returns an array of n words, whose lines have their homes as p says. It panics
// unless n is from 0 to 2³¹−1.
func (m *Memory) NewArray(t *contexts.Thread, n int, p contexts.Placement) *Array {
	m.caller(t)
	if n < 0 || n > math.MaxInt32 {
		panic(fmt.Sprintf("beehive: NewArray of length %d; use 0 to %d", n, math.MaxInt32))
	}
	core.Home(p).Check()
	a := &Array{memory: m, length: n, placement: core.Home(p), first: m.lines, lines: make(map[int]*line)}
	writes(m, &m.lines)
	m.lines += a.lineCount()
	return a
}

// Len returns the number of words.
func (a *Array) Len() int { return a.length }

func (a *Array) lineCount() int64 {
	words := int64(a.memory.config.LineWords)
	return (int64(a.length) + words - 1) / words
}

// line returns line k, for a node that is about to use it.
func (a *Array) line(k, user int) *line {
	l := a.lines[k]
	if l == nil {
		m := a.memory
		l = &line{number: a.first + int64(k), words: make([]word, m.config.LineWords), views: make(map[*node]*view)}
		l.home = a.placement.Node(int64(k), a.lineCount(), user, len(m.nodes))
		a.lines[k] = l
	}
	return l
}

// An access is a primitive that is applied to one word.
type access struct {
	caller
	view  *view
	index int // in the line
	cell  *cell
}

// begin starts an access to word i. It returns false if the run is over.
func (a *Array) begin(t *contexts.Thread, i int) (access, bool) {
	c := a.memory.caller(t)
	if i < 0 || i >= a.length {
		panic(fmt.Sprintf("beehive: index %d is out of range; the array has %d words", i, a.length))
	}
	v, k := c.view(a.line(i/c.config.LineWords, c.node.id)), i%c.config.LineWords
	x := access{c, v, k, &v.cells[k]}
	ok := x.step()
	return x, ok
}

// step lets the rest of the machine catch up. It returns false if the run is over.
func (x *access) step() bool {
	if !x.port.Begin(unsafe.Pointer(&x.view.line.words[x.index])) {
		return false
	}
	reads(x.Memory, x.view.slot)
	return true
}

// got ends an access that has read a value.
func (x *access) got(value int64) int64 {
	if reads(x.Memory, x.cell); x.run.Telling() {
		x.run.Tell(fmt.Sprintf("reads %d%s", value, x.staleness(value)))
	}
	x.makeRoom()
	return value
}

// staleness says who has another value for the word, if anyone.
func (x *access) staleness(value int64) string {
	l := x.view.line
	if x.cell.newer() {
		return ""
	}
	if w := l.words[x.index]; w.value != value {
		return fmt.Sprintf(", but memory has %d", w.value)
	}
	for _, n := range x.nodes {
		if v := l.views[n]; v != nil {
			switch c := &v.cells[x.index]; {
			case c.pending > 0 && c.buffered != value:
				return fmt.Sprintf(", but %d is in the write buffer of node %d", c.buffered, n.id)
			case c.dirty && c.value != value:
				return fmt.Sprintf(", but %d is only in the cache of node %d", c.value, n.id)
			}
		}
	}
	return ""
}

// put ends an access that has written a value.
func (x *access) put() {
	if x.run.Telling() {
		x.run.Tell(fmt.Sprintf("writes %d", x.cell.value))
	}
	x.makeRoom()
}

// Read returns word i from the node's cache, however old it is there. Only a miss goes to
// memory.
func (a *Array) Read(t *contexts.Thread, i int) int64 {
	x, ok := a.begin(t, i)
	if !ok {
		return 0
	}
	x.need(x.view, false)
	return x.got(x.cell.value)
}

// Write sets word i in the node's cache, and marks it dirty. Memory gets it only when the
// line is replaced or unlocked, and no cache is sent an update.
func (a *Array) Write(t *contexts.Thread, i int, v int64) {
	if x, ok := a.begin(t, i); ok {
		x.need(x.view, true)
		x.set(x.cell, v)
		x.cell.dirty = true
		x.put()
	}
}

// ReadGlobal returns word i from memory, or from the node's write buffer if it is there.
// It neither uses nor changes the cache, and so does not see a dirty word.
func (a *Array) ReadGlobal(t *contexts.Thread, i int) int64 {
	x, ok := a.begin(t, i)
	if !ok {
		return 0
	}
	w := &x.view.line.words[x.index]
	if reads(x.Memory, w); x.cell.pending > 0 {
		return x.got(x.cell.buffered)
	}
	x.port.Charge(x.ask(coherence.ReadGlobal, x.view.line), false)
	return x.got(w.value)
}

// WriteGlobal sets word i in the node's cache if the line is there, puts the write in the
// buffer, and goes on. It later reaches memory, and after that each cache that has asked
// for updates. Writes to different words may overtake each other: see [Memory.FlushBuffer].
func (a *Array) WriteGlobal(t *contexts.Thread, i int, v int64) {
	if x, ok := a.begin(t, i); ok {
		x.set(x.cell, v)
		x.post(coherence.WriteGlobal, x.view, x.index)
		x.put()
	}
}

// ReadUpdate is Read for a node that is sent the global writes to word i's line. If it is
// not yet, ReadUpdate asks for that, and fetches the words that are not dirty. Updates go
// on until ResetUpdate, or until the line is replaced.
//
// A line has one list, for readers or for its lock. So ReadUpdate is Read where the node
// holds the lock, which brought the data, and otherwise panics if the lock is in use.
func (a *Array) ReadUpdate(t *contexts.Thread, i int) int64 {
	x, ok := a.begin(t, i)
	if !ok {
		return 0
	}
	x.follow()
	return x.got(x.cell.value)
}

func (x *access) follow() {
	if x.view.updating || x.view.held > 0 {
		x.need(x.view, false)
	} else {
		x.subscribe(x.view)
	}
}

// ResetUpdate ends the updates to the node's copy of word i's line, if it is sent any. The
// copy stays in the cache.
func (a *Array) ResetUpdate(t *contexts.Thread, i int) {
	if x, ok := a.begin(t, i); ok {
		x.unsubscribe(x.view)
	}
}

var siteWait = core.Site{Name: "Array.Wait", Indexed: true}

// Wait repeats ReadUpdate until word i is not old, and returns that value. If t is cancelled
// first, it returns old and the context's error.
//
// Unlike a loop of the program's own, it waits by t's policy, and lets an exhaustive search
// be complete. A value that is overwritten before the waiter has run may be missed.
func (a *Array) Wait(t *contexts.Thread, i int, old int64) (int64, error) {
	for {
		x, ok := a.begin(t, i)
		changed := new(core.Word)
		if ok {
			if x.follow(); x.cell.value != old {
				return x.got(x.cell.value), nil
			}
			if writes(x.Memory, x.cell); x.cell.changed == nil {
				x.cell.changed = changed
			}
			changed = x.cell.changed
			x.got(old)
		}
		if err := x.port.Await((*core.Thread)(t), changed, &siteWait, (*core.Object)(&a.Object), i); err != nil {
			return old, err
		}
	}
}
