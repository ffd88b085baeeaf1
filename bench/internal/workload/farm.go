package workload

import (
	"context"
	"fmt"
	"slices"

	"github.com/sparcle/sparcle/contexts"
)

func farmWorkload() Workload          { return Farm(StreamOptions{}) }
func farmDelegatedWorkload() Workload { return Farm(StreamOptions{Delegate: true}) }

// Farm returns an ordered farm. One thread reads a stream of video frames and deals them
// out in turn, the workers filter them in place and send them to the screen, and one thread
// shows them in order. So each frame is copied twice, by the rivals too.
func Farm(o StreamOptions) Workload {
	about := "an ordered farm that filters a stream of frames"
	if o.Delegate {
		about += ", with communicators"
	}
	return Workload{
		Name: o.name("farm"), About: about,
		Unit: "pixels in a frame", Simulated: 256, Fine: 1024, Coarse: 16384, Least: 1, Most: 1 << 16,
		prepare: func(s Setup) (*Program, error) { return prepareFarm(s, o), nil },
	}
}

const (
	farmScenes = 8 // the stream repeats after so many frames
	// A channel has room for about so many pixels, and from 2 to 16 frames.
	farmBacklog = 1 << 14

	farmThreshold      = 1 << 13
	farmCyclesPerPixel = 24 // 5 to unpack, 8 for the spread, 9 to choose the grey, 2 for the loop
)

// A farm is the memory of the workload.
type farm struct {
	pixels, frames, workers, asynchrony int

	source  *contexts.Array[uint32]
	targets []*contexts.Array[uint32] // for each worker
	screen  *contexts.Array[uint32]   // the whole stream
	shown   uint64                    // a digest of each frame's last pixel, in order
}

// variables returns how many frames a worker has room for. While the dealer fills one, the
// channel may be full, the worker has one, and a communicator as many as the channel.
func (f *farm) variables(delegating bool) int {
	if delegating {
		return 2*f.asynchrony + 2
	}
	return f.asynchrony + 2
}

// farmFilter turns the pixels whose colours are far apart to grey.
func farmFilter(frame []uint32) {
	for i, p := range frame {
		r, g, b := int32(p&0xff), int32(p>>8&0xff), int32(p>>16&0xff)
		grey := uint32(r+g+b) / 3 * 0x010101
		if (r-g)*(r-g)+(r-b)*(r-b)+(g-b)*(g-b) > farmThreshold {
			p = grey
		}
		frame[i] = p
	}
}

// read is the copy of frame i to a variable.
func (f *farm) read(i int, to *contexts.Array[uint32], variable int) streamPiece[uint32] {
	return streamPiece[uint32]{from: f.source, lo: i % farmScenes * f.pixels, to: to, at: variable * f.pixels, n: f.pixels}
}

// filter works on frame i where it is, and returns its copy to the screen.
func (f *farm) filter(t *contexts.Thread, i int, in *contexts.Array[uint32], at int) streamPiece[uint32] {
	farmFilter(in.Edit(t, at, at+f.pixels))
	t.Work(farmCyclesPerPixel * f.pixels)
	return streamPiece[uint32]{from: in, lo: at, to: f.screen, at: i * f.pixels, n: f.pixels}
}

func farmDigest(digest uint64, pixel uint32) uint64 { return digest*1_000_003 + uint64(pixel) + 1 }

// show returns the digest after the frame at some place on the screen.
func (f *farm) show(t *contexts.Thread, digest uint64, at int) uint64 {
	return farmDigest(digest, f.screen.Load(t, at+f.pixels-1))
}

func (f *farm) threads(t *contexts.Thread, o *StreamOptions) {
	in, out := make([]streamLink[uint32], f.workers), make([]streamLink[uint32], f.workers)
	for w := range in {
		in[w], out[w] = newStreamLink[uint32]("frames", f.asynchrony), newStreamLink[uint32]("results", f.asynchrony)
	}
	o.start(t, streamDealer, -1, func(t *contexts.Thread) (err error) {
		for i := 0; i < f.frames && err == nil; i++ {
			err = in[i%f.workers].Send(t, f.read(i, f.targets[i%f.workers], i/f.workers%f.variables(o.Delegate)))
		}
		return err
	})
	for w := range f.workers {
		o.start(t, streamWorkers+w, -1, func(t *contexts.Thread) error {
			return o.work(t, f.asynchrony, func(worker streamWorker) error {
				results := newStreamOutlet(worker, out[w], f.asynchrony)
				for i := w; i < f.frames; i += f.workers {
					at, err := in[w].Recv(t)
					if err != nil {
						return err
					}
					if err := results.send(t, f.filter(t, i, f.targets[w], at)); err != nil {
						return err
					}
				}
				return nil
			})
		})
	}
	o.start(t, streamCollector, -1, func(t *contexts.Thread) error {
		var digest uint64
		for i := range f.frames {
			at, err := out[i%f.workers].Recv(t)
			if err != nil {
				return err
			}
			digest = f.show(t, digest, at)
		}
		f.shown = digest
		return nil
	})
}

