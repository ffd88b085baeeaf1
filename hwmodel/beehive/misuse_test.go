package beehive_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/hwmodel/beehive"
	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/testkit"
)

func nothing(*thread, *beehive.Memory) error { return nil }

func TestNewRefusesWhatItCannotModel(t *testing.T) {
	m := testkit.Machine(t, hwmodel.Config{})
	for want, c := range map[string]beehive.Config{
		"Config.LineWords is 65":        {LineWords: 65},
		"Config.LineWords is -1":        {LineWords: -1},
		"Config.CacheLines is -1":       {CacheLines: -1},
		"Config.BufferedWrites is -1":   {BufferedWrites: -1},
		"Config.BufferedWrites is 1025": {BufferedWrites: 1025},
	} {
		assert.ErrorContains(t, m.Run(t.Context(), program(nothing).with(c)), want)
	}
	plain := program(nothing).with(beehive.Config{})
	assert.ErrorContains(t, testkit.Machine(t, hwmodel.Config{LineBytes: 1024}).Run(t.Context(), plain), "from the machine's line")
	assert.ErrorContains(t, testkit.Pool(t, contexts.Config{}).Run(t.Context(), plain), "needs a simulated thread")
	assert.ErrorContains(t, plain(nil), "needs a simulated thread")
}

func TestLinesAreTheMachines(t *testing.T) {
	for bytes, words := range map[int]int{0: 2, 1: 1, 512: 64} {
		simulate(t, hwmodel.Config{LineBytes: bytes}, beehive.Config{}, func(th *thread, m *beehive.Memory) error {
			a := m.NewArray(th, 1<<31-1, contexts.Chunked)
			a.Write(th, a.Len()-1, 1)
			return testkit.Expect("LineWords", m.LineWords(), words)
		})
	}
}

func TestMisusePanics(t *testing.T) {
	var old *beehive.Array
	simulate(t, hwmodel.Config{}, beehive.Config{}, func(th *thread, m *beehive.Memory) error {
		old = m.NewArray(th, 1, contexts.FirstTouch)
		return nil
	})
	for _, c := range []struct {
		want   string
		misuse func(*thread, *beehive.Memory, *beehive.Array)
	}{
		{"index 3 is out of range", func(th *thread, _ *beehive.Memory, a *beehive.Array) { a.Read(th, 3) }},
		{"index -1 is out of range", func(th *thread, _ *beehive.Memory, a *beehive.Array) { a.WriteGlobal(th, -1, 0) }},
		{"NewArray of length -1", func(th *thread, m *beehive.Memory, _ *beehive.Array) { m.NewArray(th, -1, 0) }},
		{"zero Memory or Array", func(th *thread, _ *beehive.Memory, _ *beehive.Array) { new(beehive.Array).Read(th, 0) }},
		{"the handle is not", func(_ *thread, m *beehive.Memory, _ *beehive.Array) { m.FlushBuffer(nil) }},
		{"the handle is not", func(th *thread, _ *beehive.Memory, _ *beehive.Array) { old.Read(th, 0) }},
		{"the handle is not", func(th *thread, _ *beehive.Memory, a *beehive.Array) { th.Blocking(func() { a.Read(th, 0) }) }},
		{"Unlock of a line", func(th *thread, _ *beehive.Memory, a *beehive.Array) {
			must(a.ReadLock(th, 0))
			must(onNodes(th, func(th *thread) { a.Unlock(th, 0) }))
		}},
		{"lock of a line that a node is sent updates of", func(th *thread, _ *beehive.Memory, a *beehive.Array) {
			a.ReadUpdate(th, 0)
			must(a.ReadLock(th, 1))
		}},
		{"updates asked for on a line whose lock is in use", func(th *thread, _ *beehive.Memory, a *beehive.Array) {
			must(a.ReadLock(th, 1))
			must(onNodes(th, func(th *thread) { a.ReadUpdate(th, 0) }))
		}},
	} {
		p := program(func(th *thread, m *beehive.Memory) error {
			c.misuse(th, m, m.NewArray(th, 3, contexts.FirstTouch))
			return nil
		}).with(beehive.Config{})
		_, found := hwmodel.Explore(t.Context(), exhaustive, p)
		for _, err := range []error{found, testkit.Machine(t, hwmodel.Config{}).Run(t.Context(), p)} {
			require.ErrorContains(t, err, "beehive: "+c.want)
		}
	}
}

func TestNothingCanMoveAThread(t *testing.T) {
	p := func(th *thread) error {
		movable := func(th *thread, want bool) error {
			return testkit.Expect("whether it can move", (*core.Thread)(th).Mover() != nil, want)
		}
		before := movable(th, true)
		_, err := beehive.New(th, beehive.Config{})
		th.Go(func(th *thread) error { return movable(th, false) })
		return errors.Join(before, err, movable(th, false))
	}
	_, err := hwmodel.Explore(t.Context(), exhaustive, p)
	require.NoError(t, err)
	require.NoError(t, testkit.Machine(t, hwmodel.Config{}).Run(t.Context(), p))
}
