package rlc

import (
	"errors"
	"time"
)

const (
	pollRetransmit = 480 * time.Millisecond // a poll and its answer may each wait a multiframe
	amReordering   = 200 * time.Millisecond
	statusProhibit = 40 * time.Millisecond
	pollPDUs       = 16
	maxRetransmits = 16

	dataFlag    = 0x80
	segmentFlag = 0x40
	pollFlag    = 0x20
	lastFlag    = 0x80
)

// ErrReset reports that the entity has dropped all its SDUs and started again (8.2.4). MAC must do likewise.
var ErrReset = errors.New("the RLC entity was reset")

// AM is an entity in acknowledged mode. Its zero value is ready for use.
type AM struct {
	sender
	receiver
	resetDue bool
}

// Ready reports whether Pull has something to send.
func (a *AM) Ready() bool { return a.resetDue || a.statusReady() || a.dataReady() }

// Pull returns a PDU of at most room bytes, or nil. Control goes first, then repeats, then new data.
func (a *AM) Pull(now time.Duration, room int) []byte {
	switch room = min(room, maxPDU); {
	case room < 5:
		return nil
	case a.resetDue:
		a.resetDue = false
		return []byte{resetType << 4, 0}
	case a.statusReady():
		return a.pullStatus(now, room)
	}
	return a.pullData(now, room)
}

// Receive takes a PDU, and returns the SDUs that it completes.
func (a *AM) Receive(now time.Duration, pdu []byte) ([][]byte, error) {
	switch {
	case len(pdu) < 2 || len(pdu) > maxPDU:
		return nil, ErrMalformed
	case pdu[0]&dataFlag != 0:
		return a.receiveData(now, pdu)
	case pdu[0]>>4 == resetType && len(pdu) == 2:
		*a = AM{}
		return nil, ErrReset
	case pdu[0]>>4 != statusType:
		return nil, ErrMalformed
	}
	report, err := parseStatus(pdu)
	if err == nil && !a.acknowledge(report) {
		*a = AM{resetDue: true}
		return nil, ErrReset
	}
	return nil, err
}

// Tick runs the timers. In this mode they never complete an SDU.
func (a *AM) Tick(now time.Duration) [][]byte {
	a.tickSender(now)
	a.tickReceiver(now)
	return nil
}

// Failed reports that a PDU has been repeated too often, which is a radio link failure (6.2.5.2 b).
func (a *AM) Failed() bool { return a.failed }
