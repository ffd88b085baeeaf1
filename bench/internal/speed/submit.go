package speed

import (
	"context"
	"runtime"
	"sync"

	"github.com/alitto/pond/v2"
	"github.com/panjf2000/ants/v2"
	"golang.org/x/sync/errgroup"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/futures"
)

// One outside goroutine starts empty tasks, and then waits for them all.
func submitRows() []Row {
	rivals := []Rival{{"go", submitGo}, {"errgroup", submitErrgroup}, {"ants", submitAnts}, {"pond", submitPond}}
	return []Row{
		{Name: "Submit", Ops: 100_000, Target: 2, Ours: submitGroup, Rivals: rivals},
		{Name: "Submit/future", Ops: 100_000, Ours: submitFutures, Rivals: []Rival{{"goroutine and channel", submitChannels}}},
	}
}

func submitGroup(pool *contexts.Pool, ops int) error {
	g := pool.NewGroup(context.Background())
	for range ops {
		g.Go(func(*contexts.Thread) error { return nil })
	}
	return g.Wait(nil)
}

func submitGo(ops int) error {
	var wg sync.WaitGroup
	done := wg.Done
	wg.Add(ops)
	for range ops {
		go done()
	}
	wg.Wait()
	return nil
}

func submitErrgroup(ops int) error {
	var g errgroup.Group
	for range ops {
		g.Go(func() error { return nil })
	}
	return g.Wait()
}

// submitAnts has no bound on workers: with one, the submitter keeps blocking and
// ants is slower.
func submitAnts(ops int) error {
	pool, err := ants.NewPool(-1)
	if err != nil {
		return err
	}
	defer pool.Release()
	var wg sync.WaitGroup
	done := wg.Done
	wg.Add(ops)
	for range ops {
		if err := pool.Submit(done); err != nil {
			return err
		}
	}
	wg.Wait()
	return nil
}

func submitPond(ops int) error {
	pool := pond.NewPool(runtime.GOMAXPROCS(0))
	defer pool.StopAndWait()
	for range ops {
		if err := pool.Go(func() {}); err != nil {
			return err
		}
	}
	return nil
}

func submitFutures(pool *contexts.Pool, ops int) error {
	results := make([]*futures.Future[int], ops)
	for i := range results {
		results[i] = futures.Submit(context.Background(), pool, func(*contexts.Thread) (int, error) { return 1, nil })
	}
	sum := 0
	for _, f := range results {
		v, err := f.Get(nil)
		if err != nil {
			return err
		}
		sum += v
	}
	return check(sum, ops)
}

func submitChannels(ops int) error {
	results := make([]chan int, ops)
	for i := range results {
		c := make(chan int, 1)
		results[i] = c
		go func() { c <- 1 }()
	}
	sum := 0
	for _, c := range results {
		sum += <-c
	}
	return check(sum, ops)
}
