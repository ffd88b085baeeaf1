package contexts

import (
	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/waitalg"
)

// An Object holds the name and the waiting policy of one construct. Those of
// sparcle embed one or have the same methods, and so can yours: see [Condition].
//
// The zero Object has neither. Its methods may be called at any time, and affect
// the waits that begin afterwards.
type Object core.Object

// Name returns the object's name, or "" if it has none.
func (o *Object) Name() string { return (*core.Object)(o).Name() }

// SetName sets what the object is called in dumps, deadlocks and reports.
func (o *Object) SetName(name string) { (*core.Object)(o).SetName(name) }

// SetPolicy makes everyone who waits on the object use p. The zero Policy goes
// back to each waiter's own. If p is not valid, nothing changes.
func (o *Object) SetPolicy(p waitalg.Policy) error { return (*core.Object)(o).SetPolicy(p) }

// SetProfile has the waits on the object recorded in p, whoever waits: this is how to
// profile guests. They are then left out of a pool's profile. A nil p stops it.
func (o *Object) SetProfile(p *waitalg.Profile) { (*core.Object)(o).SetProfile(p) }
