package node

import "github.com/crossline-dispatch/crossline/internal/narrowband/wire"

// maxSeen is more texts than the channel can carry in twice their life.
const maxSeen = 4096

// Ticket names a text that has arrived, for Conclude. It needs no state, so it outlives a restart.
type Ticket uint64

func ticketOf(peer wire.Address, id, check uint16) Ticket {
	return Ticket(peer)<<28 | Ticket(id)<<16 | Ticket(check)
}

func (t Ticket) parts() (peer wire.Address, id, check uint16) {
	return wire.Address(t >> 28), uint16(t>>16) % wire.IDs, uint16(t)
}

// inbox remembers texts for as long as their writers may repeat them.
type inbox struct {
	seen  map[Ticket]bool
	order []seenText
}

type seenText struct {
	ticket Ticket
	at     int64
}

// add reports whether the text is new.
func (in *inbox) add(now int64, ticket Ticket) bool {
	for len(in.order) > 0 && (len(in.order) >= maxSeen || now-in.order[0].at > 2*textLife) {
		delete(in.seen, in.order[0].ticket)
		in.order = in.order[1:]
	}
	if in.seen[ticket] {
		return false
	}
	in.seen[ticket], in.order = true, append(in.order, seenText{ticket, now})
	return true
}

func (n *Node) takeText(h wire.Header, payload []byte) {
	far, body, err := wire.DecodeText(payload)
	if err != nil {
		n.fault("malformed_frame", err)
		n.answer(h, wire.Receipt, wire.Failed)
		return
	}
	text := Text{From: n.config.Roster.number(h.From), To: n.config.Number, Text: body, Ticket: ticketOf(h.From, h.ID, h.Check)}
	outcome := wire.Delivered
	if n.self == wire.Designated {
		text.To, outcome = far, wire.Accepted
	} else if h.From == wire.Designated {
		text.From = far
	}
	if n.inbox.add(n.now, text.Ticket) {
		n.emit(text)
	}
	n.answer(h, wire.Receipt, outcome)
}
