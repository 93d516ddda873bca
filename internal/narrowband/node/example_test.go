package node

import (
	"math"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/narrowband/air"
	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

func settledExample(t testing.TB) *network { return newNetwork(t, 1, 9, example).cycles(8) }

func TestEReachesAByDCB(t *testing.T) {
	w := settledExample(t)
	equal(t, "E's paths", w.node('E').Paths(0), []Path{{[]uint32{'D', 'C', 'B'}, true, -80}, {[]uint32{'I', 'D', 'C', 'B'}, true, -80}})
	flags := map[byte]wire.Stability{}
	w.tap = func(s sentFrame) {
		if b, ok := s.frame.(*wire.Beacon); ok {
			if flags[s.by] = b.Stability; s.by == 'E' {
				equal(t, "E's beacon", b.Relays, wire.Relays{4, 3, 2})
			}
		}
	}
	w.cycles(1)
	equal(t, "the flags of B and E", []wire.Stability{flags['B'], flags['E']}, []wire.Stability{0b010, 0b100})
}

func TestGReportsByFourRelaysAndOthersOnlyLearn(t *testing.T) {
	w := newNetwork(t, 1, 9, example)
	w.join("EG", air.Link{Signal: -90}) // of G's two paths, the text's is then the stronger
	_ = w.node('G').SetPlace(&wire.Place{Latitude: 36.6512, Longitude: 117.1201})
	w.cycles(8).until(reportPhase)
	w.node('H').paths, w.events[0] = byAddress[[]path]{}, nil
	var senders []byte
	w.tap = func(s sentFrame) {
		if r, ok := s.frame.(*wire.Report); ok && r.From == 7 {
			senders = append(senders, s.by)
		}
	}
	w.until(freePhase)
	equal(t, "who sent G's report", string(senders), "GIDCB")
	equal(t, "what H learned by overhearing", w.best('H', 'G'), "BCDI")
	equal(t, "what E overheard", eventsOf[Position](w, 'E')[0].Number, 'G')
	got := eventsOf[Position](w, 'A')
	if len(got) != 1 || got[0].Number != 'G' || math.Abs(got[0].Latitude-36.6512) > 6e-6 || math.Abs(got[0].Longitude-117.1201) > 6e-6 {
		t.Errorf("A got %+v", got)
	}
}

func TestHLearnsItsRoutesInTheSecondPhase(t *testing.T) {
	w := settledExample(t)
	w.until(beaconPhase)
	w.node('H').paths = byAddress[[]path]{}
	w.until(reportPhase)
	for _, to := range []byte("CDEFGI") {
		equal(t, "after the first phase", w.best('H', to), "-")
	}
	w.until(freePhase)
	for to, want := range map[byte][]string{'C': {"B"}, 'D': {"BC"}, 'E': {"BCD"}, 'F': {"BCDE"}, 'G': {"BCDE", "BCDI"}, 'I': {"BCD"}} {
		oneOf(t, "to "+string(to), w.best('H', to), want...)
	}
}

func TestIAsksAForARouteToH(t *testing.T) {
	w := settledExample(t)
	equal(t, "before", w.best('I', 'H'), "-")
	senders := map[wire.Kind]string{}
	w.tap = func(s sentFrame) {
		if h, ok := s.frame.(*wire.Header); ok {
			senders[h.Kind] += string(s.by)
		}
	}
	w.send(7, 'I', 'H', "水位上涨")
	w.cycles(2)
	equal(t, "who sent what", senders, map[wire.Kind]string{wire.RouteRequest: "IDCB", wire.RouteReply: "ABCD", wire.Text: "IDCB", wire.Receipt: "HBCD"})
	equal(t, "after", w.best('I', 'H'), "DCB")
	equal(t, "text", texts(w, 'H'), []Text{{From: 'I', To: 'H', Text: "水位上涨"}})
	equal(t, "result", eventsOf[Result](w, 'I'), []Result{{Ref: 7, Outcome: wire.Delivered}})
}

func TestANodeBeyondFourRelaysIsShownAsUnreachable(t *testing.T) {
	w := settledExample(t)
	w.join("EF", air.Link{})
	w.cycles(12)
	equal(t, "F's flag", w.node('F').beacon(0).Stability, 0b001)
	topologies := eventsOf[Topology](w, 'A')
	topology := topologies[len(topologies)-1]
	equal(t, "F", topology.Handsets['F'-'B'], Handset{Number: 'F', Heard: true})
	equal(t, "E", topology.Handsets['E'-'B'], Handset{'E', true, true, 4, Path{[]uint32{'B', 'C', 'D'}, true, -80}})
	var links string
	for _, l := range topology.Links {
		links += letters([]uint32{l.A, l.B}) + " "
		equal(t, "link", l, Link{l.A, l.B, -80, true})
	}
	equal(t, "links", links, "AB AH BC BH CD DE DI EG EI FG GI ")
	presence := eventsOf[Presence](w, 'A')
	equal(t, "presence", presence[8:], []Presence{{'F', false}})
}
