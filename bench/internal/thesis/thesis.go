// Package thesis repeats the experiments of a thesis on communicator threads, in which a
// worker hands its sends to a helper on the sibling hardware thread: how the helper should
// wait ([CompareWaiting]), and how much communication it hides ([OverlapInModel] and
// [OverlapNatively]).
package thesis

import (
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/spin"
)

// now returns the time, in cycles for a simulated thread and else in nanoseconds.
func now(t *contexts.Thread) int64 {
	if e, ok := (*core.Thread)(t).Executor().(interface{ Clock() int64 }); ok {
		return e.Clock()
	}
	return int64(spin.Now())
}
