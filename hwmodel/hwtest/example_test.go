package hwtest_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/hwmodel/hwtest"
	"github.com/sparcle/sparcle/locks"
)

// account is the code under test.
type account struct {
	mu      locks.Mutex
	balance contexts.Var[int]
}

func (a *account) deposit(t *contexts.Thread, amount int) {
	a.mu.Lock(t)
	defer a.mu.Unlock(t)
	a.balance.Store(t, a.balance.Load(t)+amount)
}

func TestDeposits(t *testing.T) {
	hwtest.Explore(t, func(t testing.TB, th *contexts.Thread) {
		var a account
		g := th.NewGroup()
		for range 3 {
			g.Go(func(th *contexts.Thread) error {
				a.deposit(th, 10)
				return nil
			})
		}
		if err := g.Wait(th); err != nil {
			t.Fatal(err)
		}
		if got := a.balance.Load(th); got != 30 {
			t.Fatalf("balance is %d", got)
		}
	})
}

// A test passes its own t, as TestDeposits does. An example has none, so this one borrows
// the testing.TB of a benchmark.
func ExampleExploreWith() {
	var result hwmodel.Result
	balances := make(map[int]bool)
	testing.Benchmark(func(b *testing.B) {
		result = hwtest.ExploreWith(b, hwmodel.Search{Strategy: hwmodel.Exhaustive}, func(t testing.TB, th *contexts.Thread) {
			var a account
			g := th.NewGroup()
			for _, amount := range []int{10, 20} {
				g.Go(func(th *contexts.Thread) error {
					a.deposit(th, amount)
					return nil
				})
			}
			if err := g.Wait(th); err != nil {
				t.Fatal(err)
			}
			balances[a.balance.Load(th)] = true
		})
		b.SkipNow() // once is enough: nothing is being timed
	})
	fmt.Println("every schedule was tried:", result.Complete)
	fmt.Println("final balances:", slices.Sorted(maps.Keys(balances)))
	// Output:
	// every schedule was tried: true
	// final balances: [30]
}
