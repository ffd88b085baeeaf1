package workload

import (
	"math"

	"github.com/sparcle/sparcle/contexts"
)

const (
	matmulBlock = 48 // rows and columns of the right matrix that are used at once: 18 KiB

	matmulCyclesPerTerm = 4 // two loads, a multiplication and an addition
	matmulCyclesPerCopy = 1 // the store; the model sees the load
)

// A matmulTile is one task's part of a product.
type matmulTile struct {
	top, bottom, left, right int
	block                    []float64 // of the right matrix, transposed
}

// tiles cuts a product into so many tiles, less any that would be empty. They are as near to
// square as can be.
func (m *matmul) tiles(count int) (tiles []matmulTile) {
	bands := int(math.Sqrt(float64(count)))
	for band := range bands {
		// A band with more tiles is taller.
		lo, hi := shareOf(count, band, bands)
		top, _ := shareOf(m.n, lo, count)
		bottom, _ := shareOf(m.n, hi, count)
		for i := range hi - lo {
			if left, right := shareOf(m.n, i, hi-lo); top < bottom && left < right {
				block := make([]float64, min(right-left, matmulBlock)*min(m.n, matmulBlock))
				tiles = append(tiles, matmulTile{top, bottom, left, right, block})
			}
		}
	}
	return tiles
}

// multiply computes one tile of product k. Each block of the right matrix is first copied in
// transposed form, so that the inner loop runs along both its operands.
func (m *matmul) multiply(t *contexts.Thread, k int, tile *matmulTile) {
	n, a, c := m.n, m.result(k-1), m.result(k)
	for left := tile.left; left < tile.right; left += matmulBlock {
		width := min(matmulBlock, tile.right-left)
		for from := 0; from < n; from += matmulBlock {
			depth := min(matmulBlock, n-from)
			for i := range depth {
				at := (from+i)*n + left
				for j, y := range m.right.View(t, at, at+width) {
					tile.block[j*depth+i] = y
				}
			}
			t.Work(matmulCyclesPerCopy * depth * width)
			for i := tile.top; i < tile.bottom; i++ {
				row, sums := a.View(t, i*n+from, i*n+from+depth), c.Edit(t, i*n+left, i*n+left+width)
				if from == 0 {
					clear(sums)
				}
				matmulRow(sums, row, tile.block)
				t.Work(matmulCyclesPerTerm * depth * width)
			}
		}
	}
}

// matmulRow adds to each sum the product of row with the next column in block.
func matmulRow(sums, row, block []float64) {
	for j := range sums {
		sum, column := 0.0, block[j*len(row):][:len(row)]
		for i, x := range row {
			sum += x * column[i]
		}
		sums[j] += sum
	}
}
