package switching

import (
	"errors"
	"fmt"
)

// Reason names why something was refused or ended. The set may grow.
type Reason string

// Why a request is refused, or a call or leg ends.
const (
	Normal            Reason = "normal"             // a party hung up
	Cancelled         Reason = "cancelled"          // the caller gave up before an answer
	AnsweredElsewhere Reason = "answered_elsewhere" // another desk of the hunt number answered
	Busy              Reason = "busy"
	Declined          Reason = "declined"
	NoAnswer          Reason = "no_answer"
	UnknownNumber     Reason = "unknown_number"
	Unreachable       Reason = "unreachable" // the line, radio or desk is down, off or unattended
	NoChannel         Reason = "no_channel"
	NoRight           Reason = "no_right"
	NoIncident        Reason = "no_incident"       // the NOC only monitors that line
	Ambiguous         Reason = "ambiguous"         // several trains have that number
	UnknownDirection  Reason = "direction_unknown" // a call by direction left a train out
	Patched           Reason = "patched"           // a patch moved the group into another call
	NoService         Reason = "no_service"        // the line does not offer it
	NoCommonCodec     Reason = "no_common_codec"
	Preempted         Reason = "preempted" // a higher priority took the channel or the floor
	HangTimeOver      Reason = "hang_time_over"
	Replaced          Reason = "replaced" // the line opened its own leg to the group
	Lost              Reason = "lost"     // the peer vanished without hanging up
	Loop              Reason = "loop"     // a line handed back what we had just sent it
	Overloaded        Reason = "overloaded"
	ShuttingDown      Reason = "shutting_down"
	Invalid           Reason = "invalid"   // the request makes no sense, or not in this state
	NotFound          Reason = "not_found" // the call, leg or message is gone
)

// Why the floor is denied or revoked, besides [NoRight], [NoIncident], [Patched] and [Preempted].
const (
	FloorHeld     Reason = "floor_held"
	ReceiveOnly   Reason = "receive_only" // a broadcast is going on
	QueueFull     Reason = "queue_full"
	TalkedTooLong Reason = "talked_too_long"
	TalkerSilent  Reason = "talker_silent"
)

// Refusal is the only kind of error that a command returns.
type Refusal struct {
	Reason Reason
	Detail string // a sentence for a person
}

func (r *Refusal) Error() string { return r.Detail }

// ReasonOf returns the reason of a refusal, and "" for any other error.
func ReasonOf(err error) Reason {
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		return refusal.Reason
	}
	return ""
}

func refuse(reason Reason, format string, args ...any) error {
	return &Refusal{Reason: reason, Detail: fmt.Sprintf(format, args...)}
}
