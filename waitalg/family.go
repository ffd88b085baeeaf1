package waitalg

import (
	"fmt"
	"math"
)

// A Family is a set of distributions: what is known about waits when their
// shape is known but their scale is not. As it holds every scale, its results
// are the same for every [CostModel].
//
// The methods of a Family panic if it is not one of the constants below.
type Family uint8

const (
	// AnyWaits holds every distribution, even one chosen to defeat the policy.
	AnyWaits Family = iota
	// ExponentialWaits holds [Exponential] of every mean.
	ExponentialWaits
	// UniformWaits holds [Uniform] of every length.
	UniformWaits
)

// WorstRatio returns the least upper bound of [CostModel.Ratio] for p over the
// distributions of f. It is +Inf for a policy that never blocks or blocks at
// once. WorstRatio panics on the policies that [CostModel.Cost] panics on.
func (f Family) WorstRatio(p Policy) float64 {
	f.check()
	checkPriceable(p)
	alpha := p.alpha
	// Very long waits pay 1+α times the best. Below α = 1, waits that only
	// just outlast the first phase may do worse.
	long := 1 + alpha
	switch {
	case p.rule == randomized:
		return randomizedRatio
	case alpha == 0:
		return math.Inf(1)
	case alpha >= 1:
		return long
	case f == ExponentialWaits:
		return max(long, exponentialPeak(alpha))
	case f == UniformWaits:
		return max(long, 1+1/(alpha*(2+alpha)))
	}
	return 1 + 1/alpha
}

// BestAlpha returns the α for which a [TwoPhase] policy has the least
// [Family.WorstRatio]:
//
//	AnyWaits            1                     for a ratio of 2
//	ExponentialWaits    ln(e−1) ≈ 0.541       e/(e−1) ≈ 1.582
//	UniformWaits        (√5−1)/2 ≈ 0.618      (√5+1)/2 ≈ 1.618
//
// The last two are due to Lim and Agarwal.
func (f Family) BestAlpha() float64 {
	f.check()
	switch f {
	case ExponentialWaits:
		return exponentialAlpha
	case UniformWaits:
		return math.Phi - 1
	}
	return 1
}

func (f Family) check() {
	if f > UniformWaits {
		panic(fmt.Sprintf("waitalg: unknown Family(%d): use AnyWaits, ExponentialWaits or UniformWaits", f))
	}
}

// exponentialPeak returns the greatest ratio for 0 < alpha < 1 over exponential
// waits. It has no closed form. As a function of x, the length of the first
// phase in means, the ratio has at most one peak, and that lies below x = 2.
func exponentialPeak(alpha float64) float64 {
	ratio := func(x float64) float64 {
		b := x / alpha // B, in means
		return (b*math.Exp(-x) - math.Expm1(-x)) / -math.Expm1(-b)
	}
	lo, hi := 0.0, 2.0
	for hi-lo > 1e-9 {
		third := (hi - lo) / 3
		if ratio(lo+third) < ratio(hi-third) {
			lo += third
		} else {
			hi -= third
		}
	}
	return ratio(hi)
}
