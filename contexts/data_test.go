package contexts_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/testkit"
)

func TestVarAndArrayHoldWhatIsStored(t *testing.T) {
	testkit.Everywhere(t, func(t *testing.T, th *contexts.Thread) error {
		var zero contexts.Var[string]
		assert.Empty(t, zero.Load(th))
		v := contexts.NewVar("first", contexts.OnProcessor(1))
		assert.Equal(t, "first", v.Load(th))
		v.Store(th, "second")
		assert.Equal(t, "second", v.Load(nil))

		a := contexts.NewArray[int](6, contexts.Chunked)
		err := testkit.Parallel(th, 3, func(th *contexts.Thread, i int) error {
			a.Store(th, i, i)
			a.Edit(th, 3+i, 4+i)[0] = -a.Load(th, i)
			return nil
		})
		assert.Equal(t, []int{0, 1, 2, 0, -1, -2}, a.View(th, 0, a.Len()))
		assert.Empty(t, a.View(th, 6, 6))
		assert.Equal(t, 2, cap(a.Edit(th, 1, 3)), "appending cannot reach a neighbour")
		assert.Contains(t, testkit.PanicText(func() { a.Load(th, 6) }), "out of range")
		assert.Contains(t, testkit.PanicText(func() { a.View(th, 4, 7) }), "out of range")
		return err
	})
	assert.Contains(t, testkit.PanicText(func() { contexts.NewArray[int](-1, contexts.FirstTouch) }), "use 0 or more")
	assert.Contains(t, testkit.PanicText(func() { contexts.OnProcessor(-1) }), "use the number of a processor")
	for _, number := range []contexts.Placement{-1, 1, 3} {
		assert.Contains(t, testkit.PanicText(func() { contexts.NewArray[int](1, number) }), "is not a Placement")
		assert.Contains(t, testkit.PanicText(func() { contexts.NewVar(0, number) }), "is not a Placement")
	}
}

func TestStoreConditionalFailsAfterAnyWrite(t *testing.T) {
	var x contexts.Linked
	_, link := x.LoadLinked(nil)
	x.Store(nil, math.MaxUint32)
	x.Store(nil, 0)
	assert.False(t, x.StoreConditional(nil, link, 7))
	_, link = x.LoadLinked(nil)
	assert.True(t, x.StoreConditional(nil, link, 0))
	assert.False(t, x.StoreConditional(nil, link, 0), "a link serves once")
}

func TestLockFromLoadLinkedAndStoreConditional(t *testing.T) {
	testkit.EachCrowd(t, func(t *testing.T, c testkit.Crowd) {
		var (
			held  contexts.Linked
			count int
		)
		require.NoError(t, c.Run(4, func(th *contexts.Thread, _ int) error {
			for done := 0; done < 20; {
				_, link, err := held.Wait(th, 1)
				if err != nil {
					return err
				}
				if held.StoreConditional(th, link, 1) {
					seen := count
					th.Yield()
					count, done = seen+1, done+1
					held.Store(th, 0)
				}
			}
			return nil
		}))
		assert.Equal(t, 80, count)
	})
}

func BenchmarkArray(b *testing.B) {
	const n = 1024
	a, s, guest := contexts.NewArray[int](n, contexts.FirstTouch), make([]int, n), contexts.Guest(background)
	b.Run("slice", func(b *testing.B) {
		for range b.N / n {
			for i := range n {
				s[i] += i
			}
		}
	})
	b.Run("Load and Store", func(b *testing.B) {
		for range b.N / n {
			for i := range n {
				a.Store(guest, i, a.Load(guest, i)+i)
			}
		}
	})
}
