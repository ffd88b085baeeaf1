package futures

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/testkit"
)

// Only where an int has 32 bits does a whole loop get this far.
func TestLastSpanOfTheLongestLoop(t *testing.T) {
	l := &loop[int]{
		combine: func(a, b int) int { return a + b },
		value: func(_ *contexts.Thread, i int) (int, error) {
			return math.MaxInt - i, testkit.Expect("that the index is negative", i < 0, false)
		},
	}
	l.split = l.cover
	require.NoError(t, testkit.Pool(t, contexts.Config{Processors: 1}).Run(t.Context(), func(th *contexts.Thread) error {
		sum, err := l.cover(th, span{math.MaxInt - 4, math.MaxInt, nil})
		if err != nil {
			return err
		}
		return testkit.Expect("the sum", sum, 4+3+2+1)
	}))
}
