package beehive_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/hwmodel/beehive"
	"github.com/sparcle/sparcle/internal/testkit"
)

type load = func(*beehive.Array, *thread, int) int64

var freshLoads = map[string]load{"ReadGlobal": (*beehive.Array).ReadGlobal, "ReadUpdate": (*beehive.Array).ReadUpdate}

// eachLitmus runs a test of words 0 and y, in one line and in two, with each fresh load.
func eachLitmus(t *testing.T, test func(t *testing.T, read load, y int)) {
	for name, read := range freshLoads {
		for y := 1; y <= 2; y++ {
			t.Run(fmt.Sprintf("%s,word%d", name, y), func(t *testing.T) { test(t, read, y) })
		}
	}
}

func TestMessagePassingNeedsAFlush(t *testing.T) {
	eachLitmus(t, func(t *testing.T, read load, flag int) {
		passing := func(flush bool) trial {
			return func(th *thread, m *beehive.Memory) (any, error) {
				a := m.NewArray(th, 4, contexts.Interleaved)
				var saw [2]int64
				err := onNodes(th, func(th *thread) {
					if a.WriteGlobal(th, 0, 1); flush {
						m.FlushBuffer(th)
					}
					a.WriteGlobal(th, flag, 1)
				}, func(th *thread) {
					read(a, th, 0) // so that there may be a copy to go stale
					saw = [2]int64{read(a, th, flag), read(a, th, 0)}
				})
				return saw, err
			}
		}
		assert.Equal(t, setOf("[0 0]", "[0 1]", "[1 1]", "[1 0]"), passing(false).results(t, beehive.Config{}))
		assert.Equal(t, setOf("[0 0]", "[0 1]", "[1 1]"), passing(true).results(t, beehive.Config{}))
	})
}

func TestStoreBufferingNeedsAFlush(t *testing.T) {
	eachLitmus(t, func(t *testing.T, read load, y int) {
		buffering := func(flush ...bool) trial {
			return func(th *thread, m *beehive.Memory) (any, error) {
				a := m.NewArray(th, 4, contexts.Interleaved)
				var saw [2]int64
				side := func(i, mine, other int) func(*thread) {
					return func(th *thread) {
						read(a, th, other)
						if a.WriteGlobal(th, mine, 1); flush[i] {
							m.FlushBuffer(th)
						}
						saw[i] = read(a, th, other)
					}
				}
				err := onNodes(th, side(0, 0, y), side(1, y, 0))
				return saw, err
			}
		}
		weak := setOf("[0 1]", "[1 0]", "[1 1]", "[0 0]")
		assert.Equal(t, weak, buffering(false, false).results(t, beehive.Config{}))
		assert.Equal(t, weak, buffering(true, false).results(t, beehive.Config{}))
		assert.Equal(t, setOf("[0 1]", "[1 0]", "[1 1]"), buffering(true, true).results(t, beehive.Config{}))
	})
}

var errStale = errors.New("the data is stale")

// handOver passes data that is far away by a flag that is near. Its threads are not placed.
func handOver(flush, spin bool) func(*thread) error {
	return program(func(th *thread, m *beehive.Memory) error {
		data, flag := m.NewArray(th, 1, contexts.OnProcessor(th.Processors()-1)), m.NewArray(th, 1, contexts.OnProcessor(0))
		data.ReadUpdate(th, 0)
		flag.ReadUpdate(th, 0)
		th.Go(func(th *thread) error {
			if data.WriteGlobal(th, 0, 42); flush {
				m.FlushBuffer(th)
			}
			flag.WriteGlobal(th, 0, 1)
			return nil
		})
		th.Work(150) // on a machine, a neighbour steals the thread meanwhile
		for spin && flag.ReadUpdate(th, 0) == 0 {
			th.Work(1)
		}
		if _, err := flag.Wait(th, 0, 0); err != nil {
			return err
		}
		if data.ReadUpdate(th, 0) != 42 {
			return errStale
		}
		return nil
	}).with(beehive.Config{})
}

func TestEverySearchFindsAMissingFlushAndReplaysIt(t *testing.T) {
	write, read := `flag.WriteGlobal\(th, 0, 1\) +`, `if data.ReadUpdate.* `
	if _, file, _, _ := runtime.Caller(0); !filepath.IsAbs(file) {
		write, read = "", "" // under -trimpath a failure cannot find the source to quote it
	}
	for _, s := range []hwmodel.Search{
		{}, {Strategy: hwmodel.Random}, {Strategy: hwmodel.PCT}, {Strategy: hwmodel.POS}, {Workers: 3}, {Punctual: true}, {Processors: 2},
		exhaustive, {Strategy: hwmodel.Exhaustive, Preemptions: 1}, {Wait: testkit.Policies()[4]},
	} {
		for _, spin := range []bool{false, true} {
			s.Runs, s.Grace = 300, testkit.Patience
			_, err := hwmodel.Explore(t.Context(), s, handOver(false, spin))
			require.ErrorIs(t, err, errStale, "%+v", s)
			f, _ := errors.AsType[*hwmodel.Failure](err)
			assert.Regexp(t, `the memory system\n(.*\n)* +litmus_test.go:\d+ +`+write+`Array.WriteGlobal of 1 reaches node 0`, f.Interleaving)
			assert.Regexp(t, `litmus_test.go:\d+ +`+read+`Array.ReadUpdate reads 0, but (42 is in the write buffer of node|memory has 42)`, f.Interleaving)
			assert.Equal(t, f, hwmodel.Replay(t.Context(), f.Replay, handOver(false, spin)))
			assert.ErrorIs(t, hwmodel.Replay(t.Context(), f.Replay, handOver(true, spin)), hwmodel.ErrDiverged)

			s.Runs = testkit.Scaled(s.Runs)
			_, err = hwmodel.Explore(t.Context(), s, handOver(true, spin))
			require.NoError(t, err, "%+v", s)
		}
	}
}

