package workload

import (
	"fmt"
	"os"
	"slices"

	"github.com/sparcle/sparcle/internal/sparse"
)

// choleskyWorkload returns a workload that factors a matrix. Drivers supplies Run and the
// rivals, which fill in f to within the given tolerance.
func choleskyWorkload(name, about string, tolerance float64, drivers func(plan *sparse.Plan, f *sparse.Factor, threads int) *Program) Workload {
	return Workload{
		Name: name, About: about,
		Unit: "rows", Simulated: 128, Fine: 512, Coarse: 2744, Least: 1, Most: sparse.MaxCube, TakesMatrix: true,
		prepare: func(s Setup) (*Program, error) {
			plan, f, err := factorSequentially(s)
			if err != nil {
				return nil, err
			}
			want := slices.Clone(f.Values())
			clear(f.Values())
			p := drivers(plan, f, s.Threads)
			p.Check = func() error {
				defer clear(f.Values())
				return compareFloats("the factor", f.Values(), want, tolerance)
			}
			return p, nil
		},
	}
}

func factorSequentially(s Setup) (*sparse.Plan, *sparse.Factor, error) {
	if s.Matrix == "" {
		return factorMatrix(sparse.Cube(s.Size))
	}
	file, err := os.Open(s.Matrix)
	if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	a, err := sparse.Read(file)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", s.Matrix, err)
	}
	plan, f, err := factorMatrix(a)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", s.Matrix, err)
	}
	return plan, f, nil
}

func factorMatrix(a *sparse.Matrix) (*sparse.Plan, *sparse.Factor, error) {
	plan, err := sparse.Analyze(a)
	if err != nil {
		return nil, nil, err
	}
	f := plan.NewFactor()
	return plan, f, f.Sequential()
}
