package contexts_test

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/waitalg"
)

// strand leaves a waiter for gate on processor 0, and then every context there stuck until
// that has passed. Processor 1 is kept from stealing meanwhile, and then calls other.
func strand(t *testing.T, each, warmUp int, gate *contexts.Word, other func(*contexts.Thread, *atomic.Bool), then func()) {
	t.Helper()
	p := testkit.Pool(t, contexts.Config{Processors: 2, Contexts: each})
	var (
		held, stuck atomic.Int32
		over        atomic.Bool
	)
	set, passed, freed := make(chan struct{}), make(chan struct{}), make(chan struct{})
	g := p.NewGroup(background)
	goOn := func(processor, n int, fn func(*contexts.Thread) error) {
		g.Go(func(th *contexts.Thread) error {
			for range n {
				th.GoOn(processor, fn)
			}
			return nil
		})
	}
	goOn(1, each, func(th *contexts.Thread) error {
		first := held.Add(1) == 1
		if <-set; first {
			other(th, &over)
		}
		return nil
	})
	testkit.Eventually(t, "processor 1 is held", func() bool { return int(held.Load()) == each })
	stick := func(*contexts.Thread) error { stuck.Add(1); <-freed; return nil }
	goOn(0, each-1, stick)
	testkit.Eventually(t, "one context is left", func() bool { return int(stuck.Load()) == each-1 })
	g.Go(func(th *contexts.Thread) error {
		for range warmUp {
			th.Yield()
		}
		th.GoOn(0, stick)
		defer close(passed)
		return testkit.Await(th, gate, 1)
	})
	testkit.Eventually(t, "processor 0 is stuck", func() bool { return int(stuck.Load()) == each })
	time.Sleep(10 * time.Millisecond)
	close(set)
	time.Sleep(10 * time.Millisecond)
	then()
	select {
	case <-passed:
	case <-time.After(testkit.Patience):
		var dump strings.Builder
		_ = p.Dump(&dump)
		t.Errorf("the waiter has not run:\n%s", &dump)
	}
	over.Store(true)
	close(freed)
	require.NoError(t, g.Wait(nil))
}

func TestLobbyOfAStuckProcessorIsWokenByABusyOne(t *testing.T) {
	for _, each := range []int{1, 4} {
		t.Run(fmt.Sprint(each, " contexts"), func(t *testing.T) {
			var gate contexts.Word
			strand(t, each, 0, &gate, func(th *contexts.Thread, over *atomic.Bool) {
				for gate.Store(th, 1); !over.Load(); th.Yield() {
					time.Sleep(50 * time.Microsecond)
				}
			}, func() {})
		})
	}
}

func oneCPU(t *testing.T) {
	t.Helper()
	testkit.MaxProcs(t, 1)
}

func TestLobbyOfAStuckProcessorGoesToAParkedOne(t *testing.T) {
	oneCPU(t)
	for _, each := range []int{1, 4} {
		t.Run(fmt.Sprint(each, " contexts"), func(t *testing.T) {
			var gate contexts.Word
			strand(t, each, 0, &gate, func(*contexts.Thread, *atomic.Bool) {}, func() { gate.Store(nil, 1) })
		})
	}
}

func TestThreadWokenBehindAStuckProcessorGoesToOneThatIsNeverIdle(t *testing.T) {
	var gate contexts.Word
	strand(t, 2, 0, &gate, func(th *contexts.Thread, over *atomic.Bool) {
		for !over.Load() {
			th.Yield()
		}
	}, func() { gate.Store(nil, 1) })
}

// Short turns before the long one have the processor say that no thief need be woken.
func TestThreadWokenBehindAStuckProcessorWithFineTurns(t *testing.T) {
	var gate contexts.Word
	strand(t, 1, 1000, &gate, func(*contexts.Thread, *atomic.Bool) {}, func() { gate.Store(nil, 1) })
}

// The spinner has its processor's only context, and sees no work that wants it.
func TestWorkOfAStuckProcessorGoesToOneThatSpins(t *testing.T) {
	p := testkit.Pool(t, contexts.Config{Processors: 2, Contexts: 1, Wait: waitalg.Always(waitalg.Spin)})
	var (
		gate            contexts.Word
		waiting, passed atomic.Bool
	)
	freed := make(chan struct{})
	defer close(freed)
	g := p.NewGroup(background)
	g.Go(func(th *contexts.Thread) error {
		th.GoOn(1, func(th *contexts.Thread) error {
			waiting.Store(true)
			defer passed.Store(true)
			return testkit.Await(th, &gate, 1)
		})
		th.GoOn(0, func(th *contexts.Thread) error {
			testkit.Eventually(t, "processor 1 spins", waiting.Load)
			th.Go(func(th *contexts.Thread) error { gate.Store(th, 1); return nil })
			<-freed
			return nil
		})
		return nil
	})
	testkit.Eventually(t, "the waiter has passed", passed.Load)
	freed <- struct{}{}
	require.NoError(t, g.Wait(nil))
}