func TestAFlagOvertakesItsDataOnAMachine(t *testing.T) {
	m := testkit.Machine(t, hwmodel.Config{Processors: 256})
	for _, spin := range []bool{false, true} {
		require.ErrorIs(t, m.Run(t.Context(), handOver(false, spin)), errStale)
		require.NoError(t, m.Run(t.Context(), handOver(true, spin)))
	}
}

// An instruction stores its value in a word, or loads the word if the value is 0.
type instruction struct {
	word  int
	value int64
}

// interleave adds the results of every interleaving of some threads on a plain memory.
func interleave(threads [][]instruction, memory [3]int64, saw [4]string, seen set) {
	done := true
	for i, rest := range threads {
		if len(rest) == 0 {
			continue
		}
		done = false
		threads, memory, saw := slices.Clone(threads), memory, saw
		if threads[i] = rest[1:]; rest[0].value == 0 {
			saw[i] += fmt.Sprint(memory[rest[0].word], ",")
		} else {
			memory[rest[0].word] = rest[0].value
		}
		interleave(threads, memory, saw, seen)
	}
	if done {
		seen[fmt.Sprint([]any{saw, memory})] = true
	}
}

func TestGlobalReadsAndFlushedWritesAreSequentiallyConsistent(t *testing.T) {
	scripts := [][][]instruction{
		{{{0, 1}}, {{2, 1}}, {{0, 0}, {2, 0}}, {{2, 0}, {0, 0}}}, // independent reads of independent writes
		{{{0, 1}}, {{0, 0}, {2, 1}}, {{2, 0}, {0, 0}}},           // causality
		{{{0, 1}, {2, 2}}, {{2, 1}, {0, 2}}},                     // two writes each
	}
	for seed := range programs(t, 40) {
		random := rand.New(rand.NewPCG(seed, 0))
		script := make([][]instruction, 2+seed%2)
		for k := range int64(6) {
			script[int(k)%len(script)] = append(script[int(k)%len(script)], instruction{random.IntN(3), (k + 1) * random.Int64N(2)})
		}
		scripts = append(scripts, script)
	}
	weaker := 0
	for _, script := range scripts {
		run := func(flush bool) trial {
			return func(th *thread, m *beehive.Memory) (any, error) {
				a := m.NewArray(th, 3, contexts.Interleaved)
				var (
					saw   [4]string
					parts []func(*thread)
				)
				for i, instructions := range script {
					parts = append(parts, func(th *thread) {
						for _, in := range instructions {
							if in.value == 0 {
								saw[i] += fmt.Sprint(a.ReadGlobal(th, in.word), ",")
							} else if a.WriteGlobal(th, in.word, in.value); flush {
								m.FlushBuffer(th)
							}
						}
						m.FlushBuffer(th)
					})
				}
				err := on(th, func(i int) int { return i }, parts...)
				return []any{saw, [3]int64{a.ReadGlobal(th, 0), a.ReadGlobal(th, 1), a.ReadGlobal(th, 2)}}, err
			}
		}
		want := set{}
		interleave(script, [3]int64{}, [4]string{}, want)
		require.Equal(t, want, run(true).results(t, beehive.Config{}), script)
		if !maps.Equal(want, run(false).results(t, beehive.Config{})) {
			weaker++
		}
	}
	assert.Positive(t, weaker, "without the flushes")
}

func TestTwoNodesWritingOneLineLoseNothing(t *testing.T) {
	for name, publish := range map[string]func(th *thread, a *beehive.Array, i int){
		"replacement":    func(th *thread, a *beehive.Array, _ int) { a.Read(th, 2) },
		"a global write": func(th *thread, a *beehive.Array, i int) { a.WriteGlobal(th, i, a.Read(th, i)) },
		"a shared lock": func(th *thread, a *beehive.Array, i int) {
			must(a.ReadLock(th, i))
			a.Unlock(th, i)
		},
		"a fetch and replacement": func(th *thread, a *beehive.Array, i int) {
			a.ReadUpdate(th, 1-i)
			a.Read(th, 2)
		},
	} {
		t.Run(name, func(t *testing.T) {
			everywhere(t, beehive.Config{CacheLines: 1}, func(th *thread, m *beehive.Memory) error {
				a := m.NewArray(th, 4, contexts.FirstTouch)
				writer := func(i int) func(*thread) {
					return func(th *thread) {
						a.Write(th, i, int64(i+1))
						publish(th, a, i)
						m.FlushBuffer(th)
					}
				}
				err := onNodes(th, writer(0), writer(1))
				return errors.Join(err, testkit.Expect("the line", [2]int64{a.ReadGlobal(th, 0), a.ReadGlobal(th, 1)}, [2]int64{1, 2}))
			})
		})
	}
}
