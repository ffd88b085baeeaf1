package workload

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
)

func TestFarmConforms(t *testing.T) {
	if testing.Short() {
		t.Skip("the search covers it")
	}
	conform(t, farmWorkload(), 22)
	conform(t, farmDelegatedWorkload(), 22)
}

func TestFarmFilterGreysOnlyVividPixels(t *testing.T) {
	frame := []uint32{0x0000ff, 0x405060, 0xff00f0}
	farmFilter(frame)
	assert.Equal(t, []uint32{0x555555, 0x405060, 0xa5a5a5}, frame)
}

// A streamThread runs a program inside a search.
type streamThread struct{ *contexts.Thread }

func (s streamThread) Run(_ context.Context, fn func(*contexts.Thread) error) error {
	g := s.NewGroup()
	g.Go(fn)
	return g.Wait(s.Thread)
}

// exploreStream looks for a schedule in which a variable is overwritten while in use.
func exploreStream(t *testing.T, w Workload, s Setup, runs int) {
	t.Helper()
	p, err := w.Prepare(s)
	require.NoError(t, err)
	_, err = hwmodel.Explore(t.Context(), hwmodel.Search{Runs: testkit.Scaled(runs), Grace: testkit.Patience}, func(th *contexts.Thread) error {
		if err := p.Run(t.Context(), streamThread{th}); err != nil {
			return err
		}
		return p.Check()
	})
	require.NoError(t, err)
}

func TestFarmHasEnoughVariables(t *testing.T) {
	exploreStream(t, farmDelegatedWorkload(), Setup{Size: 4, Threads: 1}, 30)
}
