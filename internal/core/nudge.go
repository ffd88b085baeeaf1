package core

// A thread that computes by forking and joining can have one turn for as long as it likes.
// Taking its processor over would leave more threads running than there are CPUs. So it
// listens for a nudge at calls that may wait anyway, and gives up its turn itself.
const (
	deaf = iota // it has come to no such call
	listening
	nudged
)

// A Relenter is an [Executor] that nudges.
type Relenter interface {
	// Relent is Yield, but the thread keeps its context.
	Relent()
}

// Nudge asks b's thread to relent. It reports false if that is not listening, or has not
// heeded the last nudge.
func (b *Body) Nudge() bool { return b.nudge.CompareAndSwap(listening, nudged) }

// Heed relents if t, which is not a guest, has been nudged.
func (t *Thread) Heed() {
	if t.body.nudge.Load() != listening {
		t.heed()
	}
}

func (t *Thread) heed() {
	if t.body.nudge.Swap(listening) != nudged {
		return
	}
	if r, ok := t.Executor().(Relenter); ok {
		r.Relent()
	}
}
