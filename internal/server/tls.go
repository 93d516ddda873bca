package server

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"sync"
	"time"

	"go.uber.org/zap"
)

const certificateYears = 10

// tlsFor returns nil for a listener on loopback, which is plain.
func (s *Server) tlsFor(addr netip.AddrPort) (*tls.Config, error) {
	if addr.Addr().IsLoopback() {
		return nil, nil
	}
	pair, err := s.certificate()
	if err != nil {
		return nil, err
	}
	return &tls.Config{Certificates: []tls.Certificate{*pair}, MinVersion: tls.VersionTLS12}, nil
}

// lineCertificate loads the certificate when a line first needs it, which may be at a reload, and keeps it.
func (s *Server) lineCertificate() func() (*tls.Certificate, error) {
	var mu sync.Mutex
	var pair *tls.Certificate
	return func() (_ *tls.Certificate, err error) {
		mu.Lock()
		defer mu.Unlock()
		if pair == nil {
			pair, err = s.certificate()
		}
		return pair, err
	}
}

func (s *Server) certificate() (*tls.Certificate, error) {
	certificate, key := s.site.TLS.Certificate, s.site.TLS.Key
	if certificate == "" {
		certificate, key = filepath.Join(s.site.DataDir, "certificate.pem"), filepath.Join(s.site.DataDir, "key.pem")
		if _, err := os.Stat(certificate); errors.Is(err, fs.ErrNotExist) {
			if err := makeCertificate(certificate, key, s.site.Listen.LIS.Addr(), s.site.Listen.SIP.Addr()); err != nil {
				return nil, fmt.Errorf("making a certificate: %w", err)
			}
			s.log.Info("made a self-signed certificate; give it to consoles, and to lines that use TLS", zap.String("file", certificate))
		}
	}
	pair, err := tls.LoadX509KeyPair(certificate, key)
	if err != nil {
		return nil, fmt.Errorf("tls: %w", err)
	}
	return &pair, nil
}

// makeCertificate signs one for this machine's name and every address that it has.
func makeCertificate(certificateFile, keyFile string, listening ...netip.Addr) error {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return err
	}
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: "Crossline"},
		NotBefore: time.Now().AddDate(0, 0, -1), NotAfter: time.Now().AddDate(certificateYears, 0, 0),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
		DNSNames: []string{"localhost"},
	}
	if host, err := os.Hostname(); err == nil {
		template.DNSNames = append(template.DNSNames, host)
	}
	addrs, err := net.InterfaceAddrs()
	if err != nil {
		return err
	}
	for _, addr := range addrs {
		if network, ok := addr.(*net.IPNet); ok {
			template.IPAddresses = append(template.IPAddresses, network.IP)
		}
	}
	for _, addr := range listening { // an interface lists only one address of the loopback network
		if addr.IsLoopback() {
			template.IPAddresses = append(template.IPAddresses, addr.AsSlice())
		}
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	// The key goes first, since the certificate's presence says that both are there.
	if err := os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o600); err != nil {
		return err
	}
	return os.WriteFile(certificateFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), 0o644)
}
