package workload

import "testing"

// With 5 rows, workers have one, two or more, which are computed differently.
func TestStencilConforms(t *testing.T) {
	if testing.Short() {
		t.Skip("the search covers it")
	}
	conform(t, stencilWorkload(), 5)
	conform(t, stencilDelegatedWorkload(), 5)
}

func TestStencilHasEnoughVariables(t *testing.T) {
	exploreStream(t, stencilDelegatedWorkload(), Setup{Size: 5, Threads: 3}, 10)
}
