package workload

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/waitalg"
)

// conform runs a workload at a small size on both machines, matched and unmatched, and
// runs its rivals.
func conform(t *testing.T, w Workload, size int) {
	t.Helper()
	for _, threads := range []int{1, 3, 4, 11} {
		t.Run(fmt.Sprintf("%s,%d-threads", w.Name, threads), func(t *testing.T) {
			p, err := w.Prepare(Setup{Size: size, Threads: threads})
			require.NoError(t, err)
			require.Error(t, p.Check(), "nothing has run")
			for _, wait := range []waitalg.Policy{{}, waitalg.Always(waitalg.SwitchSpin), waitalg.Always(waitalg.Block)} {
				require.NoError(t, p.Run(t.Context(), testkit.Pool(t, contexts.Config{Processors: 2, Contexts: 2, Wait: wait})))
				require.NoError(t, p.Check(), "pool, %v", wait)

				m := testkit.Machine(t, hwmodel.Config{Processors: 2, Contexts: 2, Wait: wait})
				require.NoError(t, p.Run(t.Context(), m))
				require.NoError(t, p.Check(), "model, %v", wait)
				first := m.Report()
				require.NoError(t, p.Run(t.Context(), m))
				require.NoError(t, p.Check())
				require.Equal(t, first, m.Report(), "a second run")
			}
			require.NotEmpty(t, p.Rivals)
			for _, rival := range p.Rivals {
				require.NoError(t, rival.Run(), rival.Name)
				require.NoError(t, p.Check(), rival.Name)
			}
			require.Error(t, p.Check(), "a result is checked once")
		})
	}
}
