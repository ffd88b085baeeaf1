package workload

import (
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/ocean"
)

func oceanWorkload() Workload {
	return Workload{
		Name: "ocean", About: "red-black relaxation of a grid, with barriers",
		Unit: "points on a side", Simulated: 64, Fine: 160, Coarse: 640, Least: 1, Most: 2048,
		prepare: prepareOcean,
	}
}

// oceanSweeps is the most that are made if the grid does not settle.
const oceanSweeps = 64

func prepareOcean(s Setup) (*Program, error) {
	g := ocean.New(s.Size)
	cool := func(t *contexts.Thread, part, parts int) float64 {
		g.Cool(t, part, parts)
		return 0
	}
	solve := lockstep(func(all phaser) error {
		var change float64
		red := func(t *contexts.Thread, part, parts int) float64 { return g.Relax(t, ocean.Red, part, parts) }
		black := func(t *contexts.Thread, part, parts int) float64 { return g.Relax(t, ocean.Black, part, parts) }
		err := all.do(cool)
		for sweep := 0; err == nil && sweep < oceanSweeps; sweep++ {
			if err = all.do(red); err != nil {
				break
			}
			if change, err = all.sum(black); g.Settled(change) {
				break
			}
		}
		return err
	})
	solve.alone()
	want := g.Points()
	g.Cool(nil, 0, 1)
	return solve.program(s.Threads, func() error {
		defer g.Cool(nil, 0, 1)
		return compareFloats("the grid", g.Points(), want, 0)
	}), nil
}
