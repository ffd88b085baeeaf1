package futures_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/futures"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/jstruct"
)

func concatenate(a, b string) string { return a + b }

func TestLoopsAgreeWithSequentialOnes(t *testing.T) {
	show := func(th *contexts.Thread, i int) (string, error) {
		th.Work(i % 7 * 100)
		return strconv.Itoa(i) + " ", nil
	}
	testkit.Everywhere(t, func(t *testing.T, th *contexts.Thread) error {
		for _, n := range []int{0, 1, 2, 3, 17, 300} {
			in, want := make([]int, n), make([]string, n)
			for i := range n {
				in[i], want[i] = i, strconv.Itoa(i)+" "
			}

			calls := make([]int, n)
			assert.NoError(t, futures.For(th, n, func(_ *contexts.Thread, i int) error { calls[i]++; return nil }))
			assert.Equal(t, slices.Repeat([]int{1}, n), calls)

			mapped, err := futures.Map(th, in, show)
			assert.NoError(t, err)
			assert.Equal(t, want, mapped)

			reduced, err := futures.Reduce(th, n, show, concatenate)
			assert.NoError(t, err)
			assert.Equal(t, strings.Join(want, ""), reduced)
		}
		return nil
	})
}

func TestNegativeCountIsAnEmptyLoop(t *testing.T) {
	require.NoError(t, run(t, 1, 1, func(th *contexts.Thread) error {
		v, err := futures.Reduce(th, -1, func(*contexts.Thread, int) (string, error) { return "x", errBoom }, concatenate)
		assert.Empty(t, v)
		return errors.Join(err, futures.For(th, -1, func(*contexts.Thread, int) error { return errBoom }))
	}))
}

func TestReduceCombinesNoZeroValue(t *testing.T) {
	testkit.Everywhere(t, func(t *testing.T, th *contexts.Thread) error {
		least, err := futures.Reduce(th, 100,
			func(_ *contexts.Thread, i int) (int, error) { return 5 + (i+40)%100, nil },
			func(a, b int) int { return min(a, b) })
		assert.Equal(t, 5, least)
		return err
	})
}

func TestIterationMayWaitForALowerOne(t *testing.T) {
	const n = 100
	testkit.Everywhere(t, func(t *testing.T, th *contexts.Thread) error {
		sums := jstruct.NewJ[int](n + 1)
		err := errors.Join(sums.Write(th, 0, 0), futures.For(th, n, func(th *contexts.Thread, i int) error {
			sum, err := sums.Read(th, i)
			return errors.Join(err, sums.Write(th, i+1, sum+i))
		}))
		total, _ := sums.TryRead(th, n)
		assert.Equal(t, n*(n-1)/2, total)
		return err
	})
}

func TestLoopsNest(t *testing.T) {
	add := func(a, b int) int { return a + b }
	testkit.Everywhere(t, func(t *testing.T, th *contexts.Thread) error {
		sum, err := futures.Reduce(th, 20, func(th *contexts.Thread, i int) (int, error) {
			return futures.Reduce(th, 20, func(_ *contexts.Thread, j int) (int, error) { return i * j, nil }, add)
		}, add)
		assert.Equal(t, 190*190, sum)
		return err
	})
}

