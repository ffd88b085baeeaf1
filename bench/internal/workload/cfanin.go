package workload

import (
	"context"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/fanin"
	"github.com/sparcle/sparcle/internal/sparse"
)

func cfanInWorkload() Workload {
	const about = "sparse Cholesky: each column collects the ones that it needs from a J-structure"
	return choleskyWorkload("cfan-in", about, 0, func(plan *sparse.Plan, f *sparse.Factor, threads int) *Program {
		schedule := fanin.NewSchedule(plan, threads)
		return &Program{
			Run: func(ctx context.Context, r contexts.Runner) error {
				return r.Run(ctx, func(t *contexts.Thread) error {
					schedule.Start(t, f)
					return nil
				})
			},
			Rivals: rivalsOfBothSizes("a channel for each column", threads, func(n int) func() error {
				schedule := fanin.NewSchedule(plan, n)
				return func() error { return schedule.Goroutines(f) }
			}),
		}
	})
}
