// Package diagnose describes simulated threads in the user's terms: source lines,
// the names of objects, and who holds what.
package diagnose

import (
	"path"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// A Call is a call of the library, and the place in the user's code that made it.
type Call struct {
	Function string // as "Mutex.Lock"; empty if unknown
	File     string // empty if no code of the user's is on the stack
	Line     int
}

// Place returns the file's base name and the line, or "" if they are unknown.
func (c Call) Place() string {
	if c.File == "" {
		return ""
	}
	return path.Base(c.File) + ":" + strconv.Itoa(c.Line)
}

// At returns " at " and the place, or "" if that is unknown.
func (c Call) At() string {
	if c.File == "" {
		return ""
	}
	return " at " + c.Place()
}

var module = strings.TrimSuffix(reflect.TypeFor[Call]().PkgPath(), "internal/diagnose")

// Caller returns the call that the calling goroutine is in.
func Caller() (c Call) {
	var pcs [48]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(2, pcs[:])])
	for more := true; more; {
		var f runtime.Frame
		f, more = frames.Next()
		name, ours := strings.CutPrefix(f.Function, module)
		switch {
		case hasPrefix(f.Function, "runtime.", "iter.", "testing.", "github.com/stretchr/testify/"):
		case ours && isLibrary(name, f.File):
			if name = exported(name); name != "" {
				c.Function = name
			}
		default:
			c.File, c.Line = f.File, f.Line
			return c
		}
	}
	return c
}

func hasPrefix(s string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(s, p) })
}

func isLibrary(function, file string) bool {
	return !hasPrefix(function, "examples/", "bench/", "internal/fanin.", "internal/puzzles.") && !strings.HasSuffix(file, "_test.go")
}

var punctuation = strings.NewReplacer("(*", "", ")", "", "[...]", "")

// exported turns "locks.(*Mutex).Lock" into "Mutex.Lock", and "futures.Go[...]" into
// "futures.Go". For what users cannot call it returns "".
func exported(function string) string {
	if hasPrefix(function, "internal/", "hwmodel/hwtest.") {
		return ""
	}
	parts := strings.Split(punctuation.Replace(path.Base(function)), ".")
	last := parts[len(parts)-1]
	if len(parts) < 2 || len(parts) > 3 || last == "" || last[0] < 'A' || last[0] > 'Z' {
		return ""
	}
	owner := parts[len(parts)-2]
	if len(parts) == 3 {
		owner = strings.ToUpper(owner[:1]) + owner[1:]
	}
	return owner + "." + last
}

// Function returns the name of a thread's function without its package's path.
func Function(name string) string {
	if strings.HasPrefix(name, module+"hwmodel/hwtest.") {
		return "the test" // not hwtest's wrapper around it
	}
	return path.Base(name)
}
