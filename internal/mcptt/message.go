// Package mcptt reads and writes the floor control messages of 3GPP TS 24.380, for either end of a trunk.
package mcptt

import "strconv"

// Type is the kind of a floor message.
type Type uint8

// The message types.
const (
	Request      Type = 0
	Granted      Type = 1
	Taken        Type = 2
	Deny         Type = 3
	Release      Type = 4
	Idle         Type = 5
	Revoke       Type = 6
	QueueRequest Type = 8
	QueueInfo    Type = 9
	Ack          Type = 10
)

var typeNames = map[Type]string{
	Request: "request", Granted: "granted", Taken: "taken", Deny: "deny", Release: "release", Idle: "idle",
	Revoke: "revoke", QueueRequest: "queue position request", QueueInfo: "queue position info", Ack: "ack",
}

func (t Type) String() string {
	if name, known := typeNames[t]; known {
		return name
	}
	return "type " + strconv.Itoa(int(t))
}

// Cause says why the floor was denied or revoked. The two messages number their causes apart.
type Cause uint16

// The causes of a Deny, of a Revoke, and of either.
const (
	DenyTaken       Cause = 1
	DenyReceiveOnly Cause = 5
	DenyQueueFull   Cause = 7

	RevokeTooLong      Cause = 2
	RevokeNoPermission Cause = 3
	RevokePreempted    Cause = 4

	OtherCause Cause = 255
)

// Flags is the floor indicator.
type Flags uint16

// The bits of the floor indicator.
const (
	Normal    Flags = 0x8000
	Broadcast Flags = 0x4000
	Emergency Flags = 0x1000
	Queueing  Flags = 0x0400
)

// Source says which end sent an Ack.
type Source uint16

// The two ends.
const (
	Participant Source = 0
	Controller  Source = 2
)

// NotQueued is the queue position of a participant who is not waiting.
const NotQueued = 254

// Message is one floor message. Only the fields that belong to its type are written or read, and
// one that is absent on the wire is zero here.
type Message struct {
	Type      Type
	AckWanted bool
	SSRC      uint32 // of the sender

	Priority   uint8  // Request, Granted, QueueInfo
	Seconds    uint16 // Granted: how long the burst may last
	Cause      Cause  // Deny, Revoke
	Phrase     string // Deny, Revoke: the cause in words
	Position   uint8  // QueueInfo: 1 is next
	Talker     string // Taken
	TalkerSSRC uint32 // Taken
	ListenOnly bool   // Taken: the receiver may not request the floor
	User       string // Request, Release, QueueRequest: who asks; Granted, Deny, QueueInfo: who asked
	Sequence   uint16 // Taken, Idle
	Source     Source // Ack
	Acked      Type   // Ack
	Flags      Flags
}
