package conformance_test

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/barriers"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/futures"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/locks"
)

func exitingSum(int, int) int {
	runtime.Goexit()
	return 0
}

// Those who wait beside the function are not cancelled, so the construct must release them.
func TestGoexitInAFunctionThatAConstructCalls(t *testing.T) {
	atBarrier := func(t *testing.T, th thread, arrive func(thread, int) error) error {
		return testkit.Parallel(th, 3, func(th thread, party int) error {
			assert.ErrorIs(t, arrive(th.WithoutCancel(), party), barriers.ErrBroken)
			return nil
		})
	}
	programs := map[string]func(*testing.T, thread) error{
		"an iteration of For": func(_ *testing.T, th thread) error {
			return futures.For(th, 3, func(th thread, i int) error {
				if i == 2 {
					runtime.Goexit()
				}
				return testkit.Forever(th)
			})
		},
		"an iteration of Map": func(_ *testing.T, th thread) error {
			return errOf(futures.Map(th, []int{1, 2, 3}, func(_ thread, v int) (int, error) { return exitingSum(v, v), nil }))
		},
		"the combine of Reduce": func(_ *testing.T, th thread) error {
			return errOf(futures.Reduce(th, 9, func(thread, int) (int, error) { return 1, nil }, exitingSum))
		},
		"the combine of AllReduce": func(t *testing.T, th thread) error {
			r := barriers.NewAllReduce(3, exitingSum)
			return atBarrier(t, th, func(th thread, party int) error { return errOf(r.Reduce(th, party, 1)) })
		},
		"Once": func(t *testing.T, th thread) error {
			var o locks.Once
			return testkit.Parallel(th, 3, func(th thread, _ int) error {
				assert.NoError(t, o.Do(th.WithoutCancel(), func() { th.Yield(); runtime.Goexit() }))
				return nil
			})
		},
	}
	for name, newBarrier := range barrierKinds {
		programs["the action of a "+name] = func(t *testing.T, th thread) error {
			return atBarrier(t, th, newBarrier(3, barriers.WithAction(func(thread) error { runtime.Goexit(); return nil })).Wait)
		}
	}
	for name, program := range programs {
		t.Run(name, func(t *testing.T) {
			for _, r := range []contexts.Runner{
				testkit.Pool(t, contexts.Config{Processors: 1, Contexts: 1}),
				testkit.Pool(t, contexts.Config{Processors: 3}),
				testkit.Machine(t, hwmodel.Config{}),
			} {
				for range 2 { // the second shows that the machine lives on
					require.ErrorIs(t, r.Run(t.Context(), func(th thread) error { return program(t, th) }), contexts.ErrGoexit)
				}
			}
		})
	}
}
