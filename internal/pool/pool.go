package pool

import (
	"cmp"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/cpu"

	"github.com/sparcle/sparcle/internal/core"
	"github.com/sparcle/sparcle/internal/spin"
	"github.com/sparcle/sparcle/waitalg"
)

// defaultPolicy is what the zero Policy means here; docs/performance.md compares
// it with the others.
var defaultPolicy = waitalg.TwoPhase(waitalg.SwitchSpin, 1)

// A Pool is a fixed set of processors. It implements [core.Host].
type Pool struct {
	processors []*processor
	policy     waitalg.Policy    // zero if the user chose none
	first      waitalg.Mechanism // with alpha, what policy comes to; 0 if that varies
	alpha      float64
	profile    *waitalg.Profile // nil if there is none
	unloadCost time.Duration
	idleAlpha  float64 // how long a processor looks for work, in units of the cost of parking
	parkCost   spin.Latency
	closing    atomic.Bool
	stopped    atomic.Bool

	_      cpu.CacheLinePad
	idlers Idlers
	_      cpu.CacheLinePad
	inbox  inbox
	_      cpu.CacheLinePad

	groups     core.Word // outermost groups with work, and the bit closed
	unheard    core.Unheard
	registries []*registry   // one, or in a pinned pool one for each processor
	lastID     atomic.Uint64 // of a carrier
	watchdog   watchdog
	goroutines sync.WaitGroup // dispatchers
	shutDown   sync.Once
}

const closed = 1 << 63

// A Config describes a pool. Package contexts documents and checks the fields.
type Config struct {
	Processors, Contexts int
	Wait                 waitalg.Policy
	Profile              *waitalg.Profile
	CPUs                 []int // one for each processor, or nil if they are not pinned
}

// New starts a pool. Only pinning can fail.
func New(c Config) (*Pool, error) {
	policy := c.Wait
	p := &Pool{policy: policy, profile: c.Profile, unloadCost: unloadCost(), idleAlpha: idleAlpha(policy)}
	if q := cmp.Or(policy, defaultPolicy); q == waitalg.TwoPhase(q.First(), q.Alpha()) {
		p.first, p.alpha = q.First(), q.Alpha()
	}
	spin.Refresh()
	p.idlers.Init(c.Processors)
	for id := range c.Processors {
		p.processors = append(p.processors, newProcessor(p, id, c.Contexts))
	}
	if c.CPUs != nil {
		return p.startPinned(c.CPUs)
	}
	p.registries = []*registry{new(registry)}
	p.watchdog.start(p, (*watchdog).run)
	for _, proc := range p.processors {
		proc.carriers = p.registries[0]
		proc.startDispatcher()
	}
	return p, nil
}

// idleAlpha follows the policy, as far as an idle pool can be allowed to.
func idleAlpha(policy waitalg.Policy) float64 {
	switch {
	case policy.First() == waitalg.Block:
		return 0
	case policy.First() == 0, math.IsInf(policy.Alpha(), 1):
		return 1
	}
	return min(policy.Alpha(), 4)
}

// Processors implements [core.Host].
func (p *Pool) Processors() int { return len(p.processors) }

func (p *Pool) mustBeMade() {
	if p.processors == nil {
		panic("contexts: Pool has no processors; make it with NewPool")
	}
}

// Enter implements [core.Host].
func (p *Pool) Enter() bool {
	p.mustBeMade()
	for {
		n := p.groups.Peek()
		if n&closed != 0 {
			return false
		}
		if p.groups.CompareAndSwap(nil, n, n+1) {
			return true
		}
	}
}

// Leave implements [core.Host].
func (p *Pool) Leave() { p.groups.Add(nil, ^uint64(0)) }

// Closing implements [core.Host].
func (p *Pool) Closing() bool { return p.closing.Load() }

// Spawn implements [core.Host].
func (p *Pool) Spawn(_ *core.Thread, j core.Job, processor int, how core.Placement) {
	switch {
	case processor < 0:
		p.inbox.push(j)
	case how == core.Bound:
		p.processors[processor].queues.push(newBound, item{job: j})
		p.idlers.Wake(nil, processor)
		return
	case how == core.Lazy:
		p.processors[processor].queues.push(lazy, item{job: j})
	default:
		p.processors[processor].queues.push(newFree, item{job: j})
	}
	p.idlers.Notify(nil)
}

// Cancelled implements [core.Host]. Waiters here watch their own scopes.
func (*Pool) Cancelled() {}

// Unheard implements [core.Host].
func (p *Pool) Unheard() *core.Unheard { return &p.unheard }

var siteClose = core.Site{Name: "Pool.Close", Firm: true}

// Close refuses new work, waits for the rest, and ends every goroutine. It
// returns the panics that nobody was told of.
func (p *Pool) Close() error {
	p.mustBeMade()
	p.closing.Store(true)
	p.groups.Or(nil, closed)
	// Every caller waits here: one that waited for shutDown's mutex would stop the clock of
	// a synctest bubble.
	var guest *core.Thread
	_, _ = guest.Await(&p.groups, core.Equal(core.All, closed), &siteClose, nil, 0)
	p.shutDown.Do(func() {
		p.stopped.Store(true)
		for id := range p.processors {
			p.idlers.Wake(nil, id)
		}
		p.watchdog.stop()
	})
	return p.unheard.Err()
}

// stopTheWorld calls fn while no fiber can switch.
func (p *Pool) stopTheWorld(fn func()) {
	for _, proc := range p.processors {
		proc.mu.Lock()
		defer proc.mu.Unlock()
	}
	fn()
}
