package node

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/narrowband/air"
	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestLongTextsCrossFourLossyRelaysOnceAndInOrder(t *testing.T) {
	w := settledExample(t)
	w.join(example, air.Link{Signal: -80, Loss: 0.1, Damage: 0.05})
	var down, up []Text
	var delivered []Result
	for ref := range uint64(3) {
		down = append(down, Text{From: 9001, To: 'G', Text: fmt.Sprint(ref) + strings.Repeat("撤", 99)})
		up = append(up, Text{From: 'G', To: wire.MaxNumber, Text: fmt.Sprint(ref) + strings.Repeat("x", 199)})
		delivered = append(delivered, Result{Ref: ref, Outcome: wire.Delivered})
		w.send(ref, 'A', 'G', down[ref].Text)
		w.send(ref, 'A', 'G', down[ref].Text)
		w.send(ref, 'G', wire.MaxNumber, up[ref].Text)
	}
	w.cycles(38)
	equal(t, "at G", texts(w, 'G'), down)
	equal(t, "at A", texts(w, 'A'), up)
	equal(t, "results", eventsOf[Result](w, 'A'), delivered)
}

func TestVerdictsOutlastAnOutage(t *testing.T) {
	w := settledExample(t)
	w.send(1, 'E', 5000, "one")
	w.send(2, 'E', 5001, "two")
	got := eventsOf[Text](w.cycles(2), 'A')
	w.join("CD", air.Link{})
	equal(t, "errors", errors.Join(w.node('A').Conclude(got[0].Ticket, wire.Delivered), w.node('A').Conclude(got[1].Ticket, wire.Failed)), nil)
	w.cycles(10).join("CD", clean)
	_ = w.cycles(10).node('A').Conclude(got[0].Ticket, wire.Read)
	equal(t, "results", eventsOf[Result](w.cycles(2), 'E'), []Result{
		{1, wire.Accepted, ""}, {2, wire.Accepted, ""}, {1, wire.Delivered, ""}, {2, wire.Failed, "the far end could not deliver it"}, {1, wire.Read, ""},
	})
	equal(t, "still waiting", len(w.node('A').outbox.waiting), 0)
}

func TestALostReceiptBringsRepeatsButOneTextAndAnHonestFailure(t *testing.T) {
	w := newNetwork(t, 1, 4, "AB BC").cycles(6)
	repeats := 0
	w.tap = func(s sentFrame) {
		if h, ok := s.frame.(*wire.Header); ok && h.Kind == wire.Text && s.by == 'B' {
			repeats++
		}
	}
	w.send(1, 'A', 'C', "heard")
	w.send(2, 'A', 'D', "switched off")
	for range textLife + 3*upkeepSlots {
		w.node('C').access.queue = nil
		w.step()
	}
	equal(t, "repeated", repeats > 5, true)
	equal(t, "texts", len(texts(w, 'C')), 1)
	equal(t, "results", eventsOf[Result](w, 'A'), []Result{
		{1, wire.Failed, "no receipt in five minutes; the text may have arrived"}, {2, wire.Failed, "not sent in five minutes: there is no path"},
	})
	equal(t, "counted", testenv.Faults(t, w.metrics, "text_failed"), 2)
}

func TestABacklogOutlastsTheLifeOfOneText(t *testing.T) {
	w := settledExample(t)
	for ref := range uint64(maxWaiting) {
		w.send(ref, 'A', 'G', strings.Repeat("x", 200))
	}
	equal(t, "unfinished after five minutes", len(texts(w.cycles(40), 'G')) < maxWaiting, true)
	equal(t, "texts", len(texts(w.cycles(40), 'G')), maxWaiting)
	equal(t, "failures", testenv.Faults(t, w.metrics, "text_failed"), 0)
}

func TestHandsetsTooFarApartWriteThroughTheGateway(t *testing.T) {
	w := newNetwork(t, 1, 7, "AB BC CD AE EF FG").cycles(8)
	w.send(1, 'D', 'G', "far")
	equal(t, "at A", texts(w.cycles(3), 'A'), []Text{{From: 'D', To: 'G', Text: "far"}})
}

