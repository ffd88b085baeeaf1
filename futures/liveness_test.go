package futures_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/futures"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/locks"
	"github.com/sparcle/sparcle/waitalg"
)

var (
	livenessFirst    = flag.Uint64("liveness.first", 0, "the first seed of TestLiveness")
	livenessSeeds    = flag.Uint64("liveness.seeds", 40, "how many seeds TestLiveness tries")
	livenessPatience = flag.Duration("liveness.patience", testkit.Patience, "how long TestLiveness waits for a chain")
)

// A siege is a chain of links, each waiting for the one before, that must be run to its end
// while holders keep contexts, though never all of the pool's, and bystanders keep the
// processors busy.
type siege struct {
	pool  *contexts.Pool
	roles []*role
	gates []locks.Event // link i waits for gate i and sets the next
	spins bool          // the pool's waiters do
	over  atomic.Bool
	ended chan struct{} // closed when over is set
}

// A role is one thread, lazy task or submitted function of a siege.
type role struct {
	name      string
	play      func(*siege, *contexts.Thread) error
	start     int // one of the constants below
	processor int
	warmUp    int     // yields, which have the processor take its turns for fine
	children  []*role // started before it plays
	stage     atomic.Int32
}

const (
	asThread = iota
	asLazyTask
	asSubmitted
	asBound // only for holders, which nothing waits for
)

// Holders that compute call Gosched, or each would keep the watchdog from a CPU for 10 ms.
var holders = []*role{
	{name: "blocks", play: func(s *siege, _ *contexts.Thread) error { <-s.ended; return nil }},
	{name: "joins", play: func(s *siege, th *contexts.Thread) (err error) {
		same := func(_ *contexts.Thread, n int) (int, error) { return n, nil }
		for n := 1; err == nil && !s.over.Load(); n++ {
			if _, _, err = futures.Join(th, same, 0, 0); n%1024 == 0 {
				runtime.Gosched()
			}
		}
		return err
	}},
	{name: "spins", play: func(s *siege, _ *contexts.Thread) error {
		for !s.over.Load() {
			runtime.Gosched()
		}
		return nil
	}},
}

var bystanders = []*role{
	{name: "yields", play: func(s *siege, th *contexts.Thread) error {
		for !s.over.Load() {
			th.Yield()
		}
		return nil
	}},
	{name: "forks and yields", play: func(s *siege, th *contexts.Thread) (err error) {
		for err == nil && !s.over.Load() {
			f := futures.Go(th, returning(0, nil))
			th.Yield()
			_, err = f.Get(th)
		}
		return err
	}},
	{name: "relays", play: (*siege).relay},
	{name: "plays ping-pong", play: (*siege).pingPong},
	{name: "waits", play: func(s *siege, th *contexts.Thread) error { return s.gates[len(s.gates)-1].Wait(th) }},
}

func (s *siege) relay(th *contexts.Thread) error {
	if !s.over.Load() {
		th.Go(s.relay)
	}
	return nil
}

func (s *siege) pingPong(th *contexts.Thread) error {
	var ball contexts.Word
	return testkit.Parallel(th, 2, func(th *contexts.Thread, side int) (err error) {
		for n, last := uint64(side), false; err == nil && !last; n += 2 {
			_, err = ball.Await(th, contexts.Condition{Mask: 1, Value: n & 1})
			last = s.over.Load()
			if ball.Store(th, n+1); s.spins {
				th.Yield() // or the two would hold their contexts, with every wait over in time
			}
		}
		return err
	})
}

// link returns the role that passes gate i on, after a pause that lets others settle.
func link(i int, pause time.Duration) *role {
	return &role{name: fmt.Sprint("link ", i), play: func(s *siege, th *contexts.Thread) error {
		if err := s.gates[i].Wait(th); err != nil {
			return err
		}
		err := th.Sleep(pause)
		if s.gates[i+1].Set(th); i+2 == len(s.gates) {
			s.end()
		}
		return err
	}}
}

func (s *siege) end() {
	if !s.over.Swap(true) {
		close(s.ended)
	}
}

