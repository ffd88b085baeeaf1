package waitalg

import (
	"errors"
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/cpu"
)

// A Profile is a record of waits, from which [Profile.Tune] finds the best α. It takes
// the same 5 kB however many there have been.
//
// A pool or a simulated machine fills the Profile in its Config, and any waiter fills the
// one given to an object's SetProfile. Times are then nanoseconds, or cycles on a simulated
// machine: do not mix the two in one Profile. Its JSON form has a version.
//
// The zero Profile is empty and ready for use, by several goroutines at once. It must not
// be copied after first use.
type Profile struct {
	thinned atomic.Bool // read at every wait, and written once
	_       cpu.CacheLinePad

	mu sync.Mutex
	tally
}

// A tally is what a Profile has seen.
type tally struct {
	waits   int64
	paid    float64          // under the policies that were in force
	first   [Block + 1]int64 // waits that began with each mechanism
	buckets [buckets]bucket
}

// A bucket sums the waits whose cost in units of B is at most its edge, and over the edge
// before. Keeping both sums makes the price of any α that is an edge exact, even though B
// differs from wait to wait.
type bucket struct {
	waits   int64
	cost, b float64
}

// The edges are 0, then 2^leastOctave to 2^mostOctave in even steps within each octave,
// and then infinity.
const (
	leastOctave, mostOctave = -10, 14
	octaveSteps             = 8
	buckets                 = (mostOctave-leastOctave)*octaveSteps + 3
)

func edge(i int) float64 {
	switch i {
	case 0:
		return 0
	case buckets - 1:
		return math.Inf(1)
	}
	return math.Ldexp(1+float64((i-1)%octaveSteps)/octaveSteps, leastOctave+(i-1)/octaveSteps)
}

// bucketOf returns the first bucket whose edge is at least x.
func bucketOf(x float64) int {
	switch {
	case x == 0:
		return 0
	case x > edge(buckets-2):
		return buckets - 1
	}
	fraction, exponent := math.Frexp(x)
	return 1 + max(0, (exponent-1-leastOctave)*octaveSteps+int(math.Ceil((2*fraction-1)*octaveSteps)))
}

// A Sample is one wait.
type Sample struct {
	// Cost is the processor time that the wait would have wasted had it never blocked. For a
	// spinning waiter that is its length.
	Cost float64
	// B is what blocking would have cost then. It is positive.
	B float64
	// First and Alpha are how it did wait.
	First Mechanism
	Alpha float64
	// Weight is how many waits it stands for, at most 2²⁰. Zero means one.
	Weight int
}

const (
	maxWeight = 1 << 20
	maxTime   = 1e100 // so that no sum overflows
)

// Record adds s to p. It ignores a sample that makes no sense: one with a number that is
// negative, NaN or out of range, or with no mechanism.
func (p *Profile) Record(s Sample) {
	if !(0 <= s.Cost && s.Cost <= maxTime && 0 < s.B && s.B <= maxTime && s.Alpha >= 0 && s.First.valid()) || s.Weight < 0 || s.Weight > maxWeight {
		return
	}
	paid := s.Cost
	if s.First == Block {
		paid = s.B
	} else if s.Cost/s.B > s.Alpha {
		paid = (1 + s.Alpha) * s.B
	}
	n := int64(max(s.Weight, 1))
	k := &p.buckets[bucketOf(s.Cost/s.B)]

	p.mu.Lock()
	defer p.mu.Unlock()
	// The conversions keep a compiler from fusing operations, which rounds differently.
	k.waits, k.cost, k.b = k.waits+n, k.cost+float64(s.Cost*float64(n)), k.b+float64(s.B*float64(n))
	p.first[s.First] += n
	p.paid += float64(paid * float64(n))
	if p.waits += n; p.waits >= thinAfter && !p.thinned.Load() {
		p.thinned.Store(true)
	}
}

const thinAfter, thinning = 4096, 64

// NextWeight is for code that records waits and must be cheap. It returns 0 if the next
// wait is not worth measuring, and otherwise the weight of its sample. Every wait is
// measured until p has some thousands, and then a random sample.
func (p *Profile) NextWeight() int {
	switch {
	case !p.thinned.Load():
		return 1
	case rand.Uint32()%thinning == 0:
		return thinning
	}
	return 0
}

// Reset empties p.
func (p *Profile) Reset() { p.replace(&tally{}) }

func (p *Profile) replace(t *tally) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.tally = *t
	p.thinned.Store(t.waits >= thinAfter)
}

func (p *Profile) snapshot() *tally {
	p.mu.Lock()
	defer p.mu.Unlock()
	t := p.tally
	return &t
}

// ErrNoWaits is the error for a [Profile] or a list that has no waits in it.
var ErrNoWaits = errors.New("waitalg: no waits were measured: record at least one")
