// Package snmp opens SNMP sessions, with the same versions and ciphers for probes and for traps.
package snmp

import (
	"cmp"
	"context"
	"net/netip"
	"time"

	"github.com/gosnmp/gosnmp"
)

// Peer is spoken to in v3, with SHA-256 and AES-128, if it has a User, and otherwise in v2c.
type Peer struct {
	Address                             netip.AddrPort
	Community                           string // "public" if empty
	User, AuthPassword, PrivacyPassword string
}

// Engine is the authoritative side of v3: ours for a trap, and zero to discover an agent's.
type Engine struct {
	ID             string
	Boots, Seconds uint32
}

// Open returns a session that is closed when the context ends, as it must.
func (p Peer) Open(ctx context.Context, timeout time.Duration, engine Engine) (*gosnmp.GoSNMP, error) {
	session := &gosnmp.GoSNMP{
		Context: ctx, Target: p.Address.Addr().String(), Port: p.Address.Port(), Timeout: timeout,
		Version: gosnmp.Version2c, Community: cmp.Or(p.Community, "public"),
	}
	if p.User != "" {
		session.Version, session.SecurityModel, session.MsgFlags = gosnmp.Version3, gosnmp.UserSecurityModel, gosnmp.AuthPriv
		session.SecurityParameters = &gosnmp.UsmSecurityParameters{
			UserName: p.User, AuthenticationProtocol: gosnmp.SHA256, AuthenticationPassphrase: p.AuthPassword,
			PrivacyProtocol: gosnmp.AES, PrivacyPassphrase: p.PrivacyPassword,
			AuthoritativeEngineID: engine.ID, AuthoritativeEngineBoots: engine.Boots, AuthoritativeEngineTime: engine.Seconds,
		}
	}
	if err := session.Connect(); err != nil {
		return nil, err
	}
	conn := session.Conn
	context.AfterFunc(ctx, func() { conn.Close() })
	return session, nil
}
