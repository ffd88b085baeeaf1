package beehive_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/hwmodel/beehive"
	"github.com/sparcle/sparcle/internal/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type thread = contexts.Thread

var exhaustive = hwmodel.Search{Strategy: hwmodel.Exhaustive, Grace: testkit.Patience}

// programs returns how many random programs a test tries: n, unless more are asked for.
func programs(t *testing.T, n int) uint64 {
	t.Helper()
	return uint64(max(testkit.Scaled(n), testkit.Runs(t, 0)/100))
}

// A program is given a new memory in each run.
type program func(th *thread, m *beehive.Memory) error

func (p program) with(c beehive.Config) func(*thread) error {
	return func(th *thread) error {
		m, err := beehive.New(th, c)
		if err != nil {
			return err
		}
		return p(th, m)
	}
}

// onNodes runs part i on node i+1, and waits for them all.
func onNodes(th *thread, parts ...func(*thread)) error {
	return on(th, func(i int) int { return i + 1 }, parts...)
}

func on(th *thread, node func(part int) int, parts ...func(*thread)) error {
	g := th.NewGroup()
	g.Go(func(th *thread) error {
		for i, part := range parts {
			th.GoOn(node(i), func(th *thread) error {
				part(th)
				return nil
			})
		}
		return nil
	})
	return g.Wait(th)
}

// must is for a wait that nothing cancels.
func must(err error) {
	if err != nil {
		panic(err)
	}
}

// A trial is a program that says what came of it.
type trial func(th *thread, m *beehive.Memory) (any, error)

type set = map[string]bool

func setOf(results ...string) set {
	s := set{}
	for _, r := range results {
		s[r] = true
	}
	return s
}

func (p trial) into(seen set) program {
	return func(th *thread, m *beehive.Memory) error {
		result, err := p(th, m)
		seen[fmt.Sprint(result)] = true
		return err
	}
}

// search returns the results that a search sees, and whether it was complete.
func (p trial) search(t *testing.T, s hwmodel.Search, c beehive.Config) (set, bool) {
	t.Helper()
	seen := set{}
	result, err := hwmodel.Explore(t.Context(), s, p.into(seen).with(c))
	require.NoError(t, err)
	return seen, result.Complete
}

// results returns every result that p can have.
func (p trial) results(t *testing.T, c beehive.Config) set {
	t.Helper()
	seen, complete := p.search(t, exhaustive, c)
	require.True(t, complete)
	return seen
}

// simulate runs p on a machine, and requires that every cycle is accounted for.
func simulate(t *testing.T, machine hwmodel.Config, c beehive.Config, p program) hwmodel.Report {
	t.Helper()
	m := testkit.Machine(t, machine)
	require.NoError(t, m.Run(t.Context(), p.with(c)))
	r := m.Report()
	for _, a := range r.Processors {
		require.Equal(t, r.Cycles, a.Cycles())
	}
	return r
}

// everywhere runs p in every schedule, and on a machine under every policy.
func everywhere(t *testing.T, c beehive.Config, p program) {
	t.Helper()
	result, err := hwmodel.Explore(t.Context(), exhaustive, p.with(c))
	require.NoError(t, err)
	require.True(t, result.Complete)
	for _, policy := range testkit.Policies() {
		simulate(t, hwmodel.Config{Wait: policy}, c, p)
	}
}
