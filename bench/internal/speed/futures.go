package speed

import (
	"sync"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/futures"
)

// Fibonacci with a fork at every call; an operation is a fork.
func futureRows() []Row {
	const forks = 121_392 // in fib(25)
	ours := func(fib func(*contexts.Thread, int) (int, error)) func(*contexts.Pool, int) error {
		return onPool(func(t *contexts.Thread, ops int) error {
			n, want := fibWithForks(ops)
			got, err := fib(t, n)
			if err != nil {
				return err
			}
			return check(got, want)
		})
	}
	return []Row{
		{Name: "Future", Ops: forks, Target: 12, Ours: ours(futureFib), Rivals: fibRivals},
		{Name: "Join", Ops: forks, Target: 50, Ours: ours(joinFib), Rivals: fibRivals},
	}
}

var fibRivals = []Rival{{"goroutine and WaitGroup", func(ops int) error {
	n, want := fibWithForks(ops)
	return check(goroutineFib(n), want)
}}}

// fibWithForks returns the least n for which fib(n) forks that often, and fib(n).
func fibWithForks(forks int) (n, fib int) {
	for next := 1; next-1 < forks; n++ {
		fib, next = next, fib+next
	}
	return n, fib
}

func futureFib(t *contexts.Thread, n int) (int, error) {
	if n < 2 {
		return n, nil
	}
	f := futures.Go(t, func(t *contexts.Thread) (int, error) { return futureFib(t, n-1) })
	y, err := futureFib(t, n-2)
	if err != nil {
		return 0, err
	}
	x, err := f.Get(t)
	return x + y, err
}

func joinFib(t *contexts.Thread, n int) (int, error) {
	if n < 2 {
		return n, nil
	}
	x, y, err := futures.Join(t, joinFib, n-1, n-2)
	return x + y, err
}

func goroutineFib(n int) int {
	if n < 2 {
		return n
	}
	var (
		x  int
		wg sync.WaitGroup
	)
	wg.Add(1)
	go func() {
		x = goroutineFib(n - 1)
		wg.Done()
	}()
	y := goroutineFib(n - 2)
	wg.Wait()
	return x + y
}
