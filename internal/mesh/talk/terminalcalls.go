package talk

import "time"

// View returns what the gateway last said.
func (t *Terminal) View() View { return t.view }

// Settled reports whether the view answers the terminal's latest wish.
func (t *Terminal) Settled() bool { return t.view.Revision == t.status.Revision }

func (t *Terminal) revise() {
	t.status.Revision++
	t.statusAt = time.Time{}
}

// Join selects a group, or with zero none. It lets go of the key.
func (t *Terminal) Join(group uint32) {
	t.status.Group = group
	t.Release()
}

// Dial starts a half-duplex individual call, in place of any other.
func (t *Terminal) Dial(to uint32, emergency bool) {
	t.status.Call, t.status.Action, t.status.To, t.status.EmergencyCall = NewID[uint32](), Dial, to, emergency
	t.Release()
}

// Answer takes the incoming call.
func (t *Terminal) Answer() {
	if t.status.Action == Alert {
		t.status.Action = Connect
		t.revise()
	}
}

// Hangup ends or declines the individual call.
func (t *Terminal) Hangup() {
	t.status.Action = End
	t.revise()
}

// Press asks for the floor of the individual call if one is active, and otherwise of the group.
func (t *Terminal) Press(emergency bool) {
	t.status.Press, t.status.PressIn, t.status.EmergencyPress, t.spoken = NewID[uint32](), 0, emergency, 0
	if t.view.Stage == Active {
		t.status.PressIn = t.view.Call
	}
	t.revise()
}

// Release lets go of the key.
func (t *Terminal) Release() {
	t.status.Press, t.status.PressIn, t.status.EmergencyPress = 0, 0, false
	t.revise()
}

// Pressed reports whether the key is down. It comes up by itself when no gateway has been heard for Absence.
func (t *Terminal) Pressed() bool { return t.status.Press != 0 }

// MayTalk reports whether the present press has the floor.
func (t *Terminal) MayTalk() bool {
	return t.Pressed() && t.view.Press == t.status.Press && t.view.Floor == Granted
}

// Speak sends up to PacketSamples, if the terminal may talk.
func (t *Terminal) Speak(pcm []int16) {
	if t.MayTalk() {
		t.send(&Speech{Burst: t.status.Press, Sequence: t.spoken, Audio: t.coder.Encode(pcm)})
		t.spoken++
	}
}

func (t *Terminal) follow(view View) {
	t.view = view
	switch s := &t.status; {
	case !t.Settled() || view.Call == 0:
	case view.Call != s.Call && view.Stage == Incoming:
		s.Call, s.Action = view.Call, Alert
		t.revise()
	// Once a call is placed the wish must change, or the next gateway would place it again.
	case view.Call != s.Call || s.Action == Dial:
		s.Call, s.Action = view.Call, Connect
		t.revise()
	}
}

// dropCalls forgets the wishes that would surprise everybody if they came true much later.
func (t *Terminal) dropCalls() {
	if t.Pressed() || t.status.Action != End {
		t.Release()
		t.Hangup()
	}
	t.view = View{}
}
