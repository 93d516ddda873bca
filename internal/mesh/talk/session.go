package talk

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"slices"
)

// A datagram is one of these:
//
//	type 1 | number 4 | session 16 | challenge 16 | held session 16 | tag 16
//	type 1 | number 4 | session 16 | counter 8 | sealed message
const (
	typeHello, typeWelcome, typeUp, typeDown = 0xC1, 0xC2, 0xC3, 0xC4

	headerSize   = 21
	tagSize      = 16
	sealedStart  = headerSize + 8
	greetingSize = headerSize + 32 + tagSize
	replayWindow = 64

	// MaxDatagram is small enough that IP never fragments it.
	MaxDatagram = sealedStart + maxMessage + tagSize
	// SpeechDatagram is the size of one with a full packet of speech.
	SpeechDatagram = sealedStart + 17 + audioHeader + PacketSamples/2 + tagSize
	// ShortestKey is the least number of characters in a key.
	ShortestKey = 32
)

type nonce [16]byte

func newNonce() (n nonce) {
	_, _ = rand.Read(n[:]) // it cannot fail
	return n
}

// NewID returns a random number that is not zero, to name a call, a press or a text.
func NewID[T uint32 | uint64]() T {
	n := newNonce()
	return max(1, T(binary.BigEndian.Uint64(n[:])))
}

// NumberOf returns the terminal that a datagram claims to be from or for.
func NumberOf(datagram []byte) (uint32, error) {
	if len(datagram) < sealedStart+tagSize || len(datagram) > MaxDatagram || datagram[0] < typeHello || datagram[0] > typeDown {
		return 0, ErrMalformed
	}
	return binary.BigEndian.Uint32(datagram[1:]), nil
}

func sessionOf(datagram []byte) nonce { return nonce(datagram[5:]) }

// identity is what a terminal and its gateways share.
type identity struct {
	number uint32
	key    string
}

func (i identity) header(kind byte, session nonce) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{kind}, i.number), session[:]...)
}

func (i identity) derive(salt []byte, purpose string) []byte {
	key, _ := hkdf.Key(sha256.New, []byte(i.key), salt, "crossline mesh 1 "+purpose, 32) // the length is valid
	return key
}

func (i identity) tag(b []byte) []byte {
	mac := hmac.New(sha256.New, i.derive(nil, "greeting"))
	mac.Write(b)
	return mac.Sum(nil)[:tagSize]
}

func (i identity) greeting(kind byte, session, challenge, held nonce) []byte {
	b := slices.Concat(i.header(kind, session), challenge[:], held[:])
	return append(b, i.tag(b)...)
}

func (i identity) checkGreeting(b []byte) error {
	switch {
	case len(b) != greetingSize:
		return ErrMalformed
	case !hmac.Equal(b[greetingSize-tagSize:], i.tag(b[:greetingSize-tagSize])):
		return ErrNotAuthentic
	}
	return nil
}

// session has keys that both ends' randomness went into, so nothing sealed before it began can be opened
// in it, and neither end need store anything.
type session struct {
	id         nonce
	header     []byte
	out, in    cipher.AEAD
	sent       uint64
	newest     uint64
	seenBefore uint64 // bit n stands for the counter newest-n
}

func (i identity) newSession(sends byte, id, challenge nonce) *session {
	aead := func(direction string) cipher.AEAD {
		block, _ := aes.NewCipher(i.derive(slices.Concat(id[:], challenge[:]), direction)) // the length is valid
		gcm, _ := cipher.NewGCM(block)
		return gcm
	}
	s := &session{id: id, header: i.header(sends, id), out: aead("up"), in: aead("down"), seenBefore: 1}
	if sends == typeDown {
		s.out, s.in = s.in, s.out
	}
	return s
}

func gcmNonce(head []byte) []byte {
	return append(make([]byte, 4, 12), head[headerSize:sealedStart]...)
}

func (s *session) seal(plain []byte) []byte {
	s.sent++
	head := binary.BigEndian.AppendUint64(slices.Clone(s.header), s.sent)
	return s.out.Seal(slices.Clone(head), gcmNonce(head), plain, head)
}

// open also reports whether nothing that was sent later has come already. A failure changes nothing.
func (s *session) open(datagram []byte) (m Message, newest bool, err error) {
	plain, err := s.in.Open(nil, gcmNonce(datagram), datagram[sealedStart:], datagram[:sealedStart])
	if err != nil {
		return nil, false, ErrNotAuthentic
	}
	counter := binary.BigEndian.Uint64(datagram[headerSize:])
	newest = counter > s.newest
	if age := s.newest - counter; !newest && (age >= replayWindow || s.seenBefore&(1<<age) != 0) {
		return nil, false, ErrReplayed
	}
	if m, err = decode(plain); err != nil {
		return nil, false, err
	}
	if newest {
		s.seenBefore, s.newest = s.seenBefore<<(counter-s.newest), counter
	}
	s.seenBefore |= 1 << (s.newest - counter)
	return m, newest, nil
}
