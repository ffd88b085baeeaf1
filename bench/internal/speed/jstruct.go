package speed

import (
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/jstruct"
)

// A producer fills cells in order while a consumer adds them up. Making the
// cells is part of the work.
func jRows() []Row {
	rivals := []Rival{{"a channel for each cell", channelCells}}
	return []Row{
		{Name: "JCell", Ops: 1 << 18, Target: 4, Ours: onPool(jCells), Rivals: rivals},
		{Name: "JRange", Ops: 1 << 18, Target: 20, Ours: onPool(jRanges), Rivals: rivals},
	}
}

func triangle(n int) int64 { return int64(n) * int64(n-1) / 2 }

func jCells(t *contexts.Thread, ops int) error {
	j := jstruct.NewJ[int64](ops)
	t.GoOn((t.Processor()+1)%t.Processors(), func(t *contexts.Thread) error {
		for i := range ops {
			if err := j.Write(t, i, int64(i)); err != nil {
				return err
			}
		}
		return nil
	})
	var sum int64
	for i := range ops {
		v, err := j.Read(t, i)
		if err != nil {
			return err
		}
		sum += v
	}
	return check(sum, triangle(ops))
}

func jRanges(t *contexts.Thread, ops int) error {
	const block = 256
	j := jstruct.NewJ[int64](ops)
	t.GoOn((t.Processor()+1)%t.Processors(), func(t *contexts.Thread) error {
		var buf [block]int64
		for start := 0; start < ops; start += block {
			values := buf[:min(block, ops-start)]
			for i := range values {
				values[i] = int64(start + i)
			}
			if err := j.WriteRange(t, start, values); err != nil {
				return err
			}
		}
		return nil
	})
	var (
		buf [block]int64
		sum int64
	)
	for start := 0; start < ops; start += block {
		values := buf[:min(block, ops-start)]
		if err := j.ReadRange(t, start, values); err != nil {
			return err
		}
		for _, v := range values {
			sum += v
		}
	}
	return check(sum, triangle(ops))
}

func channelCells(ops int) error {
	cells := make([]chan int64, ops)
	for i := range cells {
		cells[i] = make(chan int64, 1)
	}
	go func() {
		for i, c := range cells {
			c <- int64(i)
		}
	}()
	var sum int64
	for _, c := range cells {
		sum += <-c
	}
	return check(sum, triangle(ops))
}