func (s *siege) perform(th *contexts.Thread, r *role) error {
	r.stage.Store(1)
	defer r.stage.Store(2)
	for n, began := 0, time.Now(); n < r.warmUp && time.Since(began) < time.Millisecond; n++ {
		th.Yield()
	}
	for _, child := range r.children {
		fn := func(th *contexts.Thread) (int, error) { return 0, s.perform(th, child) }
		switch child.start {
		case asThread:
			th.Go(discarding(fn))
		case asLazyTask:
			futures.Go(th, fn)
		case asSubmitted:
			futures.Submit(background, s.pool, fn)
		case asBound:
			th.GoOn(child.processor, discarding(fn))
		}
	}
	return r.play(s, th)
}

// cast gives s its roles, in a random tree whose root is the first.
func (s *siege) cast(rng *rand.Rand, c contexts.Config) {
	add := func(like *role, starts int) {
		s.roles = append(s.roles, &role{
			name: like.name, play: like.play,
			start: rng.IntN(starts), processor: rng.IntN(c.Processors), warmUp: rng.IntN(4) / 3 * 200,
		})
	}
	s.gates = make([]locks.Event, 2+rng.IntN(8))
	for i := range len(s.gates) - 1 {
		add(link(i, time.Duration(rng.IntN(4)/3*rng.IntN(4))*time.Millisecond), asBound)
	}
	for range rng.IntN(2) * rng.IntN(6) {
		add(bystanders[rng.IntN(len(bystanders))], asBound)
	}
	all := c.Processors * c.Contexts
	kinds := holders[rng.IntN(len(holders)):]
	kinds = kinds[:1+rng.IntN(len(kinds))]
	for range max(rng.IntN(all), rng.IntN(2)*(all-1)) {
		add(kinds[rng.IntN(len(kinds))], asBound+1)
	}
	rng.Shuffle(len(s.roles), func(i, k int) { s.roles[i], s.roles[k] = s.roles[k], s.roles[i] })
	var parents []*role
	for i, r := range s.roles {
		if i > 0 {
			parent := parents[rng.IntN(len(parents))]
			parent.children = append(parent.children, r)
		}
		if i == 0 || r.start != asBound { // a bound thread may never start
			parents = append(parents, r)
		}
	}
}

func (s *siege) String() string {
	var out strings.Builder
	for _, r := range s.roles {
		fmt.Fprintf(&out, "%s: start %d, %s\n", r.name, r.start, [...]string{"queued", "started", "ended"}[r.stage.Load()])
	}
	_ = s.pool.Dump(&out)
	return out.String()
}

// runChain opens the first gate, and fails the test unless the siege comes to its end.
func (s *siege) runChain(t *testing.T, rng *rand.Rand, shape string) {
	t.Helper()
	time.Sleep(time.Duration(rng.IntN(8)) * time.Millisecond)
	s.gates[0].Set(nil)
	select {
	case <-s.ended:
	case <-time.After(*livenessPatience):
		t.Errorf("the chain is stuck on %s, GOMAXPROCS %d:\n%v", shape, runtime.GOMAXPROCS(0), s)
		s.end()
	}
}

func besiege(t *testing.T, seed uint64) {
	t.Helper()
	rng := rand.New(rand.NewPCG(seed, 0))
	testkit.MaxProcs(t, []int{1, 2, 8}[rng.IntN(3)])
	c := contexts.Config{Processors: 1 + rng.IntN(3), Contexts: 1 + rng.IntN(4)}
	if policies := testkit.Policies(); rng.IntN(2) == 0 {
		c.Wait = policies[rng.IntN(len(policies))]
	}
	s := &siege{pool: testkit.Pool(t, c), spins: c.Wait.First() == waitalg.Spin, ended: make(chan struct{})}
	s.cast(rng, c)
	g := s.pool.NewGroup(background)
	g.Go(func(th *contexts.Thread) error { return s.perform(th, s.roles[0]) })
	s.runChain(t, rng, fmt.Sprintf("%dx%d, %v", c.Processors, c.Contexts, c.Wait))
	require.NoError(t, g.Wait(nil))
}

// Work that is not bound runs as long as some context is not held.
func TestLiveness(t *testing.T) {
	for i := range *livenessSeeds {
		seed := *livenessFirst + i
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { besiege(t, seed) })
	}
}
