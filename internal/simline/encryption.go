package simline

import (
	"crypto/tls"
	"net/netip"

	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"

	"github.com/crossline-dispatch/crossline/internal/peertls"
	"github.com/crossline-dispatch/crossline/internal/sipua"
)

// TLS puts both connections of a line under TLS. The line needs an Address of its own.
type TLS struct {
	Certificate, Key string // the line's PEM files
	Server           string // the PEM file that vouches for the server
	SRTP             bool   // only for a closed line
}

func (t *TLS) identity() (*tls.Certificate, error) {
	pair, err := tls.LoadX509KeyPair(t.Certificate, t.Key)
	return &pair, err
}

func (t *TLS) towards(server netip.Addr) *tls.Config {
	if t == nil {
		return nil
	}
	return peertls.Trust(t.Server).Config(t.identity, server)
}

// A cipher is one direction of a call's SRTP.
type cipher struct {
	key     sipua.Key
	context *srtp.Context
}

// apply runs a context's EncryptRTP or DecryptRTP, unless the key is that of plain RTP.
func (c *cipher) apply(key sipua.Key, datagram []byte, transform transform) (_ []byte, err error) {
	if key == (sipua.Key{}) {
		return datagram, nil
	}
	if key != c.key {
		if c.context, err = srtp.CreateContext(key[:16], key[16:], srtp.ProtectionProfileAes128CmHmacSha1_80); err != nil {
			return nil, err
		}
		c.key = key
	}
	return transform(c.context, nil, datagram, nil)
}

type transform func(c *srtp.Context, to, from []byte, header *rtp.Header) ([]byte, error)
