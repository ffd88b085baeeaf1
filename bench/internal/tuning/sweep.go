package tuning

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/sparcle/sparcle/bench/internal/workload"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/waitalg"
)

// A Sweep tries a program under each first phase at many α. Its methods return the curve so
// far with an error, or nil if there is none yet. The baseline is the Wait of their Config,
// and only its waits go into the Config's Profile.
type Sweep struct {
	Subject  string
	Program  *workload.Program
	Firsts   []waitalg.Mechanism
	Progress func(done, total int)
}

// Simulate sweeps on machines like c. Misses are waited for as they are under the baseline,
// so that the sweep changes one thing.
func (s Sweep) Simulate(ctx context.Context, c hwmodel.Config) (curve *Curve, err error) {
	all := append([]waitalg.Policy{c.Wait}, policies(s.Firsts)...)
	var points []Point
	for _, c.Wait = range all {
		s.Progress(len(points), len(all))
		var m *hwmodel.Machine
		if m, err = hwmodel.New(c); err != nil {
			break
		}
		if err = s.check(s.Program.Run(ctx, m), c.Wait); err != nil {
			break
		}
		r := m.Report()
		points, c.Profile = append(points, exact(r.Wait, float64(r.Cycles))), nil
		if c.Miss.First() == 0 {
			c.Miss = r.Wait
		}
	}
	if len(points) > 1 {
		curve = &Curve{Subject: s.Subject, Method: Simulated, Unit: "cycles", Baseline: points[0], Points: points[1:], Miss: c.Miss}
		curve.conclude()
	}
	return curve, err
}

func (s Sweep) check(err error, p waitalg.Policy) error {
	if err == nil {
		err = s.Program.Check()
	}
	if err != nil {
		return fmt.Errorf("waiting by %v: %w", p, err)
	}
	return nil
}

// Time sweeps on pools like c, taking the policies in turn for so many rounds.
//
// The least of thirty noisy medians is mostly luck. So the winner then meets the baseline
// afresh, and only that counts towards the gain.
func (s Sweep) Time(ctx context.Context, c contexts.Config, rounds int) (*Curve, error) {
	all := append([]waitalg.Policy{c.Wait}, policies(s.Firsts)...)
	rematches := max(2*rounds, 12)
	done, total := 0, len(all)*(1+rounds)+2*(1+rematches)
	tick := func() {
		done++
		s.Progress(done, total)
	}
	times, err := s.alternate(ctx, c, all, rounds, tick)
	if len(times) == 0 {
		return nil, err
	}
	curve := &Curve{Subject: s.Subject, Method: Native, Unit: "ns", Rounds: len(times)}
	for i, p := range all {
		low, median, high := quartiles(times, func(round []float64) float64 { return round[i] })
		curve.Points = append(curve.Points, Point{p, median, low, high})
	}
	curve.Baseline, curve.Points = curve.Points[0], curve.Points[1:]
	curve.conclude()
	if err == nil {
		times, err = s.alternate(ctx, c, []waitalg.Policy{c.Wait, curve.Best}, rematches, tick)
		curve.judge(times)
	} else {
		curve.judge(nil)
	}
	return curve, err
}

// judge applies a sign test to pairs of the baseline's time and the best policy's: the gain is
// real if chance would give so many wins less than one time in twenty.
func (c *Curve) judge(pairs [][]float64) {
	if c.Rematches, c.Noise = len(pairs), true; len(pairs) == 0 {
		return
	}
	for _, pair := range pairs {
		if pair[1] < pair[0] {
			c.Wins++
		}
	}
	_, c.Gain, _ = quartiles(pairs, func(pair []float64) float64 { return 1 - pair[1]/pair[0] })
	n := float64(len(pairs))
	c.Noise = c.Gain < negligible || float64(c.Wins)-0.5 < n/2+1.645*math.Sqrt(n)/2
}

// alternate returns, for each round that was finished, the nanoseconds under each policy.
func (s Sweep) alternate(ctx context.Context, c contexts.Config, all []waitalg.Policy, rounds int, tick func()) (times [][]float64, err error) {
	pools := make([]*contexts.Pool, len(all))
	for i := range all {
		c.Wait = all[i]
		if pools[i], err = contexts.NewPool(c); err != nil {
			return nil, err
		}
		defer func() { err = errors.Join(err, pools[i].Close()) }()
		c.Profile = nil
	}
	for round := range 1 + rounds {
		row := make([]float64, len(all))
		for k := range all {
			i := (k + round) % len(all) // so that none always follows the same one's garbage
			runtime.GC()
			start := time.Now()
			err := s.Program.Run(ctx, pools[i])
			row[i] = float64(max(time.Since(start), 1))
			if err := s.check(err, all[i]); err != nil {
				return times, err
			}
			tick()
		}
		if round > 0 { // the first warms up
			times = append(times, row)
		}
	}
	return times, nil
}

func quartiles(rounds [][]float64, of func([]float64) float64) (low, median, high float64) {
	xs := make([]float64, len(rounds))
	for i, round := range rounds {
		xs[i] = of(round)
	}
	slices.Sort(xs)
	return xs[len(xs)/4], xs[len(xs)/2], xs[len(xs)-1-len(xs)/4]
}