func TestRefusals(t *testing.T) {
	w := newNetwork(t, 1, 3, "")
	a := w.node('A')
	equal(t, "too long", errors.Is(a.SendText(0, 1, 'B', strings.Repeat("撤", 101)), wire.ErrTooLong), true)
	for ref := range uint64(maxWaiting) {
		w.send(ref, 'A', 'B', "x")
	}
	equal(t, "full", a.SendText(99, 1, 'B', "x"), ErrBusy)
	equal(t, "another handset", a.SendText(99, 1, 'C', "x"), nil)
	for cause, err := range map[string]error{
		"not another handset": a.SendText(0, 1, 77, "x"), "24-bit": a.SendText(0, 1<<24, 'C', "x"), "not a ticket": a.Conclude(0, wire.Read),
		"not delivered, read": a.Conclude(ticketOf(2, 0, 0), 0), "globe": a.SetPlace(&wire.Place{Latitude: 91}),
		"only from one handset": w.node('B').Speak(9001, [27]byte{}), "no path": w.node('B').Speak('C', [27]byte{}),
		"twice": Roster{1, 1}.Check(), "1 to 30": make(Roster, 31).Check(), "not a network number": Roster{0}.Check(),
	} {
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func TestAnEmergencyOvertakesTextsAndIsRaisedOnce(t *testing.T) {
	w := settledExample(t)
	w.until(freePhase)
	for _, from := range []byte("GIDCB") {
		w.send(1, from, 9001, strings.Repeat("x", 200))
	}
	for range 30 {
		w.step()
	}
	_ = w.node('G').SetPlace(&wire.Place{Latitude: 90, Longitude: -180})
	w.node('G').RaiseEmergency()
	for range w.nodes[0].cycle.length {
		if w.step(); len(eventsOf[Emergency](w, 'A')) > 0 {
			break
		}
	}
	equal(t, "overtook", len(texts(w, 'A')) < 3, true)
	want := []Emergency{{'G', &wire.Place{Latitude: 90, Longitude: -180}}}
	equal(t, "within a cycle", eventsOf[Emergency](w, 'A'), want)
	equal(t, "once", eventsOf[Emergency](w.cycles(5), 'A'), want)
	w.node('G').RaiseEmergency()
	equal(t, "a second press", len(eventsOf[Emergency](w.cycles(2), 'A')), 2)
	equal(t, "acknowledged", len(eventsOf[EmergencyAcknowledged](w, 'G')), 2)
}

func TestAnEmergencyIsRepeatedUntilAcknowledged(t *testing.T) {
	w := settledExample(t)
	w.join("BC", air.Link{})
	w.node('F').RaiseEmergency()
	equal(t, "cut off", len(eventsOf[EmergencyAcknowledged](w.cycles(50), 'F')), 0)
	w.join("BC", clean)
	equal(t, "raised", eventsOf[Emergency](w.cycles(6), 'A'), []Emergency{{Number: 'F'}})
	equal(t, "acknowledged", len(eventsOf[EmergencyAcknowledged](w, 'F')), 1)
	w.freeBursts = 0
	equal(t, "bursts afterwards", w.cycles(3).freeBursts, 0)
}

func TestAnEmergencyCrossesAJammedFreePhase(t *testing.T) {
	w := settledExample(t)
	w.node('G').RaiseEmergency()
	for range w.nodes[0].cycle.length + reportSlots {
		if w.join("AB", clean); w.phase() == freePhase {
			w.join("AB", air.Link{})
		}
		w.step()
	}
	equal(t, "raised", eventsOf[Emergency](w, 'A'), []Emergency{{Number: 'G'}})
}

func TestSpeechIsRelayedUnchanged(t *testing.T) {
	for name, c := range map[string]struct {
		links string
		to    byte
	}{"direct": {example, 'B'}, "four relays": {example, 'G'}, "through the gateway": {"HA AB BC CD", 'D'}} {
		w := newNetwork(t, 1, 9, c.links).cycles(8)
		if errors.Is(w.node('H').Speak(number(c.to), [27]byte{}), ErrNoPath) {
			_ = w.cycles(2).node('H').Speak(number(c.to), [27]byte{})
		}
		want := []Speech{{From: 'H'}}
		for range 100 {
			s := Speech{From: 'H'}
			for i := range s.Frame {
				s.Frame[i] = byte(w.node('A').random.Uint32())
			}
			want = append(want, s)
			equal(t, name, w.node('H').Speak(number(c.to), s.Frame), nil)
		}
		if got := eventsOf[Speech](w.cycles(4), c.to); !slices.Equal(got, want) {
			t.Errorf("%s: %d frames of %d arrived, or not as sent", name, len(got), len(want))
		}
	}
}

func TestBadFramesAreCountedAndChangeNothing(t *testing.T) {
	w, untouched := settledExample(t), settledExample(t)
	b := w.node('B')
	good := b.network.Encode(w.node('C').beacon(0))
	for bit := range 96 {
		burst := slices.Clone(good)
		burst[bit/8] ^= 1 << (bit % 8)
		b.Receive(b.now, wire.Reception{Burst: burst, Signal: -50})
	}
	for _, burst := range [][]byte{
		good[:11], Roster{1, 2, 3, 4, 5, 6, 7, 8}.network().Encode(w.node('C').beacon(0)),
		b.network.Encode(&wire.Header{Kind: wire.Receipt, Route: wire.Route{From: 3, To: 1, Relays: wire.Relays{2, 3}}, Outcome: wire.Read}),
		b.network.Encode(&wire.Report{Route: wire.Route{From: 3, To: 1}, Stability: wire.StableDirect}),
		b.network.Encode(b.beacon(0)),
	} {
		b.Receive(b.now, wire.Reception{Burst: burst, Signal: -50})
	}
	for reason, want := range map[string]int{"corrupt_frame": 98, "malformed_frame": 1, "out_of_turn": 1, "duplicate_address": 1} {
		equal(t, reason, testenv.Faults(t, w.metrics, reason), want)
	}
	b.config = untouched.node('B').config
	equal(t, "state", b, untouched.node('B'))
}

// FuzzReceive gives a running network bursts with right checksums, so that they reach the nodes' logic.
func FuzzReceive(f *testing.F) {
	w := newNetwork(f, 1, 4, "AB BC CD").cycles(5)
	var seed []byte
	w.tap = func(s sentFrame) { seed = append(seed, w.Bursts[s.by-'A'][:10]...) }
	w.send(1, 'D', 9001, "hello")
	w.node('C').RaiseEmergency()
	w.cycles(1)
	f.Add(uint8(0), seed)
	f.Add(uint8(60), seed[200:])
	f.Fuzz(func(t *testing.T, wait uint8, bursts []byte) {
		w := newNetwork(t, 1, 4, "AB BC CD").cycles(4)
		for range wait {
			w.step()
		}
		for body := range slices.Chunk(bursts, 10) {
			burst := append(slices.Clone(body), 0, 0)
			check := wire.CRC(burst) ^ w.nodes[0].network.Mask
			burst[len(body)], burst[len(body)+1] = byte(check>>8), byte(check)
			for _, s := range w.Stations {
				s.Receive(w.Slot-1, wire.Reception{Burst: burst, Signal: -70})
			}
			w.step()
		}
		w.cycles(2)
	})
}

func TestACancelledTextIsNotSent(t *testing.T) {
	w := settledExample(t)
	w.send(1, 'A', 'G', "late")
	w.send(2, 'A', 'G', "in time")
	w.node('A').CancelText(1)
	w.cycles(5)
	equal(t, "at G", texts(w, 'G'), []Text{{From: 9001, To: 'G', Text: "in time"}})
}
