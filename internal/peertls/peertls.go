// Package peertls is the TLS of lines, which are known by IP address and vouched for by a PEM file.
package peertls

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
)

const (
	maxFileSize     = 1 << 20
	handshakeRecord = 0x16
)

// ErrUntrusted is in the error of a peer whose certificate is missing or refused.
var ErrUntrusted = errors.New("the peer's certificate is refused")

// Identity returns our own certificate.
type Identity func() (*tls.Certificate, error)

// Trust names a PEM file of authorities, or of peers' own certificates. It is read for each
// handshake, so that a certificate can be renewed without a restart.
type Trust string

// Check reports why the file is of no use.
func (t Trust) Check() error {
	_, err := t.read()
	return err
}

func (t Trust) read() (*x509.CertPool, error) {
	file, err := os.Open(string(t))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxFileSize))
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(bytes.TrimPrefix(text, []byte("\uFEFF"))) {
		return nil, fmt.Errorf("%s holds no PEM certificate", t)
	}
	return pool, nil
}

// Verify accepts a certificate that is in the file, or that an authority in it has issued for the
// peer's address. Without the address, any holder of that authority's certificates could pose as the peer.
func (t Trust) Verify(state tls.ConnectionState, peer netip.Addr) error {
	if len(state.PeerCertificates) == 0 {
		return fmt.Errorf("%w: it showed none", ErrUntrusted)
	}
	roots, err := t.read()
	if err != nil {
		return fmt.Errorf("%w: %w", ErrUntrusted, err)
	}
	// A line has one certificate, whichever end connects.
	options := x509.VerifyOptions{
		Roots: roots, Intermediates: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	for _, c := range state.PeerCertificates[1:] {
		options.Intermediates.AddCert(c)
	}
	own := state.PeerCertificates[0]
	chains, err := own.Verify(options)
	if err == nil && len(chains[0]) > 1 {
		err = own.VerifyHostname(peer.Unmap().WithZone("").String())
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrUntrusted, err)
	}
	return nil
}

// Config suits either end of a connection, and verifies the peer by the file.
func (t Trust) Config(own Identity, peer netip.Addr) *tls.Config {
	c := own.Config()
	c.ClientAuth = tls.RequestClientCert
	c.InsecureSkipVerify = true // VerifyConnection does it, since a pinned certificate need not name its address
	c.VerifyConnection = func(state tls.ConnectionState) error { return t.Verify(state, peer) }
	return c
}

// Config asks nothing of a client.
func (i Identity) Config() *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS12, SessionTicketsDisabled: true,
		GetCertificate:       func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return i() },
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return i() },
	}
}

// Check reports why there is no certificate.
func (i Identity) Check() error {
	if i == nil {
		return errors.New("TLS needs a certificate")
	}
	_, err := i()
	return err
}

// Fault names the error of a handshake, for the log and the counters.
func Fault(err error) string {
	if errors.Is(err, ErrUntrusted) {
		return "certificate_refused"
	}
	return "tls_failed"
}

// Sniff waits for a connection's first byte, and reports whether it starts a handshake. The
// connection that it returns still has that byte to read.
func Sniff(conn net.Conn) (whole net.Conn, isTLS bool, err error) {
	first := make([]byte, 1)
	if _, err := io.ReadFull(conn, first); err != nil {
		return nil, false, err
	}
	return sniffed{conn, io.MultiReader(bytes.NewReader(first), conn)}, first[0] == handshakeRecord, nil
}

type sniffed struct {
	net.Conn
	reader io.Reader
}

func (s sniffed) Read(p []byte) (int, error) { return s.reader.Read(p) }
