package testkit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/waitalg"
)

// Exhaust searches the schedules of a program of 2 threads and of 3, under every policy.
// For 2 it requires that the search is complete.
//
// For 3 that takes up to millions of runs, and is required only if the environment variable
// SPARCLE_COMPLETE is set. Otherwise the search stops early, and random schedules follow.
//
// A search has no time, and so tells only three kinds of policy apart. With 3 threads it
// takes one of each, having checked with 2 that the others make the same search.
func Exhaust(t *testing.T, program func(th *contexts.Thread, threads int) error) {
	t.Helper()
	if realOnly {
		t.Skip("SPARCLE_REAL_ONLY is set")
	}
	results := make(map[waitalg.Policy]hwmodel.Result)
	for _, policy := range Policies() {
		kind := kindOf(policy)
		if testing.Short() && policy != kind {
			continue
		}
		search := func(threads int, check func(*testing.T, hwmodel.Search, func(*contexts.Thread) error)) {
			t.Run(fmt.Sprintf("%d,%s", threads, strings.ReplaceAll(policy.String(), "/", "+")), func(t *testing.T) {
				s := hwmodel.Search{Strategy: hwmodel.Exhaustive, Runs: math.MaxInt32, Wait: policy, Processors: 2, Grace: Patience}
				check(t, s, func(th *contexts.Thread) error { return program(th, threads) })
			})
		}
		search(2, func(t *testing.T, s hwmodel.Search, fn func(*contexts.Thread) error) {
			result := complete(t, s, fn)
			if first, ok := results[kind]; ok {
				require.Equal(t, first, result, "it is not the search of %v", kind)
			}
			results[kind] = result
		})
		if policy == kind {
			search(3, asFarAsAsked)
		}
	}
}

// kindOf returns a policy that a search cannot tell from p.
func kindOf(p waitalg.Policy) waitalg.Policy {
	switch p {
	case waitalg.Policy{}:
		return p
	case waitalg.Always(waitalg.Spin), waitalg.Always(waitalg.SwitchSpin):
		return waitalg.Always(waitalg.Spin)
	}
	return waitalg.Always(waitalg.Block)
}

func complete(t *testing.T, s hwmodel.Search, fn func(*contexts.Thread) error) hwmodel.Result {
	t.Helper()
	result, err := hwmodel.Explore(t.Context(), s, fn)
	require.NoError(t, err)
	require.True(t, result.Complete, "incomplete after %d runs", result.Runs)
	t.Logf("complete after %d runs", result.Runs)
	return result
}

func asFarAsAsked(t *testing.T, s hwmodel.Search, fn func(*contexts.Thread) error) {
	t.Helper()
	if os.Getenv("SPARCLE_COMPLETE") != "" {
		complete(t, s, fn)
		return
	}
	s.Runs = Runs(t, Scaled(600))
	result, err := hwmodel.Explore(t.Context(), s, fn)
	require.NoError(t, err)
	if !result.Complete {
		s.Strategy = hwmodel.Mixed
		_, err = hwmodel.Explore(t.Context(), s, fn)
		require.NoError(t, err)
	}
}

// Runs returns how many schedules to try: what the environment variable SPARCLE_EXHAUST
// says, or else n.
func Runs(tb testing.TB, n int) int {
	tb.Helper()
	n, err := strconv.Atoi(cmp.Or(os.Getenv("SPARCLE_EXHAUST"), strconv.Itoa(n)))
	require.NoError(tb, err, "SPARCLE_EXHAUST")
	return n
}

// Impatiently calls fn with a handle that a search may cancel at any moment. It reports
// whether fn succeeded, and returns its error unless that is the cancellation.
func Impatiently(t *contexts.Thread, fn func(*contexts.Thread) error) (bool, error) {
	err := Briefly(t, time.Millisecond, fn)
	if errors.Is(err, context.DeadlineExceeded) {
		return false, nil
	}
	return err == nil, err
}

// Expect returns an error unless got is want. It is for threads, where require cannot be used.
func Expect[T comparable](what string, got, want T) error {
	if got != want {
		return fmt.Errorf("%s is %v, not %v", what, got, want)
	}
	return nil
}
