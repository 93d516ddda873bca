package config

import (
	"errors"
	"fmt"
	"net/netip"
	"time"
	"unicode/utf8"

	"github.com/crossline-dispatch/crossline/switching"
)

// The values of the phones' Digest.
const (
	DigestMD5    = "md5"
	DigestSHA256 = "sha-256"
)

const (
	maxPhones        = 5000 // on one line
	shortestPassword = 8
)

// Phones are the SIP phones of a line whose kind is [KindSIP].
type Phones struct {
	Accounts     []Phone        `mapstructure:"accounts"`
	Networks     []netip.Prefix `mapstructure:"networks"` // that they may come from; any if empty
	Digest       string         `mapstructure:"digest"`
	Registration time.Duration  `mapstructure:"registration"` // the longest that one lasts
	TLS          bool           `mapstructure:"tls"`

	// The rest are as in [Trunk].
	SRTP          bool          `mapstructure:"srtp"`
	Codecs        []string      `mapstructure:"codecs"`
	PacketTime    time.Duration `mapstructure:"packet_time"`
	AsymmetricRTP bool          `mapstructure:"asymmetric_rtp"`
	Probe         time.Duration `mapstructure:"probe"`
	KeyUp         time.Duration `mapstructure:"key_up"`
	EchoTail      time.Duration `mapstructure:"echo_tail"`
	VoxLevel      float64       `mapstructure:"vox_level"`
	VoxHang       time.Duration `mapstructure:"vox_hang"`
}

// Phone is one phone's account. Its number is also its user name.
type Phone struct {
	Number   switching.Number `mapstructure:"number"`
	Password Password         `mapstructure:"password"`
}

// Password is a secret, which prints as asterisks.
type Password string

func (Password) String() string { return "****" }

// DefaultPhones returns settings that suit ordinary SIP phones.
func DefaultPhones(accounts ...Phone) *Phones {
	t := DefaultTrunk(netip.AddrPort{})
	return &Phones{
		Accounts: accounts, Digest: DigestMD5, Registration: 2 * time.Minute,
		Codecs: t.Codecs, PacketTime: t.PacketTime, Probe: t.Probe, EchoTail: t.EchoTail, VoxLevel: t.VoxLevel, VoxHang: t.VoxHang,
	}
}

// AsTrunk returns a trunk, with no address, whose legs are worked as these phones' are.
func (p Phones) AsTrunk() Trunk {
	return Trunk{
		Floor: FloorVox, Codecs: p.Codecs, PacketTime: p.PacketTime, AsymmetricRTP: p.AsymmetricRTP, Probe: p.Probe,
		KeyUp: p.KeyUp, EchoTail: p.EchoTail, VoxLevel: p.VoxLevel, VoxHang: p.VoxHang, SRTP: p.SRTP,
	}
}

// parsePassword takes only text, since YAML would turn 01234567 into another number. Its error quotes nothing.
func parsePassword(value any) (string, error) {
	text, isText := value.(string)
	if !isText {
		return "", errors.New("is not text; put it in quotes")
	}
	return text, nil
}

func parseNetwork(text string) (netip.Prefix, error) {
	if addr, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(addr.Unmap(), addr.Unmap().BitLen()), nil
	}
	network, err := netip.ParsePrefix(text)
	return network.Masked(), expected(err == nil, text, "an IP address or a network, such as 192.0.2.0/24")
}

func (l Line) validatePhones(p *problems, key string) {
	switch {
	case l.Kind != KindSIP:
		p.add(key+".phones", "needs kind: %s", KindSIP)
		return
	case l.LSSS != nil || l.Trunk != nil:
		p.add(key, "a %s line has no lsss or trunk", KindSIP)
	}
	key += ".phones"
	if l.Phones == nil || len(l.Phones.Accounts) == 0 || len(l.Phones.Accounts) > maxPhones {
		p.add(key+".accounts", "needs 1 to %d phones", maxPhones)
		return
	}
	oneOf(p, key+".digest", l.Phones.Digest, DigestMD5, DigestSHA256)
	within(p, key+".registration", l.Phones.Registration, time.Second, time.Hour)
	l.Phones.AsTrunk().validateLegs(p, key)

	listed := map[switching.Number]bool{}
	for i, phone := range l.Phones.Accounts {
		key, n := fmt.Sprintf("%s.accounts[%d]", key, i), phone.Number
		l.claimNumber(p, key+".number", n, listed)
		if local, ok := l.ToLocal(n); n != 0 && (!ok || local != n) {
			p.add(key+".number", "%d is the phone's user name, and so cannot be translated", n)
		}
		if utf8.RuneCountInString(string(phone.Password)) < shortestPassword {
			p.add(key+".password", "needs at least %d characters", shortestPassword)
		}
	}
}
