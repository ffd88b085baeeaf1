package main

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/bench/internal/results"
)

type outcome struct {
	code           int
	stdout, stderr string
}

func sparcle(ctx context.Context, stdin string, args ...string) outcome {
	var stdout, stderr bytes.Buffer
	code := run(ctx, args, strings.NewReader(stdin), &stdout, &stderr)
	return outcome{code, stdout.String(), stderr.String()}
}

// succeed runs a command line, with any paths after it, and returns what it prints.
func succeed(t *testing.T, line string, paths ...string) string {
	t.Helper()
	got := sparcle(t.Context(), "", append(strings.Fields(line), paths...)...)
	require.Zero(t, got.code, got.stderr)
	assert.Empty(t, got.stderr)
	return got.stdout
}

func parsed(t *testing.T, text string) *results.Results {
	t.Helper()
	r, err := results.Parse([]byte(text))
	require.NoError(t, err)
	return r
}

func contents(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

func TestHelpNamesEveryCommandAndItsFlags(t *testing.T) {
	overview := succeed(t, "-h")
	for _, c := range commands() {
		assert.Contains(t, overview, c.summary)
		assert.Contains(t, succeed(t, c.name+" -h"), "-html file")
		assert.Equal(t, succeed(t, c.name+" -h"), succeed(t, "help "+c.name))
	}
}

func TestMistakesAreNamedWithTheChoices(t *testing.T) {
	for line, want := range map[string]string{
		"":                                "usage",
		"bnech":                           "bench, sim, tune",
		"bench -round 3":                  "-rounds",
		"bench -rounds 0":                 "from 1 to 1000",
		"bench nothing":                   "HandOver, Future",
		"bench (":                         "missing closing",
		"bench -json -benchstat":          "use one",
		"sim cgard":                       "mutex, cgrad",
		"sim mutex cgrad":                 "give one workload",
		"sim mutex -wait nap":             "switch-spin",
		"sim mutex -wait spin/block:-1":   "zero or more",
		"sim mutex -memory fast":          "coherent, ideal or flat",
		"sim mutex -processors 513":       "from 1 to 512",
		"sim mutex -threads 2 -unmatched": "use one",
		"sim cgrad -size 100000000":       "it must be from",
		"sim cgrad -matrix a.mtx":         "does not read a matrix",
		"sim cfan-in -matrix missing.mtx": "missing.mtx",
		"sim cfan-in -matrix main.go":     "line 1",
		"sim mutex -html missing/a.html":  "-html",
		"sim mutex -trace missing/a.json": "-trace",
		"sim -trace a.json":               "without a workload",
		"tune cgard":                      "no file \"cgard\"; unknown workload",
		"tune -first block":               "spin, switch-spin or switch-block",
		"tune -memtime 8":                 "without -sim",
		"tune -b 1us":                     "to a workload",
		"tune main.go -b 0":               "above zero",
		"tune main.go -b 1us":             "main.go",
		"tune - -b 1us":                   "no durations",
		"tune testdata/results-v1.json":   "not a wait profile",
		"scale 64":                        "only flags",
		"report main.go":                  "not the output of -json",
		"sim cgrad -processors 2 -contexts 1 -unmatched -strict -wait spin": "deadlock",
	} {
		got := sparcle(t.Context(), "", strings.Fields(line)...)
		assert.NotZero(t, got.code, line)
		assert.Contains(t, got.stderr, want, line)
		assert.Empty(t, got.stdout, line)
	}
}

func TestBenchGivesRatiosAndEveryRound(t *testing.T) {
	r := parsed(t, succeed(t, "bench ^jrange -rounds 2 -json"))
	require.Len(t, r.Speed.Rows, 1)
	row := r.Speed.Rows[0]
	assert.LessOrEqual(t, row.Low, row.Ratio)
	assert.Len(t, row.OurRounds, 2)
	assert.Regexp(t, `(?m)^BenchmarkJRange/side=rival-\d+\t262144\t[\d.e+]+ ns/op$`, succeed(t, "bench ^jrange -rounds 1 -benchstat"))
}

func TestSimAccountsForEveryCycleAndTraces(t *testing.T) {
	trace := filepath.Join(t.TempDir(), "trace.json")
	const line = "sim CGrad -size 8 -processors 2 -unmatched -wait switch-spin -memtime 50"
	report := parsed(t, succeed(t, line+" -json -trace", trace)).Runs[0].Report
	assert.Equal(t, 2*report.Cycles, report.Total.Cycles())
	assert.Equal(t, "switch-spin", report.Wait.String())
	assert.True(t, json.Valid([]byte(contents(t, trace))))
	assert.Contains(t, succeed(t, line), report.String())
}

func TestExperimentsStandBesideWhatWasPublished(t *testing.T) {
	assert.Regexp(t, `(?s)mutex +8 .*The paper: 6 to 8%`, succeed(t, "paper mutex -processors 1 -memtime 8"))
	assert.Regexp(t, `(?s)directory .*Beehive `, succeed(t, "sim locking -size 3"))
	if !testing.Short() {
		assert.Regexp(t, `(?s)monitoring .*stencil `, succeed(t, "thesis -rounds 1"))
	}
}

func TestTuneSweepsAndThenReadsTheProfileThatItSaved(t *testing.T) {
	profile := filepath.Join(t.TempDir(), "profile.json")
	for _, how := range []string{"-sim -processors 2", "-rounds 1"} {
		assert.Regexp(t, `(?s)spin/block:0.25 .*Wait: waitalg\.`, succeed(t, "tune cgrad -size 8 -first spin "+how+" -save", profile))
		assert.Contains(t, succeed(t, "tune", profile), "Wait: waitalg.")
	}
}

func TestTuneReadsAListInAnyEncoding(t *testing.T) {
	list := strings.Repeat("1µs\r\n1µs\r\n1µs\r\n1ms\r\n", 100)
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(list)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, text := range []string{list, "\ufeff" + list, string(wide), strings.ReplaceAll(list, "µ", "\xb5")} {
		got := sparcle(t.Context(), text, "tune", "-", "-b", "8us")
		assert.Contains(t, got.stdout, "Wait: waitalg.TwoPhase(waitalg.Spin, 0.125),", got.stderr)
		assert.Contains(t, got.stdout, "saves 36.8%") // from (3+16)/4 to (3+9)/4
		assert.NotContains(t, got.stdout, "noise")
	}
	assert.Contains(t, sparcle(t.Context(), "1us 1us 1us 1ms", "tune", "-").stdout, "within noise")
	assert.Contains(t, sparcle(t.Context(), strings.Repeat("1\n", maxFile), "tune", "-").stderr, "limit of 16 MB")
}

// A cancelling is a context that is cancelled when it has been asked for its channel so often.
type cancelling struct {
	context.Context
	cancel func()
	left   int
}

func (c *cancelling) Done() <-chan struct{} {
	if c.left--; c.left == 0 {
		c.cancel()
	}
	return c.Context.Done()
}

func TestInterruptionKeepsTheResultsSoFar(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	page := filepath.Join(t.TempDir(), "page.html")
	got := sparcle(&cancelling{ctx, cancel, 60}, "", "scale", "-json", "-html", page)
	assert.Equal(t, interrupted, got.code)
	r := parsed(t, got.stdout)
	assert.True(t, r.Partial)
	assert.NotEmpty(t, r.Scaling.Points)
	assert.Contains(t, contents(t, page), "Not finished")
}

func TestResultsOfVersion1OpenWhole(t *testing.T) {
	const stored = "testdata/results-v1.json"
	assert.JSONEq(t, contents(t, stored), succeed(t, "report -json "+stored))

	dir := t.TempDir()
	succeed(t, "report "+stored+" -svg", dir, "-html", filepath.Join(dir, "page.html"))
	for _, chart := range []string{"speed", "workloads", "alpha", "cycles", "contexts", "lock-cycles", "barrier-messages"} {
		assert.Contains(t, contents(t, filepath.Join(dir, chart+".svg")), "<svg")
	}
	assert.NotRegexp(t, `(src|href)="[^d#]`, contents(t, filepath.Join(dir, "page.html")), "it needs no other file")

	newer := strings.Replace(contents(t, stored), `"version": 1`, `"version": 2`, 1)
	assert.Contains(t, sparcle(t.Context(), newer, "report", "-").stderr, "version 2")
}

func TestNamesFromAFileStayText(t *testing.T) {
	dir := t.TempDir()
	hostile := strings.ReplaceAll(contents(t, "testdata/results-v1.json"), `"Join"`, `"<script>\u001b[2J"`)
	got := sparcle(t.Context(), hostile, "report", "-", "-svg", dir, "-html", filepath.Join(dir, "page.html"))
	require.Zero(t, got.code, got.stderr)
	assert.NotContains(t, got.stdout, "\x1b")
	for _, name := range []string{"page.html", "speed.svg"} {
		assert.Contains(t, contents(t, filepath.Join(dir, name)), "&lt;script&gt;")
		assert.NotContains(t, contents(t, filepath.Join(dir, name)), "<script>")
	}
}
