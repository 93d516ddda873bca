package project

import (
	"bytes"
	"cmp"
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
)

const module = "github.com/crossline-dispatch/crossline/"

type goPackage struct {
	ImportPath, Dir        string
	Standard               bool
	GoFiles, Imports, Deps []string
}

var goList = sync.OnceValues(func() ([]byte, error) {
	command := exec.Command("go", "list", "-deps", "-json=ImportPath,Dir,Standard,GoFiles,Imports,Deps",
		"./switching/...", "./lis/...", "./lsss/...", "./gateway/...")
	command.Dir, command.Stderr = root, os.Stderr
	return command.Output()
})

// packages returns the core, the adapters, lsss and all that they need, with our own named by their folders.
func packages(t *testing.T) map[string]goPackage {
	all := map[string]goPackage{}
	listed := bytes.ReplaceAll(must(goList())(t), []byte(`"`+module), []byte(`"./`))
	for decoder := json.NewDecoder(bytes.NewReader(listed)); decoder.More(); {
		var p goPackage
		if err := decoder.Decode(&p); err != nil {
			t.Fatal(err)
		}
		if all[p.ImportPath] = p; within(p.ImportPath, ".") {
			must(os.ReadDir(p.Dir))(t) // so that go test does not reuse its result after an edit there
		}
	}
	return all
}

// within reports whether a package is one of some folders, or beneath one.
func within(name string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return strings.HasPrefix(name+"/", folder+"/") })
}

// forbid reports each import by which a folder's packages, directly or not, reach a forbidden one.
func forbid(t *testing.T, folder string, forbidden func(goPackage) bool) {
	t.Helper()
	all, needed := packages(t), map[string]bool{}
	for name, p := range all {
		if within(name, folder) {
			for _, dependency := range append(p.Deps, name) {
				needed[dependency] = true
			}
		}
	}
	if len(needed) == 0 {
		t.Errorf("%s has no package", folder)
	}
	for name := range needed {
		for _, imported := range all[name].Imports {
			if p, known := all[imported]; known && forbidden(p) && !forbidden(all[name]) {
				t.Errorf("%s must not depend on %s, which %s imports", folder, imported, name)
			}
		}
	}
}

func TestTheCoreImportsNothingOutward(t *testing.T) {
	forbid(t, "./switching", func(p goPackage) bool {
		return within(p.ImportPath, "./lis", "./lsss", "./gateway", "./console", "./recorder", "./proto", "./internal/sipua",
			"github.com/emiago/sipgo", "database/sql", "modernc.org/sqlite", "github.com/jackc", "github.com/redis",
			"google.golang.org/grpc", "connectrpc.com")
	})
	all := packages(t)
	for _, name := range all["./switching"].Imports {
		if !all[name].Standard || within(name, "net", "os", "syscall", "log") {
			t.Errorf("switching itself does no I/O and needs only the standard library, but imports %s", name)
		}
	}
}

func TestAdaptersImportNeitherEachOtherNorTheConsoleOrRecorder(t *testing.T) {
	adapters := []string{"./lis"}
	for _, entry := range must(os.ReadDir(filepath.Join(root, "gateway")))(t) {
		if entry.IsDir() && entry.Name() != "internal" {
			adapters = append(adapters, "./gateway/"+entry.Name())
		}
	}
	for _, adapter := range adapters {
		forbid(t, adapter, func(p goPackage) bool {
			return within(p.ImportPath, "./console", "./recorder") || within(p.ImportPath, adapters...) && !within(p.ImportPath, adapter)
		})
	}
}

// Vendors build lsss into their own programs. It needs the codec, and that needs GBK.
func TestLSSSStaysLight(t *testing.T) {
	forbid(t, "./lsss", func(p goPackage) bool {
		return !p.Standard && !within(p.ImportPath, "./lsss", "./lis/wire", "golang.org/x/text")
	})
}

func TestTheLayersOfTheMeshesDoNoIO(t *testing.T) {
	layers := []string{"./internal/mesh/datalink", "./internal/mesh/network", "./internal/mesh/talk", "./internal/narrowband/node", "./internal/narrowband/wire"}
	pure := append([]string{"bytes", "cmp", "container", "crypto", "encoding", "errors", "fmt", "hash", "iter", "maps", "math", "net/netip",
		"reflect", "slices", "strconv", "strings", "time", "unicode", "github.com/free5gc/nas/security",
		"./internal/faults", "go.uber.org/zap", // faults go to the caller's reporter
		"./internal/mesh/phy", // for its bursts; its channels are refused below
	}, layers...)
	impure := strings.Fields(`time.Now time.Since time.Until time.Sleep time.After time.AfterFunc time.Tick time.NewTimer time.NewTicker
		fmt.Print fmt.Printf fmt.Println phy.ListenUDP phy.UDP phy.NewAir phy.Air`)
	addresses := []string{"net.HardwareAddr", "net.ParseMAC"}

	all := packages(t)
	for _, layer := range layers {
		if all[layer].GoFiles == nil {
			t.Errorf("%s is not listed", layer)
		}
	}
	for name, p := range all {
		if !within(name, layers...) {
			continue
		}
		for _, imported := range p.Imports {
			if imported != "net" && !within(imported, pure...) {
				t.Errorf("%s imports %s, which is not known to be free of I/O", name, imported)
			}
		}
		for _, file := range p.GoFiles {
			for _, used := range importedNames(t, filepath.Join(p.Dir, file)) {
				if slices.Contains(impure, used) || strings.HasPrefix(used, "net.") && !slices.Contains(addresses, used) {
					t.Errorf("%s/%s uses %s, but its caller owns the clock and the channel", name, file, used)
				}
			}
		}
	}
}

// importedNames returns what a file uses of other packages, such as "time.Now".
func importedNames(t *testing.T, file string) (names []string) {
	syntax := must(parser.ParseFile(token.NewFileSet(), file, nil, parser.SkipObjectResolution))(t)
	imports := map[string]string{}
	for _, spec := range syntax.Imports {
		base := path.Base(strings.Trim(spec.Path.Value, `"`))
		imports[cmp.Or(spec.Name, ast.NewIdent(base)).Name] = base
	}
	for node := range ast.Preorder(syntax) {
		if selector, ok := node.(*ast.SelectorExpr); ok {
			if x, ok := selector.X.(*ast.Ident); ok && imports[x.Name] != "" {
				names = append(names, imports[x.Name]+"."+selector.Sel.Name)
			}
		}
	}
	return names
}
