package siptest

import (
	"crypto/md5"
	"crypto/sha256"
	"fmt"
	"regexp"
	"strings"
)

// Authorization returns the header that answers a 401. A count of 0 answers as in RFC 2069, with no qop.
func (m Message) Authorization(method, user, password string, count int) string {
	challenge := m.Header("WWW-Authenticate")
	param := func(name string) string {
		return regexp.MustCompile(`\b` + name + `="?([^",]+)|$`).FindStringSubmatch(challenge)[1]
	}
	hash := func(parts ...string) string {
		text := []byte(strings.Join(parts, ":"))
		if param("algorithm") == "SHA-256" {
			return fmt.Sprintf("%x", sha256.Sum256(text))
		}
		return fmt.Sprintf("%x", md5.Sum(text))
	}
	const uri = "sip:server.invalid"
	header := fmt.Sprintf(`Authorization: Digest username="%s", realm="%s", nonce="%s", uri="%s", algorithm=%s`,
		user, param("realm"), param("nonce"), uri, param("algorithm"))
	nonce := param("nonce")
	if count > 0 {
		header += fmt.Sprintf(`, qop=auth, nc=%08x, cnonce="c"`, count)
		nonce += fmt.Sprintf(":%08x:c:auth", count)
	}
	return header + `, response="` + hash(hash(user, param("realm"), password), nonce, hash(method, uri)) + `"`
}