// inTurn is the same farm of n goroutines.
func (f *farm) inTurn(n int) {
	in, out := make([]chan int, n), make([]chan int, n)
	for w := range n {
		in[w], out[w] = make(chan int, f.asynchrony), make(chan int, f.asynchrony)
		go func() {
			for i := w; i < f.frames; i += n {
				result := f.filter(nil, i, f.targets[w], <-in[w])
				result.copy(nil)
				out[w] <- result.at
			}
		}()
	}
	go func() {
		for i := range f.frames {
			frame := f.read(i, f.targets[i%n], i/n%f.variables(false))
			frame.copy(nil)
			in[i%n] <- frame.at
		}
	}()
	var digest uint64
	for i := range f.frames {
		digest = f.show(nil, digest, <-out[i%n])
	}
	f.shown = digest
}

// onDemand has n goroutines take frames from one channel. A second has them in order, for
// the collector to wait for each and recycle its variable.
func (f *farm) onDemand(n int) {
	type job struct {
		frame, worker, variable int
		done                    chan int
	}
	most := n * f.variables(false)
	free, work, order := make(chan *job, most), make(chan *job, most), make(chan *job, most)
	for k := range most {
		free <- &job{worker: k % n, variable: k / n, done: make(chan int, 1)}
	}
	for range n {
		go func() {
			for j := range work {
				result := f.filter(nil, j.frame, f.targets[j.worker], j.variable*f.pixels)
				result.copy(nil)
				j.done <- result.at
			}
		}()
	}
	go func() {
		defer close(order)
		defer close(work)
		for i := range f.frames {
			j := <-free
			j.frame = i
			f.read(i, f.targets[j.worker], j.variable).copy(nil)
			work <- j
			order <- j
		}
	}()
	var digest uint64
	for j := range order {
		digest = f.show(nil, digest, <-j.done)
		free <- j
	}
	f.shown = digest
}

func prepareFarm(s Setup, o StreamOptions) *Program {
	f := &farm{pixels: s.Size, frames: streamLength(s.Size/8*(s.Size/64), 1<<23/s.Size, 40)}
	f.workers, f.asynchrony = min(s.Threads, f.frames), min(max(farmBacklog/f.pixels, 2), 16)
	f.source = contexts.NewArray[uint32](farmScenes*f.pixels, contexts.FirstTouch)
	f.screen = contexts.NewArray[uint32](f.frames*f.pixels, contexts.FirstTouch)
	f.source.SetName("source")
	f.screen.SetName("screen")
	for range f.workers {
		f.targets = append(f.targets, contexts.NewArray[uint32](f.variables(o.Delegate)*f.pixels, contexts.FirstTouch))
	}
	for i := range f.source.Len() {
		f.source.Store(nil, i, uint32(scramble(i))&0xffffff)
	}

	want := slices.Clone(f.source.View(nil, 0, f.source.Len()))
	farmFilter(want)
	scene := func(i int) []uint32 { return want[i%farmScenes*f.pixels:][:f.pixels] }
	var digest uint64
	for i := range f.frames {
		digest = farmDigest(digest, scene(i)[f.pixels-1])
	}
	rivals := func(how string, run func(int)) []Rival {
		return rivalsOfBothSizes(how, f.workers, func(n int) func() error {
			return func() error {
				run(n)
				return nil
			}
		})
	}
	return &Program{
		Run: func(ctx context.Context, r contexts.Runner) error {
			return r.Run(ctx, func(t *contexts.Thread) error {
				f.threads(t, &o)
				return nil
			})
		},
		Rivals: slices.Concat(rivals("channels in turn", f.inTurn), rivals("one work queue", f.onDemand)),
		Check: func() error {
			screen, shown := f.screen.Edit(nil, 0, f.screen.Len()), f.shown
			defer clear(screen)
			f.shown = 0
			for i := range f.frames {
				if !slices.Equal(screen[i*f.pixels:][:f.pixels], scene(i)) {
					return fmt.Errorf("frame %d differs from the sequential one", i)
				}
			}
			if shown != digest {
				return fmt.Errorf("the frames were shown out of order: their digest is %#x, not %#x", shown, digest)
			}
			return nil
		},
	}
}
