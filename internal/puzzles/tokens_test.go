package puzzles_test

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/barriers"
	"github.com/sparcle/sparcle/channels"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/futures"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/internal/puzzles"
	"github.com/sparcle/sparcle/internal/testkit"
	"github.com/sparcle/sparcle/jstruct"
	"github.com/sparcle/sparcle/locks"
	"github.com/sparcle/sparcle/waitalg"
)

const tokenFile = "testdata/tokens-v1.txt"

var addTokens = flag.Bool("add-tokens", false, "add those that are missing to "+tokenFile)

// A use is what each of three threads does with a construct.
type use func(t *contexts.Thread, i int) error

func usingLock(l locks.Lock) use {
	return func(t *contexts.Thread, _ int) error {
		l.Lock(t)
		defer l.Unlock(t)
		return nil
	}
}

func usingChannel(c *channels.Channel[int]) use {
	return func(t *contexts.Thread, i int) (err error) {
		for k := 0; k < 3 && i < 2 && err == nil; k++ {
			if i == 0 {
				err = c.Send(t, k)
			} else {
				_, err = c.Recv(t)
			}
		}
		return err
	}
}

var uses = map[string]func() use{
	"Mutex":          func() use { return usingLock(new(locks.Mutex)) },
	"TAS":            func() use { return usingLock(new(locks.TAS)) },
	"TTAS":           func() use { return usingLock(new(locks.TTAS)) },
	"Ticket":         func() use { return usingLock(new(locks.Ticket)) },
	"Array":          func() use { return usingLock(locks.NewArray(2)) },
	"MCS":            func() use { return usingLock(new(locks.MCS)) },
	"RWMutex":        func() use { return usingLock(new(locks.RWMutex)) },
	"barrier":        func() use { return barriers.New(3).Wait },
	"sense barrier":  func() use { return barriers.NewSenseReversing(3).Wait },
	"ticket barrier": func() use { return barriers.NewTicket(3).Wait },
	"MCS barrier":    func() use { return barriers.NewMCS(3).Wait },
	"dissemination":  func() use { return barriers.NewDissemination(3).Wait },
	"channel":        func() use { return usingChannel(channels.New[int](1)) },
	"rendezvous":     func() use { return usingChannel(channels.New[int](0)) },
	"one-to-one":     func() use { return usingChannel(channels.NewOneToOne[int](1)) },
	"J": func() use {
		j := jstruct.NewJ[int](6)
		var starts [3]int
		return func(t *contexts.Thread, i int) error {
			start := starts[i]
			starts[i] += 3
			return cmp.Or(j.Write(t, start+i, i), j.ReadRange(t, start, make([]int, 3)))
		}
	},
	"Cell": func() use {
		var c jstruct.Cell[int]
		return func(t *contexts.Thread, i int) error {
			failed := c.Write(t, i)
			_, err := c.Take(t)
			return cmp.Or(failed, err)
		}
	},
	"Blocking": func() use {
		return func(t *contexts.Thread, _ int) error {
			t.Blocking(func() {})
			return nil
		}
	},
	"timeout": func() use {
		return func(t *contexts.Thread, _ int) error {
			_, err := testkit.Impatiently(t, testkit.Forever)
			return err
		}
	},
	"futures": func() use {
		return func(t *contexts.Thread, i int) error {
			_, err := futures.Go(t, func(t *contexts.Thread) (int, error) {
				return 0, futures.For(t, i+1, func(*contexts.Thread, int) error { return nil })
			}).Get(t)
			return err
		}
	},
}

// losingAnUpdate fails if two threads overlap in their uses.
func losingAnUpdate(newUse func() use) func(*contexts.Thread) error {
	return func(t *contexts.Thread) error {
		var count contexts.Int64
		fn := newUse()
		err := testkit.Parallel(t, 3, func(t *contexts.Thread, i int) error {
			before := count.Load(t)
			defer count.Store(t, before+1)
			return cmp.Or(fn(t, i), fn(t, i))
		})
		if err == nil && count.Load(t) != 3 {
			return puzzles.ErrWrong
		}
		return err
	}
}

// A token counts the library's accesses too. So if this fails, a change to a construct has
// spoilt the tokens that users keep: leave its accesses as they were, or migrate the tokens.
func TestStoredTokensStillFit(t *testing.T) {
	text, err := os.ReadFile(tokenFile)
	require.NoError(t, err)
	tokens := make(map[string]string)
	for line := range strings.Lines(string(text)) {
		token, name, _ := strings.Cut(strings.TrimSpace(line), " ")
		tokens[name] = token
	}
	check := func(name string, s hwmodel.Search, fn func(*contexts.Thread) error, want error) {
		if tokens[name] == "" && *addTokens {
			_, err := hwmodel.Explore(t.Context(), s, fn)
			f, ok := errors.AsType[*hwmodel.Failure](err)
			require.True(t, ok, name)
			tokens[name], text = f.Replay, fmt.Appendln(text, f.Replay, name)
			require.NoError(t, os.WriteFile(tokenFile, text, 0o600))
		}
		err := hwmodel.Replay(t.Context(), tokens[name], fn)
		assert.ErrorIs(t, err, want, name)
		assert.NotErrorIs(t, err, hwmodel.ErrDiverged, name)
	}
	for _, p := range puzzles.All() {
		if !testing.Short() || !errors.Is(p.Symptom, hwmodel.ErrLivelock) { // which takes a million steps
			check(p.Name, hwmodel.Search{}, p.Buggy, p.Symptom)
		}
	}
	for name, newUse := range uses {
		for _, wait := range []waitalg.Policy{{}, waitalg.Always(waitalg.Block)} {
			check(name+", "+wait.String(), hwmodel.Search{Wait: wait}, losingAnUpdate(newUse), puzzles.ErrWrong)
		}
	}
}
