package speed

import (
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/jstruct"
)

// Two threads pass a number back and forth, each adding one.
func handOverRows() []Row {
	rivals := []Rival{{"unbuffered channel", channelPingPong}}
	return []Row{
		{Name: "HandOver", Ops: 200_000, Target: 2, Processors: 1, Ours: onPool(wordPingPong), Rivals: rivals},
		{Name: "HandOver/unplaced", Ops: 200_000, Ours: onPool(wordPingPong), Rivals: rivals},
		{Name: "HandOver/Cell", Ops: 200_000, Processors: 1, Ours: onPool(cellPingPong), Rivals: rivals},
	}
}

func wordPingPong(t *contexts.Thread, ops int) error {
	var ping, pong contexts.Word
	t.Go(func(t *contexts.Thread) (err error) {
		var v uint64
		for range ops / 2 {
			if v, err = ping.Wait(t, v); err != nil {
				return err
			}
			pong.Store(t, v+1)
		}
		return nil
	})
	var (
		v   uint64
		err error
	)
	for range ops / 2 {
		ping.Store(t, v+1)
		if v, err = pong.Wait(t, v); err != nil {
			return err
		}
	}
	return check(int(v), ops/2*2)
}

func cellPingPong(t *contexts.Thread, ops int) error {
	var ping, pong jstruct.Cell[int]
	t.Go(func(t *contexts.Thread) error {
		for range ops / 2 {
			v, err := ping.Take(t)
			if err != nil {
				return err
			}
			if err := pong.Write(t, v+1); err != nil {
				return err
			}
		}
		return nil
	})
	v := 0
	for range ops / 2 {
		err := ping.Write(t, v+1)
		if err != nil {
			return err
		}
		if v, err = pong.Take(t); err != nil {
			return err
		}
	}
	return check(v, ops/2*2)
}

func channelPingPong(ops int) error {
	ping, pong := make(chan int), make(chan int)
	defer close(ping)
	go func() {
		for v := range ping {
			pong <- v + 1
		}
	}()
	v := 0
	for range ops / 2 {
		ping <- v + 1
		v = <-pong
	}
	return check(v, ops/2*2)
}
