package speed

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/sparcle/sparcle/contexts"
)

// churn is computation that cannot be overlapped or left out.
//
//go:noinline
func churn(x uint64, steps int) uint64 {
	for range steps {
		x = x*6364136223846793005 + 1
	}
	return x
}

var stepTime = sync.OnceValue(func() float64 {
	const steps = 1 << 18
	least := math.Inf(1)
	for i, x := 0, uint64(1); i < 200; i++ {
		start := time.Now()
		x = churn(x, steps)
		least = min(least, float64(time.Since(start))/steps)
	}
	return max(least, 0.01)
})

// stepsFor returns how many steps of churn take d.
func stepsFor(d time.Duration) int { return int(math.Round(float64(d) / stepTime())) }

// onGoroutines calls fn(nil, 0) to fn(nil, n-1), each on a goroutine.
func onGoroutines(_ *contexts.Pool, n int, fn func(*contexts.Thread, int) error) error {
	errs := make([]error, n)
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { errs[i] = fn(nil, i) })
	}
	wg.Wait()
	return errors.Join(errs...)
}

// onThreads is onGoroutines with threads of a pool, which places them as it likes.
func onThreads(pool *contexts.Pool, n int, fn func(*contexts.Thread, int) error) error {
	return pool.Run(context.Background(), func(t *contexts.Thread) error {
		for i := range n {
			t.Go(func(t *contexts.Thread) error { return fn(t, i) })
		}
		return nil
	})
}

// A crowd is some callers of one kind.
type crowd struct {
	n    int
	pool bool
}

func (c crowd) String() string {
	if c.pool {
		return fmt.Sprintf("%d-threads", c.n)
	}
	return fmt.Sprintf("%d-goroutines", c.n)
}

func (c crowd) run(pool *contexts.Pool, fn func(*contexts.Thread, int) error) error {
	if c.pool {
		return onThreads(pool, c.n, fn)
	}
	return onGoroutines(pool, c.n, fn)
}

// part returns caller i's share of ops.
func (c crowd) part(ops, i int) int { return (ops + i) / c.n }
