package workload

import (
	"context"
	"fmt"
	"math/bits"
	"runtime"
	"slices"
	"sync"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/futures"
)

func sortWorkload() Workload {
	return Workload{
		Name: "sort", About: "a recursive merge sort, whose halves and merges are futures",
		Unit: "keys", Simulated: 1 << 13, Fine: 1 << 14, Coarse: 1 << 18, Least: 1, Most: 1 << 24,
		prepare: prepareSort,
	}
}

const (
	sortLeaves = 512 // so the size sets the grain
	leastLeaf  = 8
	mergeLeaf  = 8 // times as long as a leaf of the sort, to take about as much time

	cyclesPerComparison = 8 // with its share of the moves; a leaf is charged n·⌈log₂ n⌉
	cyclesPerMergedKey  = 5 // beside the load and the store, which the machine counts
)

// A sorter sorts its input into keys[0], and uses keys[1] on the way.
type sorter struct {
	input *contexts.Array[uint32]
	keys  [2]*contexts.Array[uint32]
	leaf  int
}

// A sortTask puts the input from lo up to hi, in order, at the same place in keys[into].
type sortTask struct{ lo, hi, into int }

// A mergeTask merges two stretches of keys[1-into] into keys[into], from to on.
type mergeTask struct{ lo1, hi1, lo2, hi2, to, into int }

// cut returns the tasks that together do k.
func (k sortTask) cut(at int) (left, right sortTask, then mergeTask) {
	return sortTask{k.lo, at, 1 - k.into}, sortTask{at, k.hi, 1 - k.into}, mergeTask{k.lo, at, at, k.hi, k.lo, k.into}
}

// sortLeaf does k if it is small, and reports whether it was.
func (s *sorter) sortLeaf(t *contexts.Thread, k sortTask) bool {
	n := k.hi - k.lo
	if n > s.leaf {
		return false
	}
	keys := s.keys[k.into].Edit(t, k.lo, k.hi)
	copy(keys, s.input.View(t, k.lo, k.hi))
	slices.Sort(keys)
	t.Work(cyclesPerComparison * n * bits.Len(uint(n-1)))
	return true
}

// mergeLeaf does k if it is small, and reports whether it was.
func (s *sorter) mergeLeaf(t *contexts.Thread, k mergeTask) bool {
	n := k.hi1 - k.lo1 + k.hi2 - k.lo2
	if n > mergeLeaf*s.leaf {
		return false
	}
	from := s.keys[1-k.into]
	a, b, out := from.View(t, k.lo1, k.hi1), from.View(t, k.lo2, k.hi2), s.keys[k.into].Edit(t, k.to, k.to+n)
	i, j := 0, 0
	for i < len(a) && j < len(b) {
		x, y, step := a[i], b[j], 0
		if y < x { // written so that it needs no branch
			step = 1
		}
		out[i+j] = min(x, y)
		i, j = i+1-step, j+step
	}
	copy(out[i+j:], a[i:])
	copy(out[i+j:], b[j:])
	t.Work(cyclesPerMergedKey * n)
	return true
}

// cutMerge cuts k at the middle key of its longer stretch.
func (s *sorter) cutMerge(t *contexts.Thread, k mergeTask) (low, high mergeTask) {
	if k.hi1-k.lo1 < k.hi2-k.lo2 {
		k.lo1, k.hi1, k.lo2, k.hi2 = k.lo2, k.hi2, k.lo1, k.hi1
	}
	from, mid1 := s.keys[1-k.into], (k.lo1+k.hi1)/2
	pivot, mid2 := from.Load(t, mid1), k.lo2
	for end := k.hi2; mid2 < end; t.Work(cyclesPerMergedKey) {
		if at := (mid2 + end) / 2; from.Load(t, at) < pivot {
			mid2 = at + 1
		} else {
			end = at
		}
	}
	return mergeTask{k.lo1, mid1, k.lo2, mid2, k.to, k.into},
		mergeTask{mid1, k.hi1, mid2, k.hi2, k.to + mid1 - k.lo1 + mid2 - k.lo2, k.into}
}

