package quota

import (
	"net/netip"
	"testing"
	"testing/synctest"
	"time"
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

func TestEachAddressHasItsOwnRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rates, flooder := NewRates(10), netip.MustParseAddr("192.0.2.1")
		allowed := func(next func() netip.Addr) (count int) {
			for range 100 {
				if rates.Allow(next()) {
					count++
				}
			}
			return count
		}
		first := allowed(func() netip.Addr { return flooder })
		time.Sleep(time.Second)
		second, other := allowed(func() netip.Addr { return flooder }), flooder
		// By chance a few of the others share the flooder's allowance.
		if others := allowed(func() netip.Addr { other = other.Next(); return other }); first != 20 || second != 10 || others < 95 {
			t.Errorf("it allowed %d, then %d, and %d of the others", first, second, others)
		}
	})
}
