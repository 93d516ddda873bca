package quota

import (
	"hash/maphash"
	"net/netip"
	"sync/atomic"

	"golang.org/x/time/rate"
)

// Rates gives each address so many events a second, and two seconds' worth at once. So that forged
// addresses cost no memory, they share 4,096 allowances by a secret hash.
type Rates struct {
	perSecond  int
	seed       maphash.Seed
	allowances [4096]atomic.Pointer[rate.Limiter]
}

// NewRates returns rates that are safe for concurrent use.
func NewRates(perSecond int) *Rates { return &Rates{perSecond: perSecond, seed: maphash.MakeSeed()} }

// Allow counts an event, and reports false if the address has had its share.
func (r *Rates) Allow(addr netip.Addr) bool {
	allowance := &r.allowances[maphash.Comparable(r.seed, addr)%uint64(len(r.allowances))]
	if allowance.Load() == nil {
		allowance.CompareAndSwap(nil, NewRate(r.perSecond))
	}
	return allowance.Load().Allow()
}

// NewRate allows so many events a second, and two seconds' worth at once.
func NewRate(perSecond int) *rate.Limiter { return rate.NewLimiter(rate.Limit(perSecond), 2*perSecond) }
