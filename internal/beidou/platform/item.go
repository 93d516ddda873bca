package platform

import (
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

// Urgency orders the queue.
type Urgency int8

// The urgencies. A file that is given Normal goes as Bulk.
const (
	Bulk Urgency = iota - 1
	Normal
	Urgent
	Emergency
)

// Request is something to send: either a Message or a File.
type Request struct {
	Card         uint32
	Message      wire.Message
	File         *File
	WantsReceipt bool
	Urgency      Urgency
	Reference    string    // the caller's own, kept with the item
	Expires      time.Time // zero for two hours, plus three intervals for each part
	// Answer is the password that must come back for an IdentityChallenge.
	Answer string
}

// File is a text, picture or sound or, if Upgrade is not 0, the terminal software of that file number.
type File struct {
	Type    wire.MediaType
	Format  wire.Format
	Upgrade uint16
	Data    []byte
}

// State is how far an item has got.
type State string

// The states.
const (
	Queued      State = "queued"
	Transmitted State = "transmitted" // every part has left; final if no receipt is wanted
	Delivered   State = "delivered"
	Refused     State = "refused" // by the far end
	Failed      State = "failed"
	Superseded  State = "superseded"
	Expired     State = "expired"
	Cancelled   State = "cancelled"
)

// Item is an entry of the outbox.
type Item struct {
	ID   uint64
	Card uint32
	Kind string // a wire.Kind's name
	// Message is nil for a file and lacks any password or management information. Do not change it.
	Message      wire.Message `json:"-"`
	Reference    string
	Urgency      Urgency
	WantsReceipt bool
	Automatic    bool // the platform's own receipts or resend request

	State State
	// Final means that no more tries will be made. A later receipt can still make it Delivered or Refused.
	Final bool
	// Cause is the far end's words for Refused, and for Failed one of no_receipt, terminal_silent,
	// terminal_lost, no_permission, unexplained, too_long and bad_record.
	Cause   string
	Outcome wire.Outcome // of the latest receipt, if Delivered or Refused
	Verdict Verdict      // for an IdentityChallenge

	Parts     int // frames
	PartsDone int // those with a receipt or, if none is wanted, those transmitted
	Tries     int // of the part tried most

	Queued, Changed, Expires time.Time
	// Expected is when its next frame should leave, and ExpectedLast its last. Both are zero if it is
	// Final or no terminal can take it.
	Expected, ExpectedLast time.Time `json:"-"`
}

// item and part are stored as JSON, each under its own key.
type item struct {
	Item
	Prefers    int    // the sender that the recipient expects it from, or 0
	Topic      string // a later item on the same topic supersedes it
	Stale      bool   // never to be resent
	Told       bool   // ItemChanged has had this state
	AnswerHash []byte
	VerdictDue time.Time

	parts    []*part
	revision int
}

type part struct {
	Frame []byte
	// Sender is 0 until the frame has a number. It then keeps both, so that the far end knows a duplicate.
	Sender   int
	Number   uint16
	Tries    int
	Refusals int  // for a cause that may lie in the frame
	Resends  int  // served on request
	Exposed  bool // it may have been transmitted
	Sent     bool // it has been
	Done     bool
	Again    bool      // a resend is owed
	Due      time.Time // not to be tried, or given up, before then

	item   *item
	index  int
	flying bool
}

// message returns what a frame of our own holds, or nil if the store has damaged it.
func (p *part) message() wire.Message {
	frame, _ := wire.Decode(p.Frame)
	return frame.Message
}

// describe derives Message from the frames.
func (it *item) describe() {
	switch m := it.parts[0].message().(type) {
	case *wire.MediaPart, *wire.UpgradePart:
	case *wire.IdentityChallenge, *wire.KeyDestruction:
		it.Message = wire.KindOf(m).New()
	case *wire.TaskMessage:
		if len(it.parts) > 1 {
			m.Text = joinText(it.parts)
		}
		it.Message = m
	default:
		it.Message = m
	}
}

func (it *item) view() Item {
	view := it.Item
	for _, p := range it.parts {
		view.Tries = max(view.Tries, p.Tries)
		if p.Done {
			view.PartsDone++
		}
	}
	return view
}
