package workload

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
)

// smallSizes are large enough for every thread to have work, and no larger.
var smallSizes = map[string]int{
	"mutex": 2, "cgrad": 4, "mgrid": 8, "cfan-in": 40, "cfan-out": 40, "ocean": 4, "wavefront": 12, "sort": 200,
}

func eachSmall(t *testing.T, fn func(t *testing.T, w Workload, size int)) {
	t.Helper()
	for _, w := range All() {
		if size, ok := smallSizes[w.Name]; ok {
			t.Run(w.Name, func(t *testing.T) { fn(t, w, size) })
		}
	}
}

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("runs only on the model, one thread at a time")
	}
}

func mustPrepare(t *testing.T, w Workload, s Setup) *Program {
	t.Helper()
	p, err := w.Prepare(s)
	require.NoError(t, err)
	return p
}

func runEverySide(t *testing.T, p *Program, r contexts.Runner) {
	t.Helper()
	require.NoError(t, p.Run(t.Context(), r))
	require.NoError(t, p.Check())
	for _, rival := range p.Rivals {
		require.NoError(t, rival.Run(), rival.Name)
		require.NoError(t, p.Check(), rival.Name)
	}
}

func TestWorkloadsConform(t *testing.T) { eachSmall(t, conform) }

func TestAnySizeGoesWithAnyThreads(t *testing.T) {
	pool := testkit.Pool(t, contexts.Config{Processors: 3})
	eachSmall(t, func(t *testing.T, w Workload, size int) {
		for _, s := range []Setup{{Size: w.Least, Threads: 1}, {Size: w.Least, Threads: 5}, {Size: size, Threads: 37}, {Size: 4 * size, Threads: 6}} {
			runEverySide(t, mustPrepare(t, w, s), pool)
		}
	})
}

// A runnerFunc is a Runner that does something around another.
type runnerFunc func(context.Context, func(*contexts.Thread) error) error

func (r runnerFunc) Run(ctx context.Context, fn func(*contexts.Thread) error) error {
	return r(ctx, fn)
}

func TestCancellingEndsARunEarlyAndSpoilsNothing(t *testing.T) {
	skipIfShort(t)
	eachSmall(t, func(t *testing.T, w Workload, size int) {
		for _, threads := range []int{1, 5} { // one never has to wait
			p, m := mustPrepare(t, w, Setup{Size: 2 * size, Threads: threads}), testkit.Machine(t, hwmodel.Config{Processors: 2})
			require.NoError(t, p.Run(t.Context(), m))
			whole := m.Report().Cycles

			cancel := func() {}
			err := p.Run(t.Context(), runnerFunc(func(ctx context.Context, fn func(*contexts.Thread) error) error {
				return m.Run(ctx, func(th *contexts.Thread) error {
					th, cancel = th.WithTimeout(time.Duration(whole/4) * time.Second / time.Duration(hwmodel.DefaultCosts().Hertz))
					return fn(th)
				})
			}))
			cancel()
			require.ErrorIs(t, err, context.DeadlineExceeded, "%d threads", threads)
			assert.Less(t, m.Report().Cycles, whole/2, "%d threads", threads)

			require.NoError(t, p.Run(t.Context(), m))
			require.NoError(t, p.Check())
		}
	})
}

func TestTheModelSeesWorkAndRemoteData(t *testing.T) {
	skipIfShort(t)
	eachSmall(t, func(t *testing.T, w Workload, size int) {
		p := mustPrepare(t, w, Setup{Size: size, Threads: 4})
		report := func(memory int64) hwmodel.Report {
			costs := hwmodel.DefaultCosts()
			costs.Memory = memory
			m := testkit.Machine(t, hwmodel.Config{Costs: costs})
			require.NoError(t, p.Run(t.Context(), m))
			return m.Report()
		}
		quick, slow := report(8), report(200)
		assert.Greater(t, quick.Total.Work, 2*quick.Total.Accesses)
		assert.Positive(t, quick.Total.RemoteReads)
		assert.Greater(t, slow.Cycles, quick.Cycles*3/2)
		for _, waits := range quick.Objects {
			assert.True(t, waits.Name == "(futures.Join)" || !strings.HasPrefix(waits.Name, "("), "%s has no name", waits.Name)
		}
	})
}

func TestOtherSchedulesHaveNoRaceAndTheSameResult(t *testing.T) {
	eachSmall(t, func(t *testing.T, w Workload, size int) {
		p := mustPrepare(t, w, Setup{Size: size, Threads: 4})
		for seed := range uint64(testkit.Scaled(5)) {
			require.NoError(t, p.Run(t.Context(), runnerFunc(func(ctx context.Context, fn func(*contexts.Thread) error) error {
				_, err := hwmodel.Explore(ctx, hwmodel.Search{Runs: 1, Seed: seed}, fn)
				return err
			})))
			require.NoError(t, p.Check())
		}
	})
}

func TestCholeskyReadsAMatrix(t *testing.T) {
	write := func(text string) string {
		path := filepath.Join(t.TempDir(), "a.mtx")
		require.NoError(t, os.WriteFile(path, []byte("%%MatrixMarket matrix coordinate real symmetric\n"+text), 0o600))
		return path
	}
	good, indefinite := write("3 3 5\n1 1 4\n2 2 4\n3 3 4\n2 1 1\n3 2 1\n"), write("2 2 3\n1 1 1\n2 2 1\n2 1 3\n")
	for _, w := range []Workload{cfanInWorkload(), cfanOutWorkload()} {
		runEverySide(t, mustPrepare(t, w, Setup{Matrix: good, Threads: 2}), testkit.Machine(t, hwmodel.Config{}))
		for _, path := range []string{indefinite, write("2 2 9\n"), good + ".missing"} {
			_, err := w.Prepare(Setup{Matrix: path, Threads: 2})
			assert.ErrorContains(t, err, path)
		}
	}
}
