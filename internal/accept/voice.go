package accept

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/crossline-dispatch/crossline/internal/sound"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// Each burst has a tone of its own, so that one is never taken for the tail of another.
const (
	lowestTone = 500
	toneStep   = 150
	toneCount  = 17
	toneLevel  = -15 // dBFS
)

func toneOf(burst int) float64 { return float64(lowestTone + toneStep*(burst%toneCount)) }

// channel is where somebody talks: in a group, or in some calls.
type channel struct {
	group      uint32
	calls      []string
	fullDuplex bool
	emergency  bool // of a radio
	bargeIn    bool // of the desk
}

func group(number uint32) channel { return channel{group: number} }

func (c channel) has(call *pb.Call) bool {
	return slices.Contains(c.calls, call.GetId()) || slices.Contains(call.GetGroups(), c.group)
}

// voice is a burst in progress.
type voice struct {
	burst
	on     channel
	mark   uint64 // of the desk's events, when it began
	frames int    // of the desk's audio, likewise
	floors []*pb.Floor
	stop   func()
}

// say has the desk or a radio talk, and checks that just the listeners hear it.
func (t *trial) say(talker uint32, on channel, listeners ...uint32) {
	v := t.startTalking(talker, on, listeners...)
	t.expect(v, listeners...)
	t.stopTalking(v)
}

func (t *trial) startTalking(talker uint32, on channel, listeners ...uint32) *voice {
	t.tones++
	v := &voice{burst: burst{talker, on.group, toneOf(t.tones), on.emergency}, on: on, mark: t.mark()}
	t.seat.Heard(func(*pb.AudioResponse) bool { v.frames++; return false })
	if talker == t.seat.Desk {
		v.stop = t.playTone(v, listeners)
	} else {
		v.stop = must(t.field.talk(t.ctx, v.burst))
	}
	v.stop = t.undo(fmt.Sprintf("stop %d talking", talker), v.stop)
	t.talking = append(t.talking, talker)
	return v
}

func (t *trial) playTone(v *voice, listeners []uint32) (stop func()) {
	length, seat := must(t.field.expectTone(t.ctx, listeners)), t.seat
	if !v.on.fullDuplex {
		press := &pb.RequestFloorRequest{CallIds: v.on.calls, Queue: true, BargeIn: v.on.bargeIn}
		if v.group != 0 {
			press.Groups = []uint32{v.group}
		}
		v.floors = request(t, seat.RequestFloor, press).GetFloors()
	}
	ctx, cancel := context.WithCancel(t.ctx)
	var playing sync.WaitGroup
	playing.Go(func() {
		if seat.Say(ctx, "", sound.Tone(v.hz, toneLevel, length)) != nil {
			_ = seat.Say(ctx, "", nil) // gives up the floor; a broken stream has lost it already
		}
	})
	return func() { cancel(); playing.Wait() }
}

// expect checks that the listeners hear a voice and that nobody else does, the desk included.
func (t *trial) expect(v *voice, listeners ...uint32) {
	desk := t.seat.Desk
	radios := slices.DeleteFunc(slices.Clone(listeners), func(n uint32) bool { return n == desk })
	heardBy := list("radio", radios)
	if slices.Contains(listeners, desk) {
		t.await(fmt.Sprintf("desk %d hears radio %d", desk, v.talker), func() bool { return t.deskHears(v) })
		if heardBy = "the desk"; len(radios) > 0 {
			heardBy += " and " + list("radio", radios)
		}
	}
	check(t.field.checkHeard(t.ctx, v.burst, radios, t.talking))
	if v.talker != desk && !slices.Contains(listeners, desk) {
		require(!t.deskHears(v), "desk %d heard radio %d, and should not have", desk, v.talker)
	}
	who, where := fmt.Sprint("radio ", v.talker), ""
	if v.talker == desk {
		who = "the desk"
	}
	if v.group != 0 {
		where = fmt.Sprint(" in group ", v.group)
	}
	if len(listeners) == 0 {
		t.saw("%s talked%s, and nobody heard it", who, where)
	} else {
		t.saw("%s talked%s: heard by %s, and by no other", who, where, heardBy)
	}
}

// deskHears leaves out other calls, of which a working site has many.
func (t *trial) deskHears(v *voice) bool {
	var ours []string
	t.seat.Latest(func(e *pb.Event) bool {
		if call := e.GetCall(); v.on.has(call) && !slices.Contains(ours, call.GetId()) {
			ours = append(ours, call.GetId())
		}
		return false
	})
	frames := 0
	return t.field.holds(t.seat.Heard(func(frame *pb.AudioResponse) bool {
		frames++
		return frames > v.frames && slices.Contains(ours, frame.GetCallId())
	}), v.burst)
}

// stopTalking ends a voice, and waits for its floor to be free.
func (t *trial) stopTalking(v *voice) {
	t.release(v)
	t.await("the floor is free", func() bool {
		return !slices.ContainsFunc(request(t, t.seat.ListCalls, &pb.ListCallsRequest{}).GetCalls(), func(call *pb.Call) bool {
			return v.on.has(call) && call.GetTalker() != nil
		})
	})
}

func (t *trial) release(v *voice) {
	v.stop()
	t.talking = slices.DeleteFunc(t.talking, func(n uint32) bool { return n == v.talker })
}

// converse has the two parties of an individual call talk: in turn, or in full duplex at once.
func (t *trial) converse(call *pb.Call) {
	a, b := call.GetFrom(), call.GetTo()
	on := channel{calls: []string{call.GetId()}, fullDuplex: !call.GetHalfDuplex()}
	if !on.fullDuplex {
		t.say(a, on, b)
		t.say(b, on, a)
		return
	}
	if a == t.seat.Desk { // its tone is short on a live site, so it starts last
		a, b = b, a
	}
	first, second := t.startTalking(a, on, b), t.startTalking(b, on, a)
	t.expect(second, a)
	t.expect(first, b)
	t.release(first)
	t.release(second)
}
