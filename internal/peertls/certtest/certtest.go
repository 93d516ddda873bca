// Package certtest makes certificates for tests.
package certtest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

// Certificate has a PEM file that holds both it and its key.
type Certificate struct {
	tls.Certificate
	File string
}

// Identity returns it as a server or a client asks for it.
func (c *Certificate) Identity() (*tls.Certificate, error) { return &c.Certificate, nil }

// New makes a certificate that ends after a time, and names an address if that is valid. Without an
// issuer it is its own authority.
func New(t testing.TB, issuer *Certificate, address netip.Addr, life time.Duration) *Certificate {
	t.Helper()
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: rand.Text()}, NotBefore: time.Now().AddDate(0, 0, -1), NotAfter: time.Now().Add(life),
		BasicConstraintsValid: true, IsCA: issuer == nil,
	}
	if address.IsValid() {
		template.IPAddresses = []net.IP{address.AsSlice()}
	}
	parent, signer := template, any(key)
	if issuer != nil {
		parent, signer = issuer.Leaf, issuer.PrivateKey
	}
	public, err := x509.CreateCertificate(rand.Reader, template, parent, key.Public(), signer)
	check(err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	check(err)
	text := slices.Concat(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: public}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}))
	c := &Certificate{File: filepath.Join(t.TempDir(), "certificate.pem")}
	check(os.WriteFile(c.File, text, 0o600))
	c.Certificate, err = tls.X509KeyPair(text, text)
	check(err)
	return c
}

// SelfSigned makes a certificate that names no address, and so can only be pinned.
func SelfSigned(t testing.TB) *Certificate { return New(t, nil, netip.Addr{}, time.Hour) }
