package sendrecv_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/contexts/vms/sendrecv"
)

// Party 0 gives each worker a number, and takes the results in whatever order they come.
func Example() {
	pool, err := contexts.NewPool(contexts.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer pool.Close()

	const workers, result = 3, 0
	x, sum := sendrecv.New[int](nil), 0
	err = pool.Run(context.Background(), func(t *contexts.Thread) error {
		for w := 1; w <= workers; w++ {
			t.Go(func(t *contexts.Thread) error {
				n, err := x.Recv(t, 0, w)
				if err != nil {
					return err
				}
				return x.SendOfType(t, w, 0, result, n*n)
			})
			if err := x.Send(t, 0, w, 10*w); err != nil {
				return err
			}
		}
		for range workers {
			square, err := x.RecvOfType(t, 0, result)
			if err != nil {
				return err
			}
			sum += square
		}
		return nil
	})
	fmt.Println(sum, err)
	// Output: 1400 <nil>
}
