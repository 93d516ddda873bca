package sipua

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/pion/sdp/v3"
)

// SRTPRequired is the reason for refusing SDP that would leave a peer's audio unprotected.
const SRTPRequired = "srtp_required"

const cryptoSuite = "AES_CM_128_HMAC_SHA1_80"

var errSRTPRequired = errors.New("no RTP/SAVP audio stream has a usable " + cryptoSuite + " key")

// Key is an SRTP master key of 16 bytes and its salt. The zero Key stands for plain RTP.
type Key [30]byte

// Format keeps the key out of whatever prints it.
func (Key) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "****") }

func newKey() (k Key) {
	_, _ = rand.Read(k[:]) // it never fails
	return k
}

// cryptoLine is RFC 4568, 9.1, for one key with an optional lifetime and no MKI.
var cryptoLine = regexp.MustCompile(`^(\d{1,9})[ \t]+(?i:` + cryptoSuite + `[ \t]+inline):([A-Za-z0-9+/]{40})(?:\|(?:2\^)?\d+)?((?:[ \t]+\S+)*)[ \t]*$`)

// keyOf returns the first usable key of a stream, or the zero Key.
func keyOf(m *sdp.MediaDescription) (tag string, key Key) {
	// Any other parameter weakens or changes the cipher (RFC 4568, 6.3).
	binding := func(parameter string) bool { return !strings.HasPrefix(parameter, "WSH=") && parameter[0] != '-' }
	for _, a := range m.Attributes {
		if a.Key != "crypto" {
			continue
		}
		if parts := cryptoLine.FindStringSubmatch(a.Value); parts != nil && !slices.ContainsFunc(strings.Fields(parts[3]), binding) {
			_, _ = base64.StdEncoding.Decode(key[:], []byte(parts[2])) // the pattern admits only what fits
			return parts[1], key
		}
	}
	return "", Key{}
}

func describeKey(tag string, key Key) string {
	return tag + " " + cryptoSuite + " inline:" + base64.StdEncoding.EncodeToString(key[:])
}

// keyText finds a key, or most of one, in the input that a parser's error quotes.
var keyText = regexp.MustCompile(`(?i)inline:\S*|[a-z0-9+/]{20,}`)
