package traffic_test

import (
	"context"
	"encoding/json"
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/bench/internal/traffic"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
)

func TestBothSystemsGetTheRightResultOnEveryMachine(t *testing.T) {
	for i, policy := range testkit.Policies() {
		c := hwmodel.Config{Processors: []int{1, 2, 7}[i%3], Contexts: 1 + i%2, Wait: policy, LineBytes: 16 << (i % 4), Strict: true}
		all, err := traffic.Compare(t.Context(), c, 10)
		require.NoError(t, err, policy)
		require.Len(t, all, 2)
		for _, side := range []traffic.Side{all[0].Directory, all[0].Beehive, all[1].Directory, all[1].Beehive} {
			var sum int64
			for _, kind := range side.ByKind {
				sum += kind.Messages
			}
			assert.Equal(t, side.Messages, sum)
			assert.Greater(t, side.Cycles, int64(10*50))
		}
	}
}

func TestOnlyTheDirectoryPaysForEachFalselySharedWrite(t *testing.T) {
	run := func(size int) traffic.Comparison {
		all, err := traffic.Compare(t.Context(), hwmodel.Config{}, size, traffic.FalseSharing)
		require.NoError(t, err)
		return all[0]
	}
	short, long := run(20), run(200)
	assert.Equal(t, short.Beehive.Messages, long.Beehive.Messages)
	assert.Greater(t, long.Directory.Messages, 5*short.Directory.Messages)
	data, err := json.Marshal(short)
	require.NoError(t, err)
	assert.Regexp(t, `^\{"workload":"false-sharing","processors":16,"size":20,.*\{"name":"writeGlobal","messages":\d+\}`, string(data))
}

func TestBeehivePassesALockInFourMessages(t *testing.T) {
	all, err := traffic.Compare(t.Context(), hwmodel.Config{}, 20, traffic.Locking)
	require.NoError(t, err)
	assert.LessOrEqual(t, all[0].Beehive.Messages, int64(4*16*20))
	assert.Greater(t, all[0].Directory.Messages, all[0].Beehive.Messages)
}

func TestBadInputIsRefused(t *testing.T) {
	for want, c := range map[string]hwmodel.Config{
		"Config.Processors is -1": {Processors: -1},
		"flat memory":             {Memory: hwmodel.Flat},
		"a trace holds one run":   {Trace: io.Discard},
		"must fit in a line":      {LineBytes: 8},
	} {
		_, err := traffic.Compare(t.Context(), c, 1)
		assert.ErrorContains(t, err, want)
	}
	_, err := traffic.Compare(t.Context(), hwmodel.Config{}, traffic.MaxSize+1)
	assert.ErrorContains(t, err, "size is 1000001")
	_, err = traffic.Compare(t.Context(), hwmodel.Config{}, 1, "lock")
	assert.ErrorContains(t, err, `unknown workload "lock"`)

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = traffic.Compare(ctx, hwmodel.Config{}, traffic.MaxSize)
	assert.ErrorIs(t, err, context.Canceled)
}
