package conformance_test

import (
	"cmp"
	"runtime"
	"testing"
	"time"
	"weak"

	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/contexts/vms/sendrecv"
	"github.com/sparcle/sparcle/futures"
	"github.com/sparcle/sparcle/internal/testkit"
)

type payload = *[1024]byte

func TestAPayloadIsCollectedWhileItsCarrierIsKept(t *testing.T) {
	p := testkit.Pool(t, contexts.Config{Processors: 2})
	// Each case returns what the user is taken to keep.
	for name, use := range map[string]func(thread, payload) (any, error){
		"in the queue of a group at its limit": func(th thread, v payload) (any, error) {
			var gate contexts.Word
			g := th.NewGroup()
			g.SetLimit(1)
			g.Go(func(th thread) error { return testkit.Await(th, &gate, 1) })
			g.Go(func(thread) error { v[0]++; return nil })
			gate.Store(th, 1)
			return g, g.Wait(th)
		},
		"in the queue of one processor": func(th thread, v payload) (any, error) {
			th.GoOn(1, func(thread) error { v[0]++; return nil })
			return nil, nil
		},
		"in Blocking": func(th thread, v payload) (any, error) {
			th.Blocking(func() { v[0]++ })
			return nil, nil
		},
		"in a loop": func(th thread, v payload) (any, error) {
			return nil, errOf(futures.Map(th, []payload{v, v, v}, func(th thread, v payload) (payload, error) {
				return v, th.Sleep(time.Microsecond) // so that the others are taken away
			}))
		},
		"through an exchange": func(th thread, v payload) (any, error) {
			x, g := sendrecv.New[payload](nil), th.NewGroup()
			g.Go(func(th thread) error { return x.Send(th, 0, 1, v) })
			return x, cmp.Or(errOf(x.Recv(th, 0, 1)), g.Wait(th))
		},
		"withdrawn from an exchange": func(th thread, v payload) (any, error) {
			x := sendrecv.New[payload](nil)
			return x, errOf(testkit.Impatiently(th, func(th thread) error { return x.Send(th, 0, 1, v) }))
		},
	} {
		t.Run(name, func(t *testing.T) {
			var (
				w    weak.Pointer[[1024]byte]
				kept any
			)
			require.NoError(t, p.Run(t.Context(), func(th thread) (err error) {
				v := new([1024]byte)
				w = weak.Make(v)
				kept, err = use(th, v)
				return err
			}))
			testkit.Collected(t, func() bool { return w.Value() == nil })
			runtime.KeepAlive(kept)
		})
	}
}
