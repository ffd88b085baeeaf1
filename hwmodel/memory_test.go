package hwmodel_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/waitalg"
)

// inTurn runs each step on its processor, long after the one before.
func inTurn(processors []int, step func(*contexts.Thread, int)) func(*contexts.Thread) error {
	return func(th *contexts.Thread) error {
		for i, p := range processors {
			th.GoOn(p, func(th *contexts.Thread) error {
				err := th.Sleep(time.Duration(i+1) * time.Millisecond)
				step(th, i)
				return err
			})
		}
		return nil
	}
}

func TestTheClassicDirectoryExampleAsAProgram(t *testing.T) {
	x := contexts.NewVar(0, contexts.OnProcessor(0))
	r := simulate(t, hwmodel.Config{Processors: 5}, inTurn([]int{1, 2, 2, 3, 3, 4}, func(th *contexts.Thread, i int) {
		if i == 2 || i == 3 {
			x.Store(th, i)
		} else {
			x.Load(th)
		}
	}))
	assert.Equal(t, hwmodel.Messages{ReadRequest: 3, WriteRequest: 1, UpgradeRequest: 1, Forward: 2, Invalidate: 1, Ack: 1, WriteBack: 2, Data: 4, Grant: 1}, r.Messages)
	assert.EqualValues(t, 6, r.Total.Accesses)
	assert.EqualValues(t, 5, r.Total.Misses)
}

func TestFalseSharing(t *testing.T) {
	misses := func(c hwmodel.Config, apart int) int64 {
		a := contexts.NewArray[int64](16, contexts.FirstTouch)
		return simulate(t, c, spread(2, func(th *contexts.Thread, i int) error {
			for range 100 {
				a.Store(th, i*apart, 1)
				th.Work(200)
			}
			return nil
		})).Total.Misses
	}
	assert.Greater(t, misses(hwmodel.Config{}, 1), int64(150))
	assert.EqualValues(t, 2, misses(hwmodel.Config{}, 2))
	assert.Greater(t, misses(hwmodel.Config{LineBytes: 64}, 7), int64(150))
	assert.Zero(t, misses(hwmodel.Config{Memory: hwmodel.Ideal}, 1))
}

func TestPlacementSaysWhereLinesLive(t *testing.T) {
	for placement, remote := range map[contexts.Placement][]int64{
		contexts.FirstTouch:     {0, 0, 0, 0},
		contexts.Chunked:        {0, 0, 0, 0},
		contexts.Interleaved:    {6, 6, 6, 6},
		contexts.OnProcessor(2): {8, 8, 0, 8},
		contexts.OnProcessor(5): {8, 0, 8, 8},
	} {
		a := contexts.NewArray[float64](64, placement)
		r := simulate(t, hwmodel.Config{Miss: waitalg.Always(waitalg.Spin)}, inTurn([]int{0, 1, 2, 3}, func(th *contexts.Thread, i int) {
			a.View(th, 16*i, 16*i+16)
		}))
		for p, account := range r.Processors {
			assert.Equal(t, remote[p], account.RemoteReads, "placement %d, processor %d", placement, p)
			assert.EqualValues(t, 8, account.Misses)
			assert.EqualValues(t, 16, account.Work)
			assert.Equal(t, remote[p] == 0, account.Memory == 8*(costs.Memory-2))
		}
	}
}

func TestCacheHoldsSixtyFourKilobytes(t *testing.T) {
	type pair struct { // 16 bytes, on any host
		_ bool
		_ *int
	}
	for n, want := range map[int]int64{4096: 4096, 4100: 4100 + 8, 8192: 2 * 8192} {
		a := contexts.NewArray[pair](n, contexts.FirstTouch)
		assert.Equal(t, want, simulate(t, hwmodel.Config{}, func(th *contexts.Thread) error {
			a.View(th, 0, n)
			a.View(th, 0, n)
			return nil
		}).Total.Misses)
	}
}

func TestHomeProcessorPaysForOverflowingPointers(t *testing.T) {
	for pointers, traps := range map[int]int64{0: 2, 6: 0} {
		x := contexts.NewVar(0, contexts.OnProcessor(7))
		home := simulate(t, hwmodel.Config{Processors: 8, Pointers: pointers}, inTurn([]int{0, 1, 2, 3, 4, 5, 6}, func(th *contexts.Thread, i int) {
			if i == 6 {
				x.Store(th, 1)
			} else {
				x.Load(th)
			}
		})).Processors[7]
		assert.Equal(t, traps, home.DirectoryTraps)
		assert.Equal(t, traps*costs.DirectoryTrap, home.Traps)
	}
}

func TestFailedStoreConditionalSendsNothing(t *testing.T) {
	var (
		linked contexts.Linked
		link   contexts.Link
		word   contexts.Word
	)
	stored := simulate(t, hwmodel.Config{}, inTurn([]int{0, 1, 2, 1}, func(th *contexts.Thread, i int) {
		switch i {
		case 0, 2:
			linked.Store(th, 0)
		case 1:
			_, link = linked.LoadLinked(th)
		case 3:
			assert.False(t, linked.StoreConditional(th, link, 1), "though the value is the same")
		}
	}))
	swapped := simulate(t, hwmodel.Config{}, inTurn([]int{0, 1}, func(th *contexts.Thread, i int) {
		assert.Equal(t, i == 0, word.CompareAndSwap(th, 0, 1))
	}))
	assert.Zero(t, stored.Processors[1].RemoteWrites)
	assert.EqualValues(t, 1, swapped.Processors[1].RemoteWrites)
}

func TestSpinnerIsQuietUntilItsLineIsWritten(t *testing.T) {
	for m, rereads := range map[waitalg.Mechanism]int64{waitalg.Spin: 9, waitalg.SwitchSpin: 9, waitalg.SwitchBlock: 0} {
		var w contexts.Word
		r := simulate(t, hwmodel.Config{Wait: waitalg.Always(m)}, func(th *contexts.Thread) error {
			w.Store(th, 0)
			th.GoOn(1, func(th *contexts.Thread) error { return testkit.Await(th, &w, 10) })
			for range 10 {
				th.Work(50_000)
				w.Add(th, 1)
			}
			return nil
		})
		assert.Equal(t, 2+rereads, r.Processors[1].RemoteReads, m)
	}
}
