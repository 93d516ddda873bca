package peertls

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net/netip"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/peertls/certtest"
)

func TestWhichCertificatesAreTrusted(t *testing.T) {
	line, other := netip.MustParseAddr("192.0.2.11"), netip.MustParseAddr("192.0.2.12")
	authority, stranger := certtest.SelfSigned(t), certtest.SelfSigned(t)
	issued, elsewhere := certtest.New(t, authority, line, time.Hour), certtest.New(t, authority, other, time.Hour)
	expired := certtest.New(t, authority, line, -time.Hour)
	for name, c := range map[string]struct {
		trusted, shown *certtest.Certificate
		want           bool
	}{
		"pinned":                     {stranger, stranger, true},
		"pinned without its issuer":  {elsewhere, elsewhere, true},
		"issued for the address":     {authority, issued, true},
		"issued for another address": {authority, elsewhere, false},
		"of another authority":       {stranger, issued, false},
		"expired":                    {authority, expired, false},
		"pinned and expired":         {expired, expired, false},
	} {
		err := Trust(c.trusted.File).Verify(tls.ConnectionState{PeerCertificates: []*x509.Certificate{c.shown.Leaf}}, line)
		if (err == nil) != c.want || err != nil && !errors.Is(err, ErrUntrusted) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if Trust(authority.File).Verify(tls.ConnectionState{}, line) == nil {
		t.Error("a peer with no certificate is trusted")
	}
}
