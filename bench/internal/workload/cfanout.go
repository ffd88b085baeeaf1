package workload

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/fanin"
	"github.com/sparcle/sparcle/internal/sparse"
	"github.com/sparcle/sparcle/jstruct"
)

func cfanOutWorkload() Workload {
	const (
		about     = "sparse Cholesky: each finished column is sent to the threads that need it"
		tolerance = 1e-9 // updates come in any order
	)
	return choleskyWorkload("cfan-out", about, tolerance, func(plan *sparse.Plan, f *sparse.Factor, threads int) *Program {
		scatter := plan.NewScatter()
		return &Program{
			Run: newFanOut(plan, f, scatter, threads).threads,
			Rivals: rivalsOfBothSizes("channels", threads, func(n int) func() error {
				return newFanOut(plan, f, scatter, n).goroutines
			}),
		}
	})
}

// leastPanels is how many there are at least, for balance. More would mean more parcels.
const leastPanels = 64

// A fanOut deals panels of columns to their owners. When a panel is finished, a parcel goes
// to each owner that needs it, who updates all its own columns from it.
type fanOut struct {
	plan    *sparse.Plan
	factor  *sparse.Factor
	sums    []*sparse.Sum // by column
	owners  []panelOwner
	parcels []parcel
}

type panelOwner struct {
	panels  []*panel
	parcels int // that it will be sent
}

// A panel is the columns from lo up to hi.
type panel struct {
	lo, hi  int
	parcels []int32 // that it makes
	needs   int     // so many other panels
	lacks   int     // of those, in this run
	_       cacheLine
}

// A parcel is the updates from one panel to the columns of one owner.
type parcel struct {
	owner   int
	updates []panelUpdate
}

// A panelUpdate applies the sources of a column from first up to end.
type panelUpdate struct {
	column, first, end int32
	completes          *panel // the column's panel, if this is the parcel's last for it
}

func newFanOut(plan *sparse.Plan, f *sparse.Factor, scatter *sparse.Scatter, owners int) *fanOut {
	o := &fanOut{plan: plan, factor: f, sums: make([]*sparse.Sum, plan.Order()), owners: make([]panelOwner, owners)}
	panelOf := make([]*panel, plan.Order())
	parcelOf := map[*panel]map[int]int{} // by owner
	dealt := 0
	for lo, hi := range fanin.Panels(plan, max(leastPanels, 2*owners)) {
		p, owner := &panel{lo: lo, hi: hi}, dealt%owners
		dealt++
		o.owners[owner].panels, parcelOf[p] = append(o.owners[owner].panels, p), map[int]int{}
		touched := map[int]bool{}
		for j := lo; j < hi; j++ {
			panelOf[j] = p
			sources := plan.Sources(j)
			for first, end := 0, 0; first < len(sources) && int(sources[first]) < lo; first = end {
				from := panelOf[sources[first]]
				for end < len(sources) && int(sources[end]) < from.hi {
					end++
				}
				i, ok := parcelOf[from][owner]
				if !ok {
					i = len(o.parcels)
					parcelOf[from][owner], from.parcels = i, append(from.parcels, int32(i))
					o.parcels = append(o.parcels, parcel{owner: owner})
					o.owners[owner].parcels++
				}
				o.parcels[i].updates = append(o.parcels[i].updates, panelUpdate{column: int32(j), first: int32(first), end: int32(end)})
				touched[i] = true
			}
		}
		p.needs = len(touched)
		for i := range touched {
			updates := o.parcels[i].updates
			updates[len(updates)-1].completes = p
		}
	}
	for _, own := range o.owners {
		var columns []int
		for _, p := range own.panels {
			for j := p.lo; j < p.hi; j++ {
				columns = append(columns, j)
			}
		}
		sums := scatter.NewSums(f, columns)
		for i, j := range columns {
			o.sums[j] = &sums[i]
		}
	}
	return o
}

// work is all that one owner does. Receive returns its nth parcel.
func (o *fanOut) work(t *contexts.Thread, owner int, send func(int32) error, receive func(n int) (int32, error)) error {
	ctx, own := t.Context(), &o.owners[owner]
	for _, p := range own.panels {
		for j := p.lo; j < p.hi; j++ {
			o.sums[j].Begin()
		}
		if p.lacks = p.needs; p.lacks == 0 {
			if err := o.finish(t, p, send); err != nil {
				return err
			}
		}
	}
	for n := range own.parcels {
		i, err := receive(n)
		if err != nil {
			return err
		}
		for _, u := range o.parcels[i].updates {
			if err := ctx.Err(); err != nil { // a read notices only if it has to wait
				return err
			}
			o.update(t, int(u.column), int(u.first), int(u.end))
			if p := u.completes; p != nil {
				if p.lacks--; p.lacks == 0 { // others may be waiting for it, so it comes first
					if err := o.finish(t, p, send); err != nil {
						return err
					}
				}
			}
		}
	}
	return nil
}

func (o *fanOut) update(t *contexts.Thread, j, first, end int) {
	sum := o.sums[j]
	for n, k := range o.plan.Sources(j)[first:end] {
		o.factor.ChargeUpdate(t, k, sum.Update(first+n))
	}
}

// finish computes a panel that lacks nothing from outside, and sends it out.
func (o *fanOut) finish(t *contexts.Thread, p *panel, send func(int32) error) error {
	ctx := t.Context()
	for j := p.lo; j < p.hi; j++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		sources := o.plan.Sources(j)
		first := len(sources)
		for first > 0 && int(sources[first-1]) >= p.lo {
			first--
		}
		o.update(t, j, first, len(sources))
		if err := o.sums[j].Finish(); err != nil {
			return err
		}
		o.factor.ChargeColumn(t, j)
	}
	for _, i := range p.parcels {
		if err := send(i); err != nil {
			return err
		}
	}
	return nil
}

// threads gives each owner a J-structure for an inbox, whose cells the senders take in turn.
func (o *fanOut) threads(ctx context.Context, r contexts.Runner) error {
	inboxes := make([]struct {
		cells *jstruct.J[int32]
		_     cacheLine
		taken contexts.Int64
		_     cacheLine
	}, len(o.owners))
	for i := range inboxes {
		inboxes[i].cells = jstruct.NewJ[int32](o.owners[i].parcels)
		inboxes[i].cells.SetName("inbox")
	}
	return runThreads(ctx, r, len(o.owners), loosely(r, inTurn), func(t *contexts.Thread, owner int) error {
		send := func(i int32) error {
			to := &inboxes[o.parcels[i].owner]
			return to.cells.Write(t, int(to.taken.Add(t, 1))-1, i)
		}
		return o.work(t, owner, send, func(n int) (int32, error) { return inboxes[owner].cells.Read(t, n) })
	})
}

// goroutines gives each owner a channel with room for all its parcels.
func (o *fanOut) goroutines() error {
	inboxes := make([]chan int32, len(o.owners))
	for i := range inboxes {
		inboxes[i] = make(chan int32, o.owners[i].parcels)
	}
	send := func(i int32) error {
		inboxes[o.parcels[i].owner] <- i
		return nil
	}
	g, ctx := errgroup.WithContext(context.Background())
	for owner, inbox := range inboxes {
		g.Go(func() error {
			return o.work(nil, owner, send, func(int) (int32, error) {
				select {
				case i := <-inbox: // cheaper than the select below
					return i, nil
				default:
				}
				select {
				case i := <-inbox:
					return i, nil
				case <-ctx.Done():
					return 0, ctx.Err()
				}
			})
		})
	}
	return g.Wait()
}
