package lis

import (
	"cmp"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

// A lost "start sending" must not silence a line for good.
const maxPause = 30 * time.Second

var receiptResults = map[switching.Receipt]wire.ReceiptResult{
	switching.ReceiptTaken:  wire.ReceiptReceived,
	switching.ReceiptRead:   wire.ReceiptRead,
	switching.ReceiptFailed: wire.ReceiptFailed,
}

// sdsNotice takes a message from the line. The core sends its receipts, unless it refuses it.
func (s *session) sdsNotice(m wire.SDS) {
	from, fromFault := s.line.toNetwork(m.Source)
	to, toFault := s.line.toNetwork(m.Destination)
	f := cmp.Or(fromFault, toFault)
	if f == nil {
		_, err := s.link.Send(switching.Submission{
			From: from, To: to, Text: m.Text.String(), Encoded: m.Text.Bytes(), WantsReceipts: true,
		})
		if err == nil {
			return
		}
		f = faultf(faultSDSRefused, "%s: %v", switching.ReasonOf(err), err)
	}
	s.report(f)
	s.answer(wire.SDSReceipt{SDS: m, Result: wire.ReceiptFailed})
}

func (s *session) sendReceipt(m switching.Message, receipt switching.Receipt) bool {
	parts, f := s.localParts(m)
	if f != nil {
		s.report(f) // the numbering has changed since the message came
		return true
	}
	// It came from this line in one notice, so it has one part.
	return s.offer(wire.SDSReceipt{SDS: parts[0], Result: receiptResults[receipt]})
}

func (s *session) sendText(m switching.Message) bool {
	parts, f := s.localParts(m)
	if f != nil {
		return s.refuse(f, func() { s.link.TextResult(m.ID, switching.Failed, f.detail) })
	}
	requests := make([]wire.Message, len(parts))
	for i, part := range parts {
		requests[i] = wire.SDSRequest{SDS: part}
	}
	// Under the lock, so that no reply can be matched before its message is in the table.
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case time.Now().Before(s.pausedUntil):
		return false
	case !s.line.replies.makeRoom(len(parts)):
		s.report(faultf(faultReplyTableFull, "the line has left too many messages unanswered"))
		return false
	case !s.offer(requests...):
		return false
	}
	s.line.replies.add(m.ID, parts, m.Expires)
	return true
}

// resumeReplies expects results for what the line accepted before a restart. It runs before the link is up.
func (s *session) resumeReplies() {
	if s.line.resumed || !s.line.services.Has(wire.ServiceSDS) {
		return
	}
	s.line.resumed = true
	for _, m := range s.link.AcceptedTexts() {
		if parts, f := s.localParts(m); f == nil && s.line.replies.makeRoom(len(parts)) {
			s.line.replies.addAccepted(m.ID, parts, m.Deliveries[0].At)
		}
	}
}

// localParts puts a message in the line's numbers and encoding.
func (s *session) localParts(m switching.Message) ([]wire.SDS, *fault) {
	source, sourceFault := s.line.toLocal(m.From)
	destination, destinationFault := s.line.toLocal(m.To)
	if f := cmp.Or(destinationFault, sourceFault); f != nil {
		return nil, f
	}
	text := wire.RawText(m.Encoded)
	if len(m.Encoded) == 0 {
		var err error
		if text, err = wire.NewText(m.Text); err != nil {
			return nil, &fault{faultSDSUnsendable, err.Error()}
		}
	}
	var parts []wire.SDS
	for _, part := range text.Parts() {
		parts = append(parts, wire.SDS{Destination: destination, Source: source, Text: part})
	}
	return parts, nil
}

func (s *session) sdsReply(m wire.SDSReply) {
	switch m.Result {
	case wire.SDSStopSending:
		s.pauseUntil(time.Now().Add(s.server.maxPause))
		s.report(faultf(faultSendingPaused, "the line asked for a pause in short data"))
	case wire.SDSStartSending:
		s.pauseUntil(time.Time{})
	case wire.SDSMemoryAvailable, wire.SDSStartPending, wire.SDSNonePending:
		// News of the radio's store, which says nothing of this message.
	default:
		s.deliveryResult(m)
	}
}

func (s *session) pauseUntil(t time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pausedUntil = t
}

func (s *session) deliveryResult(m wire.SDSReply) {
	if deliveryState(m.Result) == 0 {
		s.report(faultf(faultUnknownCode, "short data result %d", m.Result))
		return
	}
	s.mu.Lock()
	news, known := s.line.replies.match(m)
	s.mu.Unlock()
	if !known {
		s.report(faultf(faultUnmatchedReply, "%q for no known message from %d to %d", m.Result, m.Source, m.Destination))
	} else if news.state != 0 {
		s.link.TextResult(news.id, news.state, news.detail)
	}
}

// deliveryState reads table D.13. It returns 0 for a code that tells nothing about a delivery.
func deliveryState(result wire.SDSResult) switching.DeliveryState {
	switch result {
	case wire.SDSReceived:
		return switching.Delivered
	case wire.SDSRead, wire.SDSSystemRead:
		return switching.Read
	case wire.SDSSystemReceived, wire.SDSForwardedExternally, wire.SDSSentToGroup, wire.SDSPartReceived,
		wire.SDSStoredCongestion, wire.SDSStored, wire.SDSStoredUnreachable, wire.SDSForwarded:
		return switching.Accepted
	case wire.SDSExpiredUnreceived, wire.SDSExpiredUnread:
		return switching.Expired
	}
	if wire.SDSOverload <= result && result <= wire.SDSMemoryFull {
		return switching.Failed
	}
	return 0
}
