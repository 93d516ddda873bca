// Package project checks the project's own shape: its manual and its imports. It builds none of the product.
package project

import (
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

const root = "../.."

var (
	fencedCode = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	inlineCode = regexp.MustCompile("`[^`]*`")
	link       = regexp.MustCompile(`\]\(([^)\s]*)[^)]*\)`)
	heading    = regexp.MustCompile(`(?m)^#{1,6} +(.*)$`)
	notInSlug  = regexp.MustCompile(`[^\pL\pN_ -]`)

	// A test is named in backquotes, and may be the text of a link to its file.
	namedTest    = regexp.MustCompile("`((?:Test|Fuzz)[A-Z]\\w*)`(?:\\]\\(([^)]+)\\))?")
	declaredTest = regexp.MustCompile(`(?m)^func ((?:Test|Fuzz)\w+)\(`)
)

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	tree := os.DirFS(root)
	for _, pattern := range []string{"README*.md", "docs/*.md"} {
		pages := must(fs.Glob(tree, pattern))(t)
		if len(pages) == 0 {
			t.Errorf("no page matches %s", pattern)
		}
		for _, page := range pages {
			for _, target := range brokenLinks(t, tree, page) {
				t.Errorf("%s links to %s, which is not there", page, target)
			}
		}
	}
}

func TestEveryTestThatConformanceNamesExists(t *testing.T) {
	for _, name := range missingTests(t, os.DirFS(root), "docs/conformance.md") {
		t.Errorf("docs/conformance.md names %s, which is not there", name)
	}
}

func TestBrokenReferencesAreFound(t *testing.T) {
	tree := fstest.MapFS{
		"a/a_test.go": {Data: []byte("func TestOne(t *testing.T) {}\n")},
		"b/b_test.go": {Data: []byte("// func TestGone(\n")},
		"docs/b.md":   {Data: []byte("# Set-up: `calls`\n## 中文\n## 中文\n```sh\n# comment\n```\n")},
		"docs/a.md": {Data: []byte("# Top\n[a](#top) [a](b.md#set-up-calls) [a](b.md#中文-1) [a](../a) [a](https://example.org) `[a](code)`\n" +
			"[a](#bottom) ![a](c.png) [a](b.md#comment) `TestOne` `TestGone` [`TestOne`](../a/a_test.go) [`TestOne`](../b/b_test.go)")},
	}
	if got := brokenLinks(t, tree, "docs/a.md"); !slices.Equal(got, []string{"#bottom", "c.png", "b.md#comment"}) {
		t.Errorf("the broken links are %q", got)
	}
	if got := missingTests(t, tree, "docs/a.md"); !slices.Equal(got, []string{"TestGone", "TestOne in b/b_test.go"}) {
		t.Errorf("the missing tests are %q", got)
	}
}

func prose(t *testing.T, tree fs.FS, page string) string {
	return fencedCode.ReplaceAllString(string(must(fs.ReadFile(tree, page))(t)), "")
}

func brokenLinks(t *testing.T, tree fs.FS, page string) (broken []string) {
	for _, match := range link.FindAllStringSubmatch(inlineCode.ReplaceAllString(prose(t, tree, page), ""), -1) {
		target := must(url.Parse(match[1]))(t)
		if target.IsAbs() {
			continue
		}
		file := page
		if target.Path != "" {
			file = path.Join(path.Dir(page), target.Path)
		}
		if _, err := fs.Stat(tree, file); err != nil || target.Fragment != "" && !slices.Contains(anchors(t, tree, file), target.Fragment) {
			broken = append(broken, match[1])
		}
	}
	return broken
}

// anchors returns those that GitHub makes of a page's headings.
func anchors(t *testing.T, tree fs.FS, page string) (all []string) {
	seen := map[string]int{}
	for _, match := range heading.FindAllStringSubmatch(prose(t, tree, page), -1) {
		words := notInSlug.ReplaceAllString(link.ReplaceAllString(match[1], ""), "")
		slug := strings.ReplaceAll(strings.ToLower(strings.TrimSpace(words)), " ", "-")
		if seen[slug]++; seen[slug] > 1 {
			slug = fmt.Sprint(slug, "-", seen[slug]-1)
		}
		all = append(all, slug)
	}
	return all
}

func missingTests(t *testing.T, tree fs.FS, page string) (missing []string) {
	files := filesOfTests(t, tree)
	named := namedTest.FindAllStringSubmatch(prose(t, tree, page), -1)
	if len(named) == 0 {
		t.Errorf("%s names no test", page)
	}
	for _, match := range named {
		switch name, file := match[1], path.Join(path.Dir(page), match[2]); {
		case files[name] == nil:
			missing = append(missing, name)
		case match[2] != "" && !slices.Contains(files[name], file):
			missing = append(missing, name+" in "+file)
		}
	}
	return missing
}

// filesOfTests returns, for each test function, the files that declare one of that name.
func filesOfTests(t *testing.T, tree fs.FS) map[string][]string {
	files := map[string][]string{}
	err := fs.WalkDir(tree, ".", func(file string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (entry.Name() == ".git" || entry.Name() == "node_modules"):
			return fs.SkipDir
		case strings.HasSuffix(file, "_test.go"):
			for _, match := range declaredTest.FindAllStringSubmatch(string(must(fs.ReadFile(tree, file))(t)), -1) {
				files[match[1]] = append(files[match[1]], file)
			}
		}
		return nil
	})
	return must(files, err)(t)
}
