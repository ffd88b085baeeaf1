package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A library is an internal package, and a public one that is built on it.
const library = `package core
type Thread struct{ id int }
func (*Thread) Internal() {}
type Failure struct{ Value any; Stack []byte; seen bool }
func (*Failure) Unwrap() error { return nil }
type Secret int
---
package public
import "m/internal/core"
type Thread core.Thread
func (t *Thread) Work(cycles int) {}
type Failure = core.Failure
func Fail() *core.Failure { return nil }
type Policy struct{ alpha float64 }
func (Policy) Alpha() float64 { return 0 }
type base struct{ Promoted int }
func (*base) Name() string { return "" }
type Lock struct{ base; Tagged int "json:\"tagged\"" }
type Option func(*options)
type options struct{ n int }
type Barrier interface{ Wait(party int) error; reset() }
type Future[V any] struct{ v V }
func (*Future[R]) Get() (r R, err error) { return }
func Sum[N ~int | ~uint, K comparable](by map[K]N, more ...N) <-chan [2]N { return nil }
const Half, Most, Word = 0.5, uint8(3), "word"
var Default Policy
`

type imports map[string]*types.Package

func (i imports) Import(path string) (*types.Package, error) { return i[path], nil }

func check(t *testing.T, path, source string, known imports) *types.Package {
	t.Helper()
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, path, source, 0)
	require.NoError(t, err)
	pkg, err := (&types.Config{Importer: known}).Check(path, files, []*ast.File{file}, nil)
	require.NoError(t, err)
	return pkg
}

// recordWith returns the record of the library after one replacement.
func recordWith(t *testing.T, from, to string) (string, error) {
	t.Helper()
	require.Contains(t, library, from)
	core, public, _ := strings.Cut(strings.ReplaceAll(library, from, to), "---")
	pkg := check(t, "m/public", public, imports{"m/internal/core": check(t, "m/internal/core", core, nil)})
	text, err := record(pkg, publicAliases([]*types.Package{pkg}))
	return string(text), err
}

func TestRecordIsAPackageWithTheSameRecord(t *testing.T) {
	text, err := recordWith(t, "", "")
	require.NoError(t, err)
	pkg := check(t, "m/public", regexp.MustCompile(`(?m)^func .*`).ReplaceAllString(text, "$0 { panic(0) }"), nil)
	again, err := record(pkg, nil)
	require.NoError(t, err)
	assert.Equal(t, text, string(again))
}

func TestRecordChangesWithWhatUsersSeeAndNothingElse(t *testing.T) {
	before, err := recordWith(t, "", "")
	require.NoError(t, err)
	for _, c := range []struct {
		from, to string
		seen     bool
	}{
		{"id int", "id int64; wake func()", false},
		{"Internal()", "Other()", false},
		{"seen bool", "cause error", false},
		{"cycles int", "n int", false},
		{"alpha float64", "alpha, beta float32", false},
		{"base", "common", false},
		{"reset()", "clear(); fill()", false},
		{"Future[V any] struct{ v V }", "Future[W any] struct{ w *W }", false},

		{"id int", "ID int", true},
		{"Stack []byte", "stack []byte", true},
		{"Stack []byte", "Stack string", true},
		{"Unwrap", "unwrap", true},
		{"Work", "work", true},
		{"cycles int", "cycles int64", true},
		{"alpha float64", "alpha []float64", true},
		{"(Policy) Alpha", "(*Policy) Alpha", true},
		{"Promoted", "promoted", true},
		{"Name()", "name()", true},
		{"tagged", "other", true},
		{"; reset()", "", true},
		{"~uint", "uint", true},
		{"...N", "[]N", true},
		{"<-chan", "chan", true},
		{"0.5", "0.25", true},
		{"uint8(3)", "3", true},
	} {
		after, err := recordWith(t, c.from, c.to)
		require.NoError(t, err)
		assert.Equal(t, c.seen, before != after, "%s becomes %s", c.from, c.to)
	}
}

func TestInternalTypeWithoutAPublicNameIsRefused(t *testing.T) {
	_, err := recordWith(t, "var Default Policy", "var Default core.Secret")
	assert.ErrorContains(t, err, "m/internal/core.Secret")
}
