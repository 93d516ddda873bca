package narrowband

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/gateway/internal/field"
	adhoc "github.com/crossline-dispatch/crossline/internal/narrowband"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	resultMemory = time.Hour // the core takes no later result
	maxCopies    = 10_000
	expiryLead   = 100 * time.Millisecond
)

var (
	states   = map[adhoc.Outcome]switching.DeliveryState{adhoc.Delivered: switching.Delivered, adhoc.Read: switching.Read, adhoc.Failed: switching.Failed}
	verdicts = map[switching.Receipt]adhoc.Outcome{switching.ReceiptTaken: adhoc.Delivered, switching.ReceiptRead: adhoc.Read, switching.ReceiptFailed: adhoc.Failed}
)

// texts are those on their way to handsets, with a copy for each recipient.
type texts struct {
	mu      sync.Mutex // never taken under the core's lock
	lastRef uint64
	copies  map[uint64]*copyOfText
}

type copyOfText struct {
	field.Outcome
	message switching.ID
	queued  time.Time
}

// SendText implements [switching.Text].
func (l *line) SendText(m switching.Message) bool { return l.errands.Add(func() { l.send(m) }) }

func (l *line) send(m switching.Message) {
	recipients := []switching.Number{m.To}
	if m.IsGroup {
		recipients = nil
		for _, handset := range l.node.Topology().Handsets {
			if handset.Reachable {
				recipients = append(recipients, switching.Number(handset.Number))
			}
		}
	}
	t := &l.texts
	t.mu.Lock()
	defer t.mu.Unlock()
	maps.DeleteFunc(t.copies, func(_ uint64, c *copyOfText) bool { return time.Since(c.queued) > resultMemory })
	switch {
	case len(t.outcomes(m.ID)) > 0: // the core offers it again after each loss of the modem
	case len(recipients) == 0:
		l.link.TextResult(m.ID, switching.Failed, "no handset is in reach")
		return
	case !slices.Contains(l.handsets, recipients[0]):
		l.link.TextResult(m.ID, switching.Failed, fmt.Sprintf("%d is not among the line's handsets", m.To))
		return
	case len(t.copies) >= maxCopies:
		l.link.TextResult(m.ID, switching.Failed, fmt.Sprintf("%d texts have been sent to handsets within an hour", maxCopies))
		return
	default:
		for _, to := range recipients {
			l.queue(m, to)
		}
	}
	l.report(m.ID)
}

func (l *line) queue(m switching.Message, to switching.Number) {
	t := &l.texts
	if t.lastRef++; t.copies == nil {
		t.copies = map[uint64]*copyOfText{}
	}
	ref, sent := t.lastRef, &copyOfText{field.Outcome{Terminal: to, State: switching.Sent}, m.ID, time.Now()}
	t.copies[ref] = sent
	if err := l.node.Send(ref, uint32(m.From), uint32(to), m.Text); err != nil {
		sent.State, sent.Detail = switching.Failed, err.Error()
		return
	}
	// A late order is dangerous. This comes just ahead of the core, which knows nothing of a group's other handsets.
	time.AfterFunc(time.Until(m.Expires)-expiryLead, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if sent.State == switching.Sent && l.open.Err() == nil {
			l.node.Cancel(ref)
			sent.State, sent.Detail = switching.Expired, "no receipt came in time, though it may have arrived"
			l.report(m.ID)
		}
	})
}

func (t *texts) outcomes(id switching.ID) (all []field.Outcome) {
	for _, c := range t.copies {
		if c.message == id {
			all = append(all, c.Outcome)
		}
	}
	slices.SortFunc(all, func(a, b field.Outcome) int { return int(a.Terminal) - int(b.Terminal) })
	return all
}

// report gives a group's text a result only when every handset has one.
func (l *line) report(id switching.ID) {
	if all := l.texts.outcomes(id); !slices.ContainsFunc(all, func(o field.Outcome) bool { return o.State == switching.Sent }) {
		field.Conclude(l.link, id, all)
	}
}

func (l *line) settle(result adhoc.Result) {
	l.texts.mu.Lock()
	defer l.texts.mu.Unlock()
	if c, state := l.texts.copies[result.Ref], states[result.Outcome]; c != nil && state != 0 {
		c.State, c.Detail = state, result.Detail
		l.report(c.message)
	}
}

func (l *line) receive(text adhoc.Text) {
	submission := switching.Submission{From: switching.Number(text.From), To: switching.Number(text.To), Text: text.Text, WantsReceipts: true, Tag: uint64(text.Ticket)}
	if _, err := field.Deliver(l.link, switching.Number(l.deliverTo.Load()), submission); err != nil {
		l.faults.Report(uint8(l.id), "text_refused", zap.Error(errors.Join(err, l.node.Conclude(text.Ticket, adhoc.Failed))))
	}
}

// SendReceipt implements [switching.Text]. One handset that takes no receipts must not hold up the others'.
func (l *line) SendReceipt(m switching.Message, receipt switching.Receipt) bool {
	if err := l.node.Conclude(adhoc.Ticket(m.Tag), verdicts[receipt]); err != nil {
		l.faults.Report(uint8(l.id), "receipt_dropped", zap.Error(err))
	}
	return true
}
