package media

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"
)

const (
	masterKeySize = 16
	replayWindow  = 128
	maxSources    = 256 // under one key, since each has a replay window that must be kept
)

// Key is an AES_CM_128_HMAC_SHA1_80 master key followed by its salt. The zero Key stands for plain RTP.
type Key [30]byte

// Format keeps the key out of whatever prints it.
func (Key) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "****") }

// A cipher is one direction of SRTP under one key, for one caller at a time.
type cipher struct {
	key     Key
	context *srtp.Context
	header  rtp.Header
	buffer  []byte
	sources []uint32
}

// withKey keeps the cipher if its key is the same, and with it the rollover counter and the replay window.
func (c *cipher) withKey(key Key) *cipher {
	if key == (Key{}) {
		return nil
	}
	if c != nil && c.key == key {
		return c
	}
	// It fails only for a key of another size.
	context, _ := srtp.CreateContext(key[:masterKeySize], key[masterKeySize:],
		srtp.ProtectionProfileAes128CmHmacSha1_80, srtp.SRTPReplayProtection(replayWindow))
	return &cipher{key: key, context: context, buffer: make([]byte, 0, maxDatagram)}
}

func (c *cipher) sealing(transmit func([]byte) error) func([]byte) error {
	if c == nil {
		return transmit
	}
	return func(datagram []byte) error {
		sealed, err := c.context.EncryptRTP(c.buffer, datagram, &c.header)
		if err != nil {
			return err
		}
		return transmit(sealed)
	}
}

// open returns the plain packet, which is good until the next call.
func (c *cipher) open(datagram []byte) ([]byte, error) {
	if _, err := c.header.Unmarshal(datagram); err != nil {
		return nil, err
	}
	known := slices.Contains(c.sources, c.header.SSRC)
	if !known && len(c.sources) == maxSources {
		return nil, errors.New("too many SSRCs under one key")
	}
	plain, err := c.context.DecryptRTP(c.buffer, datagram, &c.header)
	if err == nil && !known {
		c.sources = append(c.sources, c.header.SSRC)
	}
	return plain, err
}

// A keyring opens a peer's packets. After a change of key the old one is good until the new one is
// first used, since the peer goes on with it until our answer arrives.
type keyring struct{ current, previous *cipher }

func (k *keyring) set(key Key) {
	if next := k.current.withKey(key); next != k.current {
		k.current, k.previous = next, k.current
	}
}

func (k *keyring) open(datagram []byte) ([]byte, error) {
	plain, err := k.current.open(datagram)
	if err == nil {
		k.previous = nil
	} else if k.previous != nil {
		return k.previous.open(datagram)
	}
	return plain, err
}
