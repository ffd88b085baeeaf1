package conformance_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/barriers"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
)

func TestOneArrivalTooManyAtAnAllReduce(t *testing.T) {
	r, passed := barriers.NewAllReduce(2, sum), false
	require.NoError(t, testkit.Machine(t, hwmodel.Config{}).Run(t.Context(), func(th thread) error {
		th.Go(func(th thread) error {
			defer func() { passed = true }()
			return errOf(r.Reduce(th, 0, 1))
		})
		assert.NoError(t, th.Sleep(time.Second))
		assert.Contains(t, testkit.PanicText(func() { _, _ = r.Reduce(th, 0, 100) }), "party 0 is waiting already")
		assert.Contains(t, testkit.PanicText(func() { _, _ = r.Reduce(th, 2, 100) }), "out of range")
		assert.NoError(t, th.Sleep(time.Second))
		assert.False(t, passed, "party 0 passed alone")
		total, err := r.Reduce(th, 1, 1)
		assert.Equal(t, 2, total)
		return err
	}))
	assert.True(t, passed)
}
