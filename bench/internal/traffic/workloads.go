package traffic

import (
	"cmp"
	"fmt"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel/beehive"
	"github.com/sparcle/sparcle/locks"
)

// Cycles of computation, the same under both systems.
const (
	between = 50 // after each update
	inside  = 20 // while the lock is held
)

// recordWords is the length of the record under the lock: a line of the default machine.
const recordWords = 2

// rounds has a thread on each processor call update so many times, and then finish if that
// is not nil. The caller is the one on processor 0, so that no policy has it wait there in
// another's way.
func rounds(t *contexts.Thread, size int, update func(t *contexts.Thread, p int) error, finish func(t *contexts.Thread, p int)) error {
	work := func(t *contexts.Thread) error {
		ctx, p := t.Context(), t.Processor()
		for range size {
			if err := cmp.Or(ctx.Err(), update(t, p)); err != nil {
				return err
			}
			t.Work(between)
		}
		if finish != nil {
			finish(t, p)
		}
		return nil
	}
	g := t.NewGroup()
	if t.Processors() > 1 {
		g.Go(func(t *contexts.Thread) error { // a group has no GoOn of its own
			for p := 1; p < t.Processors(); p++ {
				t.GoOn(p, work)
			}
			return nil
		})
	}
	return cmp.Or(work(t), g.Wait(t))
}

// check requires that each of the first n words is want.
func check(t *contexts.Thread, load func(*contexts.Thread, int) int64, n int, want int64) error {
	for i := range n {
		if got := load(t, i); got != want {
			return fmt.Errorf("word %d is %d, not %d", i, got, want)
		}
	}
	return nil
}

func countInDirectory(t *contexts.Thread, size int) error {
	counts := contexts.NewArray[int64](t.Processors(), contexts.Chunked)
	err := rounds(t, size, func(t *contexts.Thread, p int) error {
		counts.Store(t, p, counts.Load(t, p)+1)
		return nil
	}, nil)
	if err != nil {
		return err
	}
	return check(t, counts.Load, counts.Len(), int64(size))
}

// countInBeehive has the primitives that marking gives a private word whose last value is
// shared.
func countInBeehive(t *contexts.Thread, size int) error {
	m, err := beehive.New(t, beehive.Config{})
	if err != nil {
		return err
	}
	counts := m.NewArray(t, t.Processors(), contexts.Chunked)
	err = rounds(t, size, func(t *contexts.Thread, p int) error {
		counts.Write(t, p, counts.Read(t, p)+1)
		return nil
	}, func(t *contexts.Thread, p int) {
		counts.WriteGlobal(t, p, counts.Read(t, p))
		m.FlushBuffer(t)
	})
	if err != nil {
		return err
	}
	return check(t, counts.ReadGlobal, counts.Len(), int64(size))
}

func lockInDirectory(t *contexts.Thread, size int) error {
	var lock locks.MCS
	record := contexts.NewArray[int64](recordWords, contexts.OnProcessor(0))
	err := rounds(t, size, func(t *contexts.Thread, _ int) error {
		lock.Lock(t)
		defer lock.Unlock(t)
		for i := range recordWords {
			record.Store(t, i, record.Load(t, i)+1)
		}
		t.Work(inside)
		return nil
	}, nil)
	if err != nil {
		return err
	}
	return check(t, record.Load, recordWords, int64(size)*int64(t.Processors()))
}

func lockInBeehive(t *contexts.Thread, size int) error {
	m, err := beehive.New(t, beehive.Config{})
	if err != nil {
		return err
	}
	if m.LineWords() < recordWords {
		return fmt.Errorf("the record must fit in a line; use lines of %d bytes or more", 8*recordWords)
	}
	record := m.NewArray(t, recordWords, contexts.OnProcessor(0))
	err = rounds(t, size, func(t *contexts.Thread, _ int) error {
		if err := record.WriteLock(t, 0); err != nil {
			return err
		}
		defer record.Unlock(t, 0)
		for i := range recordWords {
			record.Write(t, i, record.Read(t, i)+1)
		}
		t.Work(inside)
		return nil
	}, nil)
	if err != nil {
		return err
	}
	return check(t, record.ReadGlobal, recordWords, int64(size)*int64(t.Processors()))
}
