package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/sparcle/sparcle/internal/sparse"
	"github.com/sparcle/sparcle/internal/testkit"
)

// asCommand, if set in the environment, turns the test binary into the program.
const asCommand = "CHOLESKY_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	goleak.VerifyTestMain(m)
}

// An outcome is all that a user sees of a run.
type outcome struct {
	status         int
	stdout, stderr string
}

func inProcess(args ...string) outcome {
	var stdout, stderr strings.Builder
	status := run(args, &stdout, &stderr)
	return outcome{status, stdout.String(), stderr.String()}
}

func inChild(t *testing.T, gomaxprocs int, args ...string) outcome {
	t.Helper()
	testkit.NeedsProcesses(t)
	self, err := os.Executable()
	require.NoError(t, err)
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), self, args...)
	cmd.Env = append(os.Environ(), asCommand+"=1", fmt.Sprint("GOMAXPROCS=", gomaxprocs), "GORACE=atexit_sleep_ms=0")
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); !errors.As(err, new(*exec.ExitError)) {
		require.NoError(t, err)
	}
	return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

const banner = "%%MatrixMarket matrix coordinate real symmetric\n"

func file(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "a.mtx")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// poissonFile returns a file with the matrix of Poisson's equation on a grid.
func poissonFile(t *testing.T, side int) string {
	t.Helper()
	var entries strings.Builder
	n := side * side
	for i := 1; i <= n; i++ {
		fmt.Fprintln(&entries, i, i, 4)
		if i%side != 0 {
			fmt.Fprintln(&entries, i+1, i, -1)
		}
		if i+side <= n {
			fmt.Fprintln(&entries, i+side, i, -1)
		}
	}
	return file(t, banner+fmt.Sprintln(n, n, 3*n-2*side)+entries.String())
}

// poissonLogDet sums over the eigenvalues, which are known.
func poissonLogDet(side int) (sum float64) {
	h := math.Pi / float64(side+1)
	for i := 1; i <= side; i++ {
		for j := 1; j <= side; j++ {
			sum += math.Log(4 - 2*math.Cos(float64(i)*h) - 2*math.Cos(float64(j)*h))
		}
	}
	return sum
}

// number returns the number that follows label at the start of a line.
func number(t *testing.T, text, label string) float64 {
	t.Helper()
	match := regexp.MustCompile(`(?m)^ *` + regexp.QuoteMeta(label) + ` +(\S+)`).FindStringSubmatch(text)
	require.NotNil(t, match, "no %q in:\n%s", label, text)
	v, err := strconv.ParseFloat(match[1], 64)
	require.NoError(t, err)
	return v
}

func requireSolved(t *testing.T, o outcome, logDet float64) {
	t.Helper()
	require.Equal(t, outcome{stdout: o.stdout}, o)
	assert.InEpsilon(t, logDet, number(t, o.stdout, "log det ="), 1e-9)
	assert.Less(t, number(t, o.stdout, "residual ="), 1e-14)
}

func TestLogDetHasTenSignificantDigits(t *testing.T) {
	for entries, want := range map[string]string{
		"2 2 3\n1 1 2\n2 1 -1\n2 2 2\n": "1.098612289",
		"1 1 1\n1 1 1e-300\n":           "-690.7755279",
		"1 1 1\n1 1 1\n":                "0.000000000",
	} {
		path := file(t, banner+entries)
		assert.Contains(t, inProcess(path).stdout, "\nlog det = "+want+"\n")
		assert.Contains(t, inProcess("-sim", path).stdout, "\nlog det = "+want+"\n")
	}
}

func TestFileIsFactoredAndTimedThreeWays(t *testing.T) {
	path := poissonFile(t, 12)
	o := inProcess(path)
	requireSolved(t, o, poissonLogDet(12))
	assert.Contains(t, o.stdout, path+": order 144, 408 nonzeros")
	for _, version := range []string{"sparcle", "goroutines and channels", "sequential"} {
		assert.Regexp(t, `(?m)^  `+version+` +\d+\.\d+ ms$`, o.stdout)
	}
}

func TestSimulationCountsCyclesForEachMechanism(t *testing.T) {
	o := inProcess("-sim", poissonFile(t, 16))
	requireSolved(t, o, poissonLogDet(16))
	cycles := map[float64]string{}
	for _, mechanism := range []string{"spin", "switch-spin", "switch-block", "block"} {
		cycles[number(t, o.stdout, mechanism)] = mechanism
	}
	assert.Len(t, cycles, 4, "the mechanisms should differ:\n%s", o.stdout)
}

