package quota

import (
	"net/netip"
	"testing"
)

func TestOneAddressCannotTakeEveryPlace(t *testing.T) {
	q := New(3, 2)
	a, b := netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")
	release := q.Take(a)
	if q.Take(a) == nil || q.Take(a) != nil {
		t.Fatal("an address should get exactly two places")
	}
	if q.Take(b) == nil || q.Take(b) != nil {
		t.Fatal("the other should get the one that is left")
	}
	release()
	release()
	if q.Take(b) == nil || q.Take(a) != nil {
		t.Fatal("a release should free exactly one place")
	}
}