// onFutures returns the first thread of a sort. The top of the recursion starts the given
// number of threads, and every call below that is a lazy task.
func (s *sorter) onFutures(threads int) func(*contexts.Thread) error {
	type done = struct{}
	var (
		merge  func(*contexts.Thread, mergeTask) (done, error)
		sort   func(*contexts.Thread, sortTask) (done, error)
		spread func(*contexts.Thread, sortTask, int) (done, error)
	)
	merge = func(t *contexts.Thread, k mergeTask) (_ done, err error) {
		if !s.mergeLeaf(t, k) {
			low, high := s.cutMerge(t, k)
			_, _, err = futures.Join(t, merge, low, high)
		}
		return done{}, err
	}
	sort = func(t *contexts.Thread, k sortTask) (done, error) {
		if s.sortLeaf(t, k) {
			return done{}, nil
		}
		left, right, then := k.cut((k.lo + k.hi) / 2)
		if _, _, err := futures.Join(t, sort, left, right); err != nil {
			return done{}, err
		}
		return merge(t, then)
	}
	spread = func(t *contexts.Thread, k sortTask, threads int) (done, error) {
		if threads == 1 || k.hi-k.lo <= s.leaf {
			return sort(t, k)
		}
		at, _ := shareOf(k.hi-k.lo, threads/2, threads)
		left, right, then := k.cut(k.lo + at)
		var sorted futures.Promise[done]
		sorted.Future().SetName("half")
		t.Go(func(t *contexts.Thread) error {
			if _, err := spread(t, right, threads-threads/2); err != nil {
				return err // which cancels the wait for it
			}
			return sorted.Resolve(t, done{})
		})
		if _, err := spread(t, left, threads/2); err != nil {
			return done{}, err
		}
		if _, err := sorted.Future().Get(t); err != nil {
			return done{}, err
		}
		return merge(t, then)
	}
	return func(t *contexts.Thread) error {
		_, err := spread(t, sortTask{hi: s.input.Len()}, threads)
		return err
	}
}

// A goSorter starts a goroutine for half of each task: always if it has no tokens, and
// otherwise if it can take one.
type goSorter struct {
	*sorter
	tokens chan struct{}
}

func goBoth[K any](s *goSorter, do func(*goSorter, K), x, y K) {
	if s.tokens != nil {
		select {
		case s.tokens <- struct{}{}:
		default:
			do(s, x)
			do(s, y)
			return
		}
	}
	var wg sync.WaitGroup
	wg.Go(func() {
		if do(s, y); s.tokens != nil {
			<-s.tokens
		}
	})
	do(s, x)
	wg.Wait()
}

func (s *goSorter) sort(k sortTask) {
	if !s.sortLeaf(nil, k) {
		left, right, then := k.cut((k.lo + k.hi) / 2)
		goBoth(s, (*goSorter).sort, left, right)
		s.merge(then)
	}
}

func (s *goSorter) merge(k mergeTask) {
	if !s.mergeLeaf(nil, k) {
		low, high := s.cutMerge(nil, k)
		goBoth(s, (*goSorter).merge, low, high)
	}
}

func prepareSort(setup Setup) (*Program, error) {
	n := setup.Size
	s := &sorter{input: contexts.NewArray[uint32](n, contexts.Chunked), leaf: max(leastLeaf, n/sortLeaves)}
	s.input.SetName("input")
	for i, name := range []string{"sorted", "spare"} {
		s.keys[i] = contexts.NewArray[uint32](n, contexts.FirstTouch)
		s.keys[i].SetName(name)
	}
	for i := range n {
		s.input.Store(nil, i, uint32(scramble(i))|1) // never 0, which is what Check leaves
	}
	want := slices.Sorted(slices.Values(s.input.View(nil, 0, n)))
	rival := func(tokens chan struct{}) func() error {
		return func() error {
			(&goSorter{s, tokens}).sort(sortTask{hi: n})
			return nil
		}
	}
	first := s.onFutures(setup.Threads)
	return &Program{
		Run: func(ctx context.Context, r contexts.Runner) error { return r.Run(ctx, first) },
		Rivals: []Rival{
			{"WaitGroup, a goroutine for each task", rival(nil)},
			{"WaitGroup, at most a goroutine for each CPU", rival(make(chan struct{}, runtime.GOMAXPROCS(0)))},
		},
		Check: func() error {
			got := s.keys[0].Edit(nil, 0, n)
			defer clear(got)
			defer clear(s.keys[1].Edit(nil, 0, n))
			for i, key := range want {
				if got[i] != key {
					return fmt.Errorf("key %d is %d, but the sequential one is %d", i, got[i], key)
				}
			}
			return nil
		},
	}, nil
}
