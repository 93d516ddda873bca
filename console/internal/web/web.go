// Package web holds the console page, which is served as it is written.
package web

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/json"
	"fmt"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"
)

//go:embed page
var files embed.FS

// Trusted types with no policy make the browser refuse any string as markup or script.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src blob:; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'; connect-src 'self'"

// The system's own table of types is wrong about scripts on some machines.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8", ".svg": "image/svg+xml",
}

// Handler serves the page's files. The origins are those of a cluster's nodes, which the page may call too.
func Handler(origins []string) http.Handler {
	nodes, _ := json.Marshal(append([]string{}, origins...)) // plain data
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := "page" + r.URL.Path
		if r.URL.Path == "/" {
			name += "index.html"
		}
		content, err := files.ReadFile(name)
		if name == "page/core/nodes.js" {
			content = bytes.Replace(content, []byte("([])"), slices.Concat([]byte("("), nodes, []byte(")")), 1)
		}
		kind, served := contentTypes[path.Ext(name)]
		if err != nil || !served {
			http.NotFound(w, r)
			return
		}
		for header, value := range map[string]string{
			"Content-Type":                 kind,
			"Content-Security-Policy":      strings.Join(append([]string{policy}, origins...), " "),
			"X-Content-Type-Options":       "nosniff",
			"Referrer-Policy":              "same-origin",
			"Cross-Origin-Resource-Policy": "same-origin",
			"Cache-Control":                "no-cache",
			"ETag":                         fmt.Sprintf(`"%x"`, sha256.Sum256(content)),
		} {
			w.Header().Set(header, value)
		}
		http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
	})
}
