package pool

import (
	"runtime"
	"sync/atomic"
	"time"

	"golang.org/x/sys/cpu"

	"github.com/sparcle/sparcle/internal/fiber"
	"github.com/sparcle/sparcle/internal/spin"
	"github.com/sparcle/sparcle/internal/topology"
)

// A pin ties a processor to a CPU. Its one dispatcher is locked to an OS thread,
// and the runtime ends the process if a fiber that was made on that thread is
// switched to on another. So:
//
//   - every thread is bound from its start, and only jobs are stolen;
//   - the processor has a registry of its own, and retires its carriers itself;
//   - there is no takeover, which would need a second OS thread.
type pin struct {
	cpu      int
	neighbor int // the nearest processor

	_       cpu.CacheLinePad
	threads atomic.Int64 // that have started here and not ended
	dealt   int          // how far on is the processor that deal last considered
	_       cpu.CacheLinePad
}

// startPinned starts the processors on the given CPUs.
func (p *Pool) startPinned(cpus []int) (*Pool, error) {
	neighbors := topology.System(cpus).Neighbors(cpus)
	for id, proc := range p.processors {
		proc.pin = &pin{cpu: cpus[id], neighbor: neighbors[id]}
		proc.carriers, proc.dispatcher = new(registry), new(fiber.Fiber)
		p.registries = append(p.registries, proc.carriers)
	}
	p.watchdog.start(p, (*watchdog).runPinned)
	for _, proc := range p.processors {
		p.goroutines.Add(1)
		if err := topology.Go(proc.pin.cpu, proc.dispatchPinned, p.goroutines.Done); err != nil {
			_ = p.Close() // nothing has run
			return nil, err
		}
	}
	return p, nil
}

func (p *processor) dispatchPinned() {
	p.dispatch(p.dispatcher)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.carriers.reapAll()
}

// Neighbor implements [core.Placed].
func (c *carrier) Neighbor() int {
	p := c.proc
	if p.pin != nil {
		return p.pin.neighbor
	}
	return (p.id + 1) % len(p.pool.processors)
}

// deal queues a job that p was about to start on a processor that has fewer threads
// and nothing to run, and reports whether it did. Otherwise p would start a whole team
// of threads that wait for each other before another had woken, and keep them for good.
//
// The job is not bound there: it may be stolen if that processor turns to something else.
func (p *processor) deal(it item) bool {
	all := p.pool.processors
	if len(all) == 1 || p.pin.threads.Load() == 0 {
		return false
	}
	p.pin.dealt = p.pin.dealt%(len(all)-1) + 1
	v := all[(p.id+p.pin.dealt)%len(all)]
	if !p.defersTo(v) {
		return false
	}
	v.queues.push(newFree, it)
	p.pool.idlers.Wake(nil, v.id)
	p.pool.idlers.Notify(nil)
	return true
}

// defersTo reports whether v, of the same pinned pool, should start a job rather than p.
func (p *processor) defersTo(v *processor) bool {
	return v.turn.Load()&busy == 0 && v.pin.threads.Load() < p.pin.threads.Load() && !p.pool.crowded()
}

// crowded reports whether a processor that polls may be keeping another from running.
func (p *Pool) crowded() bool { return !spin.Useful() || len(p.processors) > spin.CPUs() }

// countThread follows the start, or with -1 the end, of a thread.
func (p *processor) countThread(n int64) {
	if p.pin != nil {
		p.pin.threads.Add(n)
	}
}

// tidy retires some of the doomed carriers of a pinned processor, and reports
// whether there were any. The caller runs on p and holds its lock.
func (p *processor) tidy() bool {
	_, doomed := p.carriers.state()
	if doomed {
		p.carriers.reap(reapBatch)
	}
	return doomed
}

// offerCPU lets other goroutines run. For a locked goroutine that means waking
// another OS thread and sleeping until it has been through Go's scheduler, a
// hundred times the usual cost. So a pinned processor does it once in a time slice,
// unless it knows of someone who needs it.
func (p *processor) offerCPU() {
	woke := p.wokeGuest.Load() && p.wokeGuest.Swap(false)
	if p.pin == nil {
		runtime.Gosched()
		return
	}
	if woke || p.pool.crowded() || spin.Now()-p.yieldedAt >= timeSlice {
		runtime.Gosched()
		p.yieldedAt = spin.Now() // needs no lock, since p has one OS thread
	}
}

// runPinned is all that the watchdog of a pinned pool does: it dooms the carriers
// that are not needed, and sees that their processors come to retire them.
func (w *watchdog) runPinned() {
	defer close(w.done)
	timer := time.NewTimer(sweepInterval)
	defer timer.Stop()
	for {
		select {
		case <-w.bell:
			timer.Reset(sweepInterval)
		case <-timer.C:
			spin.Refresh()
			for _, p := range w.pool.processors {
				p.carriers.sweep()
				if _, doomed := p.carriers.state(); doomed {
					w.pool.idlers.Wake(nil, p.id)
				}
			}
			if !w.doze() || w.pool.hasSurplus() {
				w.asleep.Store(false) // or each bell would put the sweep off
				timer.Reset(sweepInterval)
			}
		case <-w.quit:
			w.pool.goroutines.Wait()
			return
		}
	}
}

func (p *Pool) hasSurplus() bool {
	for _, r := range p.registries {
		if surplus, doomed := r.state(); surplus || doomed {
			return true
		}
	}
	return false
}