func TestWithoutAFileItIsPoisson(t *testing.T) {
	name, a, err := load("", 7)
	require.NoError(t, err)
	assert.Equal(t, "Poisson 7×7", name)
	assert.Equal(t, sparse.Poisson(7), a)
	if testing.Short() || testkit.Race {
		return // the default sizes take seconds under the race detector
	}
	requireSolved(t, inProcess("-sim"), poissonLogDet(simulatedSide))
}

func TestSimulationPrintsTheSameInEveryProcess(t *testing.T) {
	path := poissonFile(t, 16)
	want := inProcess("-sim", path)
	requireSolved(t, want, poissonLogDet(16))
	for _, gomaxprocs := range []int{1, 2, 8} {
		assert.Equal(t, want, inChild(t, gomaxprocs, "-sim", path), "GOMAXPROCS=%d", gomaxprocs)
	}
}

func TestBadFileIsRefusedWithItsCause(t *testing.T) {
	for name, c := range map[string]struct{ text, want string }{
		"empty":            {"", "empty"},
		"another format":   {"a,b\n1,2\n", "line 1: no Matrix Market banner"},
		"complex":          {strings.Replace(banner, "real", "complex", 1) + "1 1 1\n1 1 1 0\n", "line 1: matrix is complex"},
		"not square":       {banner + "2 3 1\n1 1 1\n", "line 2: matrix is not square"},
		"cut short":        {banner + "2 2 3\n1 1 1\n", "line 2: too few entries"},
		"bad number":       {banner + "% note\n2 2 2\n1 1 1\n2 2 one\n", `line 5: bad number "one"`},
		"out of range":     {banner + "2 2 2\n1 1 1\n3 2 1\n", `line 4: row index "3" is out of range`},
		"not symmetric":    {strings.Replace(banner, "symmetric", "general", 1) + "2 2 4\n1 1 9\n2 1 1\n1 2 2\n2 2 9\n", `line \d: .*not symmetric`},
		"missing diagonal": {banner + "2 2 2\n1 1 1\n2 1 0.5\n", "not positive definite"},
		"indefinite":       {banner + "2 2 3\n1 1 1\n2 1 2\n2 2 1\n", `not positive definite: the pivot of row \d is -3`},
		"singular":         {banner + "2 2 3\n1 1 1\n2 1 1\n2 2 1\n", "not positive definite"},
	} {
		t.Run(name, func(t *testing.T) {
			path := file(t, c.text)
			for _, o := range []outcome{inProcess(path), inProcess("-sim", path)} {
				assert.Equal(t, outcome{status: 1, stderr: o.stderr}, o)
				assert.Regexp(t, "^cholesky: "+regexp.QuoteMeta(path)+": .*"+c.want+".*\n$", o.stderr)
			}
		})
	}
}

func TestUnreadablePathEndsTheProcessWithStatus1(t *testing.T) {
	for _, path := range []string{filepath.Join(t.TempDir(), "absent.mtx"), t.TempDir()} {
		o := inChild(t, 1, path)
		assert.Equal(t, outcome{status: 1, stderr: o.stderr}, o)
		assert.Regexp(t, "^cholesky: .*"+regexp.QuoteMeta(path), o.stderr)
	}
}

func TestUsage(t *testing.T) {
	for args, status := range map[string]int{"-h": 0, "-fast": 2, "a.mtx b.mtx": 2, "a.mtx -sim": 2} {
		o := inProcess(strings.Fields(args)...)
		assert.Equal(t, outcome{status: status, stderr: o.stderr}, o, args)
		assert.Contains(t, o.stderr, "usage: cholesky [-sim] [file.mtx]", args)
	}
}

func TestResultThatDiffersInTheLastBitIsAnError(t *testing.T) {
	plan, err := sparse.Analyze(sparse.Poisson(3))
	require.NoError(t, err)
	f := plan.NewFactor()
	require.NoError(t, f.Sequential())
	for _, compare := range []func(io.Writer, *sparse.Plan, float64) error{compareTimes, compareCycles} {
		var out strings.Builder
		assert.ErrorContains(t, compare(&out, plan, math.Nextafter(f.LogDet(), 0)), "but the sequential one is")
		assert.Empty(t, out.String())
	}
}