func TestErrorInALoop(t *testing.T) {
	t.Run("is that of the lowest index, though a higher one fails first", func(t *testing.T) {
		testkit.Everywhere(t, func(t *testing.T, th *contexts.Thread) error {
			var higherFailed contexts.Word
			assert.Same(t, errBoom, futures.For(th, 2, func(th *contexts.Thread, i int) error {
				if i == 1 {
					higherFailed.Store(th, 1)
					return errOther
				}
				assert.NoError(t, testkit.Await(th, &higherFailed, 1))
				th.Work(1000)
				return errBoom
			}))
			return nil
		})
	})
	t.Run("skips no lower index and yields no result", func(t *testing.T) {
		const n, bad = 200, 77
		testkit.Everywhere(t, func(t *testing.T, th *contexts.Thread) error {
			var ran [n]bool
			v, err := futures.Reduce(th, n, func(th *contexts.Thread, i int) (string, error) {
				th.Work(100)
				if ran[i] = true; i >= bad {
					return "x", fmt.Errorf("index %d", i)
				}
				return "x", nil
			}, concatenate)
			assert.EqualError(t, err, "index 77")
			assert.Empty(t, v)
			assert.NotContains(t, ran[:bad], false)

			out, err := futures.Map(th, []job{returning(1, nil), returning(2, errBoom)}, call)
			assert.Same(t, errBoom, err)
			assert.Nil(t, out)
			return nil
		})
	})
	t.Run("skips the higher ones", func(t *testing.T) {
		calls := 0
		assert.Same(t, errBoom, run(t, 1, 1, func(th *contexts.Thread) error {
			return futures.For(th, 1000, func(_ *contexts.Thread, i int) error {
				if calls++; i == 10 {
					return errBoom
				}
				return nil
			})
		}))
		assert.Equal(t, 11, calls)
	})
	t.Run("does not cancel a higher one that has started, and waits for it", func(t *testing.T) {
		testkit.Everywhere(t, func(t *testing.T, th *contexts.Thread) error {
			var step contexts.Word
			ended := false
			assert.Same(t, errBoom, futures.For(th, 2, func(th *contexts.Thread, i int) error {
				if i == 0 {
					assert.NoError(t, testkit.Await(th, &step, 1))
					step.Store(th, 2)
					return errBoom
				}
				step.Store(th, 1)
				assert.NoError(t, testkit.Await(th, &step, 2))
				assert.NoError(t, th.Sleep(50*time.Microsecond))
				ended = true
				return nil
			}))
			assert.True(t, ended)
			return nil
		})
	})
}

func TestCancellationSkipsTheRestOfALoop(t *testing.T) {
	testkit.Everywhere(t, func(t *testing.T, th *contexts.Thread) error {
		h, cancel := th.WithTimeout(testkit.Patience)
		defer cancel()
		var calls, late atomic.Int64
		assert.ErrorIs(t, futures.For(h, 1<<30, func(th *contexts.Thread, _ int) error {
			if th.Context().Err() != nil && late.Add(1) > 1000 {
				return errors.New("the loop goes on")
			}
			if calls.Add(1) == 100 {
				cancel()
			}
			return nil
		}), context.Canceled)
		assert.Less(t, late.Load(), int64(1000))
		return nil
	})
}

func TestPanicInALoopIsReturnedAndFailsTheRun(t *testing.T) {
	for name, loop := range map[string]func(*contexts.Thread) error{
		"in the only iteration": func(th *contexts.Thread) error {
			_, err := futures.Map(th, []job{panicking}, call)
			return err
		},
		"behind iterations that wait": func(th *contexts.Thread) error {
			_, err := futures.Map(th, []job{forever, forever, panicking}, call)
			return err
		},
		"in an inner loop, behind an iteration that waits": func(th *contexts.Thread) error {
			_, err := futures.Map(th, [][]job{{forever}, {panicking}}, func(th *contexts.Thread, row []job) ([]int, error) {
				return futures.Map(th, row, call)
			})
			return err
		},
		"in combine": func(th *contexts.Thread) error {
			_, err := futures.Reduce(th, 9,
				func(*contexts.Thread, int) (int, error) { return 1, nil },
				func(int, int) int { v, _ := panicking(nil); return v })
			return err
		},
	} {
		t.Run(name, func(t *testing.T) {
			testkit.EachRunner(t, func(t *testing.T, r contexts.Runner) {
				assertPanicked(t, r.Run(background, func(th *contexts.Thread) error {
					assertPanicked(t, loop(th))
					return nil
				}))
			})
		})
	}
}

func TestErrorThatCannotBeUnwrappedIsReturned(t *testing.T) {
	testkit.Everywhere(t, func(t *testing.T, th *contexts.Thread) error {
		assert.Equal(t, testkit.ErrBroken, futures.For(th, 8, func(*contexts.Thread, int) error { return testkit.ErrBroken }))
		return nil
	})
}
