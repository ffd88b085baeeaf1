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
			if target, _ := splitReplay(*replayFlag); target.includes(t) && int64(target.search) > n.Load() && !t.Failed() && !t.Skipped() {
				t.Errorf("hwtest: nothing was replayed: the token is for search %d of a test, and this made %d", target.search, n.Load())
			}
		})
	}
	return int(n.Add(1))
}

// A target says which search a token is for. The pattern for a test also runs its parents and
// its subtests, which the level tells apart.
type target struct {
	level  int // 1 for a test, 2 for its subtests, and so on; 0 for any
	search int // among those of one test, from 1
}

func level(t testing.TB) int { return 1 + strings.Count(t.Name(), "/") }

func (g target) includes(t testing.TB) bool { return g.level == 0 || g.level == level(t) }

var targetPrefix = regexp.MustCompile(`^([1-9]\d{0,8})\.([1-9]\d{0,8}):`)

// splitReplay parses the flag, which is a token with "level.search:" in front. A bare token
// is for the first search of any test.
func splitReplay(value string) (g target, token string) {
	m := targetPrefix.FindStringSubmatch(value)
	if m == nil {
		return target{search: 1}, value
	}
	g.level, _ = strconv.Atoi(m[1])
	g.search, _ = strconv.Atoi(m[2])
	return g, value[len(m[0]):]
}

// command returns the command that replays a token, from anywhere in the module.
func command(t testing.TB, call int, token string) string {
	parts := strings.Split(t.Name(), "/")
	for i, part := range parts {
		parts[i] = "^" + regexp.QuoteMeta(part) + "$"
	}
	pattern := strings.ReplaceAll(strings.Join(parts, "/"), "'", `'\''`)
	return fmt.Sprintf("go test %s -run '%s' -hwtest.replay=%d.%d:%s", testedPackage(), pattern, level(t), call, token)
}

func testedPackage() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		if path, ok := strings.CutSuffix(info.Path, ".test"); ok && path != "command-line-arguments" {
			return path
		}
	}
	return "."
}
