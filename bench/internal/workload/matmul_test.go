package workload

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
)

func TestMatmulConforms(t *testing.T) {
	conform(t, matmulWorkload(), 5)
	conform(t, matmulFuturesWorkload(), 5)
}

func TestMatmulTilesMakeTheProduct(t *testing.T) {
	sizes := rapid.IntRange(1, 9)
	if !testing.Short() {
		sizes = rapid.OneOf(sizes, rapid.IntRange(matmulBlock-1, matmulBlock+5))
	}
	testkit.Property(t, func(t *rapid.T) {
		n := sizes.Draw(t, "rows")
		threads := rapid.IntRange(1, 200).Draw(t, "threads")
		m := newMatmul(n)
		m.products = 2
		tiles, area := m.tiles(threads), 0
		for _, tile := range tiles {
			area += (tile.bottom - tile.top) * (tile.right - tile.left)
		}
		require.Equal(t, n*n, area)
		require.LessOrEqual(t, len(tiles), threads)
		if threads <= n {
			require.Len(t, tiles, threads)
		}
		require.NoError(t, m.goroutines(threads)())
		require.NoError(t, compareFloats("the product", m.result(1).View(nil, 0, n*n), m.sequential(), 1e-12))
	})
}

// BenchmarkMatmul has 32 threads run on a pool, and on a simulated machine of 8 processors.
func BenchmarkMatmul(b *testing.B) {
	for _, rows := range []int{48, 64, 128} {
		for _, w := range []Workload{matmulWorkload(), matmulFuturesWorkload()} {
			b.Run(fmt.Sprintf("%d/%s", rows, w.Name), func(b *testing.B) {
				p, err := w.Prepare(Setup{Size: rows, Threads: 32})
				require.NoError(b, err)
				m, pool := testkit.Machine(b, hwmodel.Config{Processors: 8}), testkit.Pool(b, contexts.Config{})
				require.NoError(b, p.Run(b.Context(), m))
				require.NoError(b, p.Check())
				for b.Loop() {
					require.NoError(b, p.Run(b.Context(), pool))
				}
				require.NoError(b, p.Check())
				b.ReportMetric(float64(m.Report().Cycles), "cycles/op")
			})
		}
	}
}
