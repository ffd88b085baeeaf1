package speed_test

import (
	"flag"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/bench/internal/speed"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/waitalg"
)

var (
	wait   waitalg.Policy
	rounds = flag.Int("rounds", 15, "how many times each side of a row runs")
)

func init() { flag.Var(&wait, "wait", "the pool's waiting `policy`") }

func TestEverySideGetsTheRightResult(t *testing.T) {
	for _, row := range speed.Rows() {
		t.Run(row.Name, func(t *testing.T) {
			if row.Turn > 0 && (testing.Short() || !strings.HasSuffix(row.Name, "/fine/matched")) {
				t.Skip("whole workloads have tests of their own")
			}
			row.Ops, row.Turn = min(row.Ops, 1000), 0
			res, err := row.Measure(wait, 1)
			require.NoError(t, err)
			require.NotEmpty(t, res.RivalName)
		})
	}
}

// Run with -benchtime 1x: a row does its own repeating.
func BenchmarkRows(b *testing.B) {
	for _, row := range speed.Rows() {
		b.Run(row.Name, func(b *testing.B) {
			var res speed.Result
			for b.Loop() {
				var err error
				res, err = row.Measure(wait, *rounds)
				require.NoError(b, err)
			}
			b.ReportMetric(res.Ours, "ns/op")
			b.ReportMetric(res.Rival, "rival-ns/op")
			b.ReportMetric(res.Ratio, "ratio")
			b.ReportMetric(res.Low, "ratio-q1")
			b.ReportMetric(res.High, "ratio-q3")
			b.ReportMetric(row.Target, "target")
			b.ReportMetric(res.Allocs, "allocs/op")
			if len(res.Ratios) > 1 {
				for _, name := range slices.Sorted(maps.Keys(res.Ratios)) {
					b.Logf("%.2f against %s", res.Ratios[name], name)
				}
			}
		})
	}
}

// BenchmarkOurs leaves out the rivals, for profiling.
func BenchmarkOurs(b *testing.B) {
	for _, row := range speed.Rows() {
		b.Run(row.Name, func(b *testing.B) {
			row, err := row.Prepared()
			require.NoError(b, err)
			pool, err := contexts.NewPool(contexts.Config{Processors: row.Processors, Wait: wait})
			require.NoError(b, err)
			for b.Loop() {
				require.NoError(b, row.Ours(pool, row.Ops))
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(row.Ops), "ns/op")
			b.Logf("%d runs: %+v", b.N, pool.Stats())
			require.NoError(b, pool.Close())
		})
	}
}
