package conformance_test

import (
	"os/exec"
	"regexp"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/internal/testkit"
)

// Several of these are within a few points of the compiler's budget.
func TestFastPathsInline(t *testing.T) {
	testkit.NeedsProcesses(t)
	if testing.Short() || runtime.GOARCH != "amd64" {
		t.Skip("runs the compiler, whose costs differ by architecture")
	}
	build := exec.CommandContext(t.Context(), "go", "build", "-gcflags=-m", "./internal/core", "./locks", "./futures", "./jstruct", "./examples/server")
	build.Dir = "../.."
	out, err := build.CombinedOutput()
	require.NoError(t, err, "%s", out)

	for file, says := range map[string][]string{
		"internal/core/simulator.go": {"can inline (*Thread).Touch", "can inline (*Thread).Simulated", "can inline (*Thread).Work"},
		"internal/core/word.go":      {"can inline (*Word).Load", "can inline (*Word).Seize", "can inline (*Word).Wait"},
		"internal/core/thread.go":    {"can inline (*Thread).Err"},
		"locks/mutex.go":             {"can inline (*Mutex).Lock", "can inline (*Mutex).Unlock"},
		"jstruct/j.go":               {"inlining call to core.(*Word).Load"},
		"futures/join.go": {
			"inlining call to core.(*Deque).TryPush", "inlining call to core.TryPop",
			"inlining call to core.(*Thread).Heed", "inlining call to core.(*Thread).Unannounced",
		},
		"futures/future.go": {"inlining call to core.(*Deque).TryPush", "inlining call to core.TryPop"},
	} {
		for _, what := range says {
			line := regexp.MustCompile(regexp.QuoteMeta(file) + `:\d+:\d+: ` + regexp.QuoteMeta(what) + `\b`)
			assert.True(t, line.Match(out), "the compiler no longer says of %s: %s", file, what)
		}
	}
}
