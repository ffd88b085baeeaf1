// Apirecord writes the API of the public packages of the module in the current folder,
// as Go declarations without bodies, one file for each package:
//
//	apirecord FOLDER
//
// Unlike the compiler's export data, the files can be read in a review and by any
// toolchain, and hold only what a user can depend on. The script .ci/api compares them.
package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: apirecord FOLDER")
		os.Exit(2)
	}
	if err := write(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, "apirecord:", err)
		os.Exit(1)
	}
}

// A listing is what go list says of a package.
type listing struct {
	ImportPath, Name, Export string
	DepOnly                  bool
	Module                   struct{ Path string }
}

// list compiles the module's packages, and returns them with their dependencies.
func list() (map[string]listing, error) {
	cmd := exec.Command("go", "list", "-deps", "-export", "-json=ImportPath,Name,Export,DepOnly,Module", "./...")
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("go list: %w", err)
	}
	listings := map[string]listing{}
	for decoder := json.NewDecoder(bytes.NewReader(out)); decoder.More(); {
		var l listing
		if err := decoder.Decode(&l); err != nil {
			return nil, fmt.Errorf("go list: %w", err)
		}
		listings[l.ImportPath] = l
	}
	return listings, nil
}

func isInternal(path string) bool { return strings.Contains("/"+path+"/", "/internal/") }

func write(folder string) error {
	listings, err := list()
	if err != nil {
		return err
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(listings[path].Export)
	})
	var public []*types.Package
	for path, l := range listings {
		if l.DepOnly || l.Name == "main" || l.Export == "" || isInternal(path) {
			continue
		}
		pkg, err := compiled.Import(path)
		if err != nil {
			return err
		}
		public = append(public, pkg)
	}
	if len(public) == 0 {
		return errors.New("no public package here")
	}
	aliases := publicAliases(public)
	for _, pkg := range public {
		text, err := record(pkg, aliases)
		if err != nil {
			return fmt.Errorf("%s: %w", pkg.Path(), err)
		}
		path := filepath.Join(folder, strings.TrimPrefix(pkg.Path(), listings[pkg.Path()].Module.Path)+".txt")
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(path, text, 0o644); err != nil {
			return err
		}
	}
	return nil
}
