package accept

import (
	"errors"
	"fmt"
	"io"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// The tests of traffic between radios, which needs no incident.

var roaming = test{
	"11.1.1", "跨线漫游 Roaming",
	"A radio goes from the open line to the closed one and back. The server must show it switched on there, and a text and a call must follow it.",
	func(t *trial) {
		visitor, home := t.Open.Radio, t.Open.SecondRadio
		t.awaitRadioOn(visitor, t.Open.Line)
		check(t.field.carry(t.ctx, visitor, t.Closed.Line))
		t.awaitRadioOn(visitor, t.Closed.Line)
		t.text(home, visitor, visitor)
		t.individualCall(home, visitor, true)
		check(t.field.carry(t.ctx, visitor, t.Open.Line))
		t.awaitRadioOn(visitor, t.Open.Line)
	},
}

func (t *trial) awaitRadioOn(number, line uint32) {
	t.await(fmt.Sprintf("radio %d is on, on line %d", number, line), func() bool {
		parts, on := must(t.seat.ListRadios(t.ctx, &pb.ListRadiosRequest{Line: line})), false
		for {
			part, err := parts.Recv()
			if errors.Is(err, io.EOF) {
				return on
			}
			for _, radio := range must(part, err).GetRadios() {
				on = on || (radio.GetNumber() == number && radio.GetState() == pb.RadioState_RADIO_STATE_ON && !radio.GetStale())
			}
		}
	})
	t.saw("radio %d is switched on, on line %d", number, line)
}

var crossLineCalls = test{
	"11.1.2", "跨线呼叫 Calls across lines",
	"A radio of each line calls one of the other, in half and in full duplex, and then calls a group that both are in.",
	func(t *trial) {
		t.tuneToSharedGroup()
		for from, to := range t.bothWays {
			t.individualCall(from.Radio, to.Radio, true)
			t.individualCall(from.Radio, to.Radio, false)
			t.say(from.Radio, group(t.SharedGroup), to.Radio)
		}
	},
}

var crossLineTexts = test{
	"11.1.3", "跨线短数据 Short data across lines",
	"A radio of each line writes to one of the other, and to a group that both are in.",
	func(t *trial) {
		t.tuneToSharedGroup()
		for from, to := range t.bothWays {
			t.text(from.Radio, to.Radio, to.Radio)
			t.text(from.Radio, t.SharedGroup, to.Radio)
		}
	},
}
