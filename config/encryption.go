package config

import (
	"crypto/tls"
	"errors"
	"fmt"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/peertls"
)

// UsesTLS reports whether any of the line's connections needs the server's certificate.
func (l Line) UsesTLS() bool {
	return l.LSSS != nil && l.LSSS.TLS || l.Trunk != nil && l.Trunk.Transport == TransportTLS || l.Phones != nil && l.Phones.TLS
}

func (l Line) validateEncryption(p *problems, key string) {
	const keysInSDP = "since its keys travel in the SDP"
	if l.LSSS != nil && l.LSSS.CA != "" && !l.LSSS.TLS {
		p.add(key+".lsss.ca", "needs tls: true")
	}
	if l.Phones != nil && l.Phones.SRTP && !l.Phones.TLS {
		p.add(key+".phones.srtp", "needs tls: true, %s", keysInSDP)
	}
	t := l.Trunk
	if t == nil {
		return
	}
	secure := t.Transport == TransportTLS
	if secure && t.CA == "" {
		p.add(key+".trunk.ca", "transport: tls needs a PEM file with the line's certificate or its authority's")
	}
	if !secure && t.CA != "" {
		p.add(key+".trunk.ca", "needs transport: tls")
	}
	if t.SRTP && !secure {
		p.add(key+".trunk.srtp", "needs transport: tls, %s", keysInSDP)
	}
	if t.SRTP && t.Floor == FloorMCPTT {
		p.add(key+".trunk.srtp", "needs floor: vox, since MCPTT floor messages would be unprotected")
	}
}

// checkCertificates reads the files that TLS depends on, so that a bad one fails a check or a reload, and not a start or a handshake.
func (s Site) checkCertificates() error {
	var p problems
	check := func(key, file string) {
		if file == "" {
			return
		}
		if err := peertls.Trust(file).Check(); err != nil {
			p.add(key, "%v", err)
		}
	}
	for i, l := range s.Lines {
		if l.LSSS != nil {
			check(fmt.Sprintf("lines[%d].lsss.ca", i), l.LSSS.CA)
		}
		if l.Trunk != nil {
			check(fmt.Sprintf("lines[%d].trunk.ca", i), l.Trunk.CA)
		}
	}
	consolesUseTLS := !s.Listen.GRPC.Addr().IsLoopback() || !s.Listen.HTTP.Addr().IsLoopback()
	if s.TLS.Certificate != "" && (consolesUseTLS || slices.ContainsFunc(s.Lines, Line.UsesTLS)) {
		if _, err := tls.LoadX509KeyPair(s.TLS.Certificate, s.TLS.Key); err != nil {
			p.add("tls", "%v", err)
		}
	}
	return errors.Join(p...)
}
