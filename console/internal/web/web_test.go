package web

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func get(path string, header http.Header) *httptest.ResponseRecorder {
	request, response := httptest.NewRequest(http.MethodGet, path, nil), httptest.NewRecorder()
	request.Header = header
	Handler(nil).ServeHTTP(response, request)
	return response
}

func TestFilesAreServedUnderThePolicy(t *testing.T) {
	for path, kind := range map[string]string{"/": "text/html", "/main.js": "text/javascript", "/style/base.css": "text/css"} {
		header := get(path, nil).Header()
		rules := header.Get("Content-Security-Policy")
		if !strings.HasPrefix(header.Get("Content-Type"), kind) || !strings.HasPrefix(rules, "default-src 'none'") || strings.Contains(rules, "unsafe") {
			t.Errorf("%s has %v", path, header)
		}
		if code := get(path, http.Header{"If-None-Match": {header.Get("ETag")}}).Code; code != http.StatusNotModified {
			t.Errorf("%s again gives %d", path, code)
		}
	}
	for _, path := range []string{"/core/", "/core", "/../web.go", "/package.json"} {
		if code := get(path, nil).Code; code != http.StatusNotFound {
			t.Errorf("%s gives %d", path, code)
		}
	}
}

func eachSource(t *testing.T, visit func(name, text string)) {
	err := fs.WalkDir(files, "page", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			content, _ := files.ReadFile(name)
			visit(name, string(content))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestThePageNamesNoOtherHost(t *testing.T) {
	eachSource(t, func(name, text string) {
		if strings.Contains(strings.ReplaceAll(text, "http://www.w3.org/2000/svg", ""), "://") {
			t.Errorf("%s names a host", name)
		}
	})
}

func TestEveryTextIsInBothLanguages(t *testing.T) {
	const literal = "('[^']*'|`[^`]*`)"
	var (
		call     = regexp.MustCompile(`\bt\(`)
		pair     = regexp.MustCompile(`^t\(\s*` + literal + `,\s*` + literal + `\)`)
		han      = regexp.MustCompile(`\p{Han}`)
		blank    = regexp.MustCompile(`\$\{[^}]*\}`)
		literals = regexp.MustCompile(literal)
		comment  = regexp.MustCompile(`(?s)/\*.*?\*/|(?m)// [^\n]*`)
		// Capitalised words, and not the names of keys, headers and the like.
		prose   = regexp.MustCompile("^.[A-Z][a-z]+( [a-z]|.$)")
		notText = regexp.MustCompile(`^'(Crossline|Enter|Escape|Digit|Tab|Esc)'$`)
	)
	texts := 0
	eachSource(t, func(name, source string) {
		if !strings.HasSuffix(name, ".js") {
			return
		}
		source = comment.ReplaceAllString(source, "")
		rest := source
		for _, at := range call.FindAllStringIndex(source, -1) {
			match := pair.FindStringSubmatch(source[at[0]:])
			if texts++; match == nil {
				t.Errorf("%s: %.60q has not two literal texts", name, source[at[0]:])
				continue
			}
			if han.MatchString(match[1]) || !han.MatchString(match[2]) || len(blank.FindAllString(match[1], -1)) != len(blank.FindAllString(match[2], -1)) {
				t.Errorf("%s: %s is not English and then the same in Chinese", name, match[0])
			}
			rest = strings.Replace(rest, match[0], "", 1)
		}
		for _, text := range literals.FindAllString(rest, -1) {
			if prose.MatchString(text) && !notText.MatchString(text) {
				t.Errorf("%s: %s is not translated", name, text)
			}
		}
	})
	if texts < 300 {
		t.Errorf("found only %d texts", texts)
	}
}

func TestEveryReasonOfTheServerIsTranslated(t *testing.T) {
	table, err := files.ReadFile("page/core/reasons.js")
	if err != nil {
		t.Fatal(err)
	}
	named := regexp.MustCompile(`(?:Reason += |refusal\(codes\.\w+, |\.alarm\(|ClearCondition\()"(\w+)"`)
	found := 0
	for _, folder := range []string{"switching", "console", "recorder", "internal/accounts"} {
		names, _ := filepath.Glob(filepath.Join("../../..", folder, "*.go"))
		for _, name := range names {
			source, err := os.ReadFile(name)
			if err != nil {
				t.Fatal(err)
			}
			for _, match := range named.FindAllStringSubmatch(string(source), -1) {
				if found++; !strings.Contains(string(table), "\n  "+match[1]+": t(") {
					t.Errorf("reasons.js lacks %s, of %s", match[1], name)
				}
			}
		}
	}
	if found < 40 {
		t.Errorf("found only %d reasons", found)
	}
}
