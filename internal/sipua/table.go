package sipua

import (
	"net/netip"
	"sync"
)

// A table is a map that knows how many entries each peer has. Its lock is never held while other
// code runs, so sipgo's timers may use it.
type table[K comparable, V any] struct {
	mu      sync.Mutex
	entries map[K]entry[V]
	shares  map[owner]int
}

type entry[V any] struct {
	value V
	owner owner
}

// An owner is a trunk's address or a phone's user.
type owner struct {
	address netip.AddrPort
	user    string
}

// add reports false if the peer has reached the limit.
func (t *table[K, V]) add(key K, value V, peer Peer, limit int) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.entries == nil {
		t.entries, t.shares = map[K]entry[V]{}, map[owner]int{}
	}
	if t.shares[peer.owner()] >= limit {
		return false
	}
	t.entries[key] = entry[V]{value, peer.owner()}
	t.shares[peer.owner()]++
	return true
}

func (t *table[K, V]) get(key K) V {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.entries[key].value
}

func (t *table[K, V]) remove(key K) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if e, found := t.entries[key]; found {
		delete(t.entries, key)
		t.shares[e.owner]--
	}
}

func (t *table[K, V]) values() []V {
	t.mu.Lock()
	defer t.mu.Unlock()
	all := make([]V, 0, len(t.entries))
	for _, e := range t.entries {
		all = append(all, e.value)
	}
	return all
}
