package sipua

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"maps"
	"net/netip"
	"slices"
	"time"
)

const (
	nonceLifetime  = time.Minute
	maxSpentNonces = 32 // for each phone
)

// nonces need no table: each is its time of issue, signed together with the IP that it was sent to.
type nonces struct {
	key   string
	start time.Time
	last  time.Duration
}

func newNonces() *nonces { return &nonces{key: rand.Text(), start: time.Now()} }

func (n *nonces) issue(to netip.Addr) string {
	n.last = max(time.Since(n.start), n.last+1) // so that the time is also a serial number
	return n.signed(n.last, to)
}

func (n *nonces) signed(issued time.Duration, to netip.Addr) string {
	stamp := binary.BigEndian.AppendUint64(nil, uint64(issued))
	mac := hmac.New(sha256.New, []byte(n.key))
	mac.Write(slices.Concat(stamp, to.AsSlice()))
	return hex.EncodeToString(slices.Concat(stamp, mac.Sum(nil)[:16]))
}

// check reports whether we gave a nonce to that IP a short while ago.
func (n *nonces) check(nonce string, from netip.Addr) (issued time.Duration, fresh bool) {
	raw, err := hex.DecodeString(nonce)
	if err != nil || len(raw) < 8 {
		return 0, false
	}
	issued = time.Duration(binary.BigEndian.Uint64(raw))
	return issued, hmac.Equal([]byte(nonce), []byte(n.signed(issued, from))) && time.Since(n.start)-issued < nonceLifetime
}

// spentNonces are those that one phone has used, so that no request of its can be replayed.
type spentNonces struct {
	counts    map[time.Duration]int // the highest, by time of issue
	forgotten time.Duration         // nonces up to this one are refused
}

// spend reports false if that use of the nonce is not new.
func (s *spentNonces) spend(issued time.Duration, count int) bool {
	if issued <= s.forgotten || count <= s.counts[issued] {
		return false
	}
	if s.counts == nil {
		s.counts = map[time.Duration]int{}
	}
	if s.counts[issued] = count; len(s.counts) > maxSpentNonces {
		s.forgotten = slices.Min(slices.Collect(maps.Keys(s.counts)))
		delete(s.counts, s.forgotten)
	}
	return true
}
