package hwtest

import (
	"fmt"
	"regexp"
	"runtime/debug"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

// calls counts the searches of each test that is running, so that a command can say which
// it is for.
var calls sync.Map // testing.TB → *atomic.Int64

func count(t testing.TB) int {
	v, known := calls.LoadOrStore(t, new(atomic.Int64))
	n, _ := v.(*atomic.Int64)
	if !known {
		t.Cleanup(func() {
			calls.Delete(t)
			if call, _ := splitReplay(*replayFlag); int64(call) > n.Load() && !t.Failed() && !t.Skipped() {
				t.Errorf("hwtest: nothing was replayed: the token is for search %d of a test, and this made %d", call, n.Load())
			}
		})
	}
	return int(n.Add(1))
}

// splitReplay parses the flag, which is a token with "n:" in front for any but a test's
// first search.
func splitReplay(value string) (call int, token string) {
	if digits, token, ok := strings.Cut(value, ":"); ok {
		if n, err := strconv.Atoi(digits); err == nil && n > 0 {
			return n, token
		}
	}
	return 1, value
}

// command returns the command that replays a token, from anywhere in the module.
func command(test string, call int, token string) string {
	parts := strings.Split(test, "/")
	for i, part := range parts {
		parts[i] = "^" + regexp.QuoteMeta(part) + "$"
	}
	if call > 1 {
		token = strconv.Itoa(call) + ":" + token
	}
	pattern := strings.ReplaceAll(strings.Join(parts, "/"), "'", `'\''`)
	return fmt.Sprintf("go test %s -run '%s' -hwtest.replay=%s", testedPackage(), pattern, token)
}

func testedPackage() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		if path, ok := strings.CutSuffix(info.Path, ".test"); ok && path != "command-line-arguments" {
			return path
		}
	}
	return "."
}
