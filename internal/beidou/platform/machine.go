package platform

import (
	"time"

	"go.uber.org/zap"
)

// machine is the queue and the procedures. Its owner sets now before each call.
type machine struct {
	settings Settings
	now      time.Time
	put      func(key string, value []byte)
	fault    func(reason string, fields ...zap.Field)

	terminals []*terminal
	senders   []*sender

	items         []*item // by ID
	lastID        uint64
	lastAutomatic bool // what was sent last; the two classes take turns

	peers            map[uint32]*peer
	assemblies       []*assembly
	arrivals         []*arrival  // waiting for Receive, or with it now
	strangerReceipts []time.Time // those of the last hour
}

// command is a line to write to a terminal or, with no line, the order to reopen its port.
type command struct {
	terminal int
	line     []byte
	deadline time.Time
	durable  bool // what has been put must reach the store first
}

func newMachine(s Settings, addresses []string, put func(string, []byte), fault func(string, ...zap.Field)) *machine {
	m := &machine{settings: s, put: put, fault: fault, peers: map[uint32]*peer{}}
	for i, address := range addresses {
		m.terminals = append(m.terminals, &terminal{index: i, address: address, closedBy: notYetOpened})
	}
	return m
}

// step does whatever has become due.
func (m *machine) step() (commands []command) {
	for _, t := range m.terminals {
		commands = append(commands, m.tend(t)...)
	}
	m.reviewItems()
	m.forgetItems()
	m.watchHeartbeats()
	m.reviewAssemblies()
	return append(commands, m.dispatch()...)
}

func cardField(card uint32) zap.Field { return zap.Uint32("card", card) }

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// lastOf keeps the newest n.
func lastOf[T any](all []T, n int) []T { return all[max(0, len(all)-n):] }
