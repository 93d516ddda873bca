package mac

import (
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

// The receiver answers in its next frame, so within a multiframe; the rest allows for a late process.
const feedbackWait = 220 * time.Millisecond

// HARQ is the processes between a node and one neighbour (9.2.3.1).
type HARQ struct {
	Repeats int // 0 to 3

	sending  [phy.Processes]process
	busy     int
	received [phy.Processes]uint8 // the last new-data number that was decoded, or 0
	feedback []phy.Feedback
}

type process struct {
	pdu      []byte
	newData  uint8
	priority int
	sent     int // CURRENT_TX_NB + 1
	repeatAt time.Duration
}

// Free returns how many processes can take a new PDU.
func (h *HARQ) Free() int { return phy.Processes - h.busy }

// Send gives a PDU to a free process, and returns its first transmission.
func (h *HARQ) Send(now time.Duration, rnti uint16, pdu []byte, priority int) phy.Block {
	id := 0
	for h.sending[id].pdu != nil {
		id++
	}
	h.sending[id] = process{pdu: pdu, priority: priority, newData: h.sending[id].newData%255 + 1}
	h.busy++
	return h.Transmit(now, rnti, id)
}

// Due returns the most urgent process that has a NACK, or has waited too long for feedback.
func (h *HARQ) Due(now time.Duration) (id, priority int, ok bool) {
	for i := 0; i < phy.Processes && h.busy > 0; i++ {
		if p := &h.sending[i]; p.pdu != nil && p.repeatAt <= now && (!ok || p.priority < priority) {
			id, priority, ok = i, p.priority, true
		}
	}
	return id, priority, ok
}

// Transmit returns a process's block, and empties the process after its last transmission.
func (h *HARQ) Transmit(now time.Duration, rnti uint16, id int) phy.Block {
	p := &h.sending[id]
	block := phy.Block{RNTI: rnti, Process: uint8(id), NewData: p.newData, Data: p.pdu}
	p.sent, p.repeatAt = p.sent+1, now+feedbackWait
	if p.sent > h.Repeats {
		h.empty(p)
	}
	return block
}

func (h *HARQ) empty(p *process) {
	if p.pdu != nil {
		p.pdu = nil
		h.busy--
	}
}

// Acknowledge applies the neighbour's feedback.
func (h *HARQ) Acknowledge(f phy.Feedback) {
	if p := &h.sending[f.Process%phy.Processes]; p.newData == f.NewData && f.ACK {
		h.empty(p)
	} else if p.newData == f.NewData {
		p.repeatAt = 0
	}
}

// Reset empties every process (9.2.5).
func (h *HARQ) Reset() {
	for id := range h.sending {
		h.empty(&h.sending[id])
	}
}

// Receive notes the feedback that the sender with this RNTI is owed, and reports whether the block is sound and new.
func (h *HARQ) Receive(sender uint16, block phy.Block) bool {
	last := &h.received[block.Process%phy.Processes]
	fresh := *last != block.NewData && !block.Damaged
	if fresh {
		*last = block.NewData
	}
	if len(h.feedback) < phy.Processes {
		h.feedback = append(h.feedback, phy.Feedback{RNTI: sender, Process: block.Process, NewData: block.NewData, ACK: *last == block.NewData})
	}
	return fresh
}

// AppendFeedback hands over the feedback that is owed.
func (h *HARQ) AppendFeedback(list []phy.Feedback) []phy.Feedback {
	list, h.feedback = append(list, h.feedback...), h.feedback[:0]
	return list
}
