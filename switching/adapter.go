package switching

// Adapter is what one connection to a line offers. A service that it lacks is nil. The core calls
// the services under its lock, so they must not wait or call back.
type Adapter struct {
	Name string // shown to people, such as "lsss" or "trunk"

	Voice     Voice
	Text      Text
	Status    Text // for messages with a Status
	Regrouper Regrouper
	Watcher   ConsoleWatcher
	// NoVoice may say why the line carries no calls.
	NoVoice string
	// Tables says that the line's trains and radios come from this adapter, and so are stale while
	// it is down.
	Tables bool
	// VOX says that the adapter cannot stop a radio from transmitting; see also [Switch.FallBackToVOX].
	VOX bool
}

// Voice carries calls. The core dials a line even while its link is down, since a keep-alive can be
// wrong; only standing legs and redials wait for it.
type Voice interface {
	// Dial starts a leg. The adapter makes it known to the Router before returning, and later calls
	// [Switch.Ring], [Switch.Answer] or [Switch.Hangup].
	Dial(Invitation)
	// Ringing and Answered tell a leg that came from [Link.PlaceCall] how its call is going. They, and
	// Floor, may come before PlaceCall returns.
	Ringing(LegID)
	Answered(LegID)
	// Ended comes exactly once for each leg that was dialled or placed without error, even if the
	// adapter itself hung up.
	Ended(LegID, Reason)
	// Floor is sent only to answered legs of half-duplex and group calls.
	Floor(LegID, FloorSignal)
}

// Consoles carries the legs of every desk. Consoles learn of their calls from events.
type Consoles interface {
	// Open makes a desk's new leg known to the Router. Ended and Floor are as in [Voice].
	Open(desk Number, leg LegID)
	Ended(LegID, Reason)
	Floor(LegID, FloorSignal)
}

// Text carries short data, and is used only while its link is up. Each method reports false if it
// has no room now, and the core tries again shortly. The adapter must not modify the message.
type Text interface {
	// SendText hands over a message for the line. The adapter answers with [Link.TextResult], as often
	// as it learns more. If the link goes down first, the core sends the message again later.
	SendText(Message) bool
	// SendReceipt tells the sender of a message from [Link.Send] what became of it. The message may
	// date from before a restart.
	SendReceipt(Message, Receipt) bool
}

// Regrouper moves radios into a group over the air, and is used only while its link is up.
type Regrouper interface {
	// Regroup reports false if it could not send the request. The answer is [Link.RegroupResult].
	Regroup(radio, group Number, cancel bool) bool
}

// ConsoleWatcher follows the groups of a line's own dispatch console (D.3.7), and is used only while
// its link is up. The console's number is the line's own, and is not translated.
type ConsoleWatcher interface {
	// WatchConsole reports false if it could not send the request. The answer to a start is
	// [Link.WatchStarted] or [Link.WatchRefused].
	WatchConsole(desk Number, console uint32, stop bool) bool
}
