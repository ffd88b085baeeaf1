package futures_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/pool"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/internal/topology"
	"github.com/sparcle/sparcle/locks"
	"github.com/sparcle/sparcle/waitalg"
)

// pinnedSiege returns a siege with no roles, on a pinned pool. Processors share CPUs if
// there are too few, which NewPool would refuse.
func pinnedSiege(t *testing.T, rng *rand.Rand) (*siege, pool.Config) {
	t.Helper()
	testkit.MaxProcs(t, []int{1, 2, 8, 8}[rng.IntN(4)])
	allowed, err := topology.Allowed()
	require.NoError(t, err)
	c := pool.Config{Processors: []int{1, 2, 2, 3}[rng.IntN(4)], Contexts: 1 + rng.IntN(4)}
	if policies := testkit.Policies(); rng.IntN(2) == 0 {
		c.Wait = policies[rng.IntN(len(policies))]
	}
	for i := range c.Processors {
		c.CPUs = append(c.CPUs, allowed[i%len(allowed)])
	}
	p, err := pool.New(c)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, p.Close()) })
	return &siege{pool: (*contexts.Pool)(p), spins: c.Wait.First() == waitalg.Spin, ended: make(chan struct{})}, c
}

// staying has play fail if it ends on another OS thread than it began on.
func staying(play func(*siege, *contexts.Thread) error) func(*siege, *contexts.Thread) error {
	return func(s *siege, th *contexts.Thread) error {
		home := unix.Gettid()
		err := play(s, th)
		if unix.Gettid() != home {
			return errors.New("a pinned thread has moved")
		}
		return err
	}
}

// upheaval has a crowd wait in various ways until one of it ends their group.
func upheaval(rng *rand.Rand) *role {
	n, how := 1+rng.IntN(2)*rng.IntN(200)+rng.IntN(8), rng.IntN(4)
	return &role{name: "has a crowd fail", play: func(_ *siege, th *contexts.Thread) error {
		var (
			arrived contexts.Word
			lock    locks.MCS
		)
		inner, cancel := th.WithTimeout(time.Hour)
		defer cancel()
		err := testkit.Parallel(inner, n, func(th *contexts.Thread, i int) error {
			lock.Lock(th)
			th.Yield()
			if lock.Unlock(th); i%16 == 0 {
				th.Blocking(runtime.Gosched)
			}
			if arrived.Add(th, 1) == uint64(n) {
				[]func(){cancel, runtime.Goexit, func() { panic("upheaval") }, func() { th.Blocking(runtime.Goexit) }}[how]()
			}
			err := testkit.Forever(th)
			if how == 1 && i%4 == 0 {
				runtime.Goexit()
			}
			return err
		})
		var panicked *contexts.PanicError
		if errors.Is(err, context.Canceled) || errors.Is(err, contexts.ErrGoexit) || errors.As(err, &panicked) {
			return nil
		}
		return fmt.Errorf("the crowd ended with %v", err) //nolint:errorlint // may be nil
	}}
}

// castPinned gives s its roles. The first are holders, one for each of the first held
// processors, and the rest descend from them. Only an idle processor steals, so beside
// holders no bystander is busy.
func (s *siege) castPinned(rng *rand.Rand, processors, held int) {
	add := func(like *role) {
		r := &role{
			name: like.name, play: staying(like.play),
			start: rng.IntN(asBound + 1), processor: held + rng.IntN(processors-held), warmUp: rng.IntN(4) / 3 * 200,
		}
		s.roles = append(s.roles, r)
	}
	s.gates = make([]locks.Event, 2+rng.IntN(12))
	for i := range len(s.gates) - 1 {
		add(link(i, time.Duration(rng.IntN(4)/3*rng.IntN(4))*time.Millisecond))
	}
	for range rng.IntN(2) * rng.IntN(12) {
		if held > 0 {
			add(bystanders[len(bystanders)-1])
		} else {
			add(bystanders[rng.IntN(len(bystanders))])
		}
	}
	for range rng.IntN(3) {
		add(upheaval(rng))
	}
	rng.Shuffle(len(s.roles), func(i, k int) { s.roles[i], s.roles[k] = s.roles[k], s.roles[i] })
	for range held {
		like := holders[rng.IntN(len(holders))]
		s.roles = append([]*role{{name: like.name, play: like.play}}, s.roles...)
	}
	for i := max(held, 1); i < len(s.roles); i++ {
		parent := s.roles[rng.IntN(i)]
		parent.children = append(parent.children, s.roles[i])
	}
}

func besiegePinned(t *testing.T, seed uint64) {
	t.Helper()
	rng := rand.New(rand.NewPCG(seed, 1))
	s, c := pinnedSiege(t, rng)
	held := rng.IntN(c.Processors)
	s.castPinned(rng, c.Processors, held)
	g := s.pool.NewGroup(background)
	var holding atomic.Int64
	g.Go(func(th *contexts.Thread) error {
		if held == 0 {
			return s.perform(th, s.roles[0])
		}
		for i, r := range s.roles[:held] {
			th.GoOn(i, func(th *contexts.Thread) error {
				for holding.Add(1); holding.Load() < int64(held); { // or a link could start behind a holder
					runtime.Gosched()
				}
				return s.perform(th, r)
			})
		}
		return nil
	})
	s.runChain(t, rng, fmt.Sprintf("%dx%d, %v", c.Processors, c.Contexts, c.Wait))
	assert.NoError(t, g.Wait(nil))
}

// With no watchdog to help, every thread runs while no processor is held, and an idle
// processor takes whatever has not started from those that are.
func TestPinnedLiveness(t *testing.T) {
	for i := range *livenessSeeds {
		seed := *livenessFirst + i
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { besiegePinned(t, seed) })
	}
}
