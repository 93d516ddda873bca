package simline

import (
	"slices"
	"testing"

	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestTextsAndTheirReceipts(t *testing.T) {
	r := newRig(t)
	r.must(r.two.SetRadios(Radio{Number: 2000003, Off: true}, Radio{Number: 2000004, Unread: true}))
	for to, want := range map[uint32]wire.ReceiptResult{
		2000001: wire.ReceiptRead, 2000004: wire.ReceiptReceived, readyGroup: wire.ReceiptReceived,
		2000003: wire.ReceiptFailed, 2000009: wire.ReceiptFailed,
	} {
		text := Text{From: 1000001, To: to, Body: "隧道积水，请限速"}
		r.must(r.one.Send(text))
		r.until("the receipt arrives", func() bool { return slices.Contains(r.one.Receipts(1000001), Receipt{text, want}) })
		if want != wire.ReceiptFailed {
			r.until("the text arrives", func() bool { return slices.Contains(r.two.Texts(to), text) })
		} else if got := r.two.Texts(to); len(got) > 0 {
			t.Errorf("%d got %v", to, got)
		}
	}
	r.until("a member has the group's text", func() bool { return len(r.three.Texts(3000002)) == 1 })
}

func TestStatusesCrossLines(t *testing.T) {
	r := newRig(t)
	status := Status{From: 1000001, To: 3000002, Code: 32768}
	r.must(r.one.SendStatus(r.ctx(), status))
	r.until("the status arrives", func() bool { return slices.Equal(r.three.Statuses(3000002), []Status{status}) })
	if err := r.one.SendStatus(r.ctx(), Status{From: 1000001, To: 7000001}); err == nil || err.Error() != "refused: 404 unknown_number" {
		t.Errorf("a status to nobody gave %v", err)
	}
}

func TestTrainsAreReported(t *testing.T) {
	r := newRig(t)
	r.must(r.one.SetTrains(wire.Train{Unit: 7, ServiceNumber: "10701", Direction: wire.DirectionUp, Station: 1}))
	r.must(r.one.MoveTrain(wire.Train{Unit: 7, ServiceNumber: "10701", Direction: wire.DirectionUp, Station: 2}))
	r.until("the train has moved", func() bool {
		trains := r.state().Trains
		return len(trains) == 1 && trains[0].Unit == 7 && trains[0].Station == 2
	})
}

func TestRegroupedRadioHearsItsNewGroup(t *testing.T) {
	r := newRig(t)
	r.must(r.one.SetRadios(Radio{Number: 1000003, Group: 1800001}))
	listensTo := func(group switching.Number) func() bool {
		return func() bool {
			return slices.ContainsFunc(r.state().Radios, func(radio switching.Radio) bool {
				return radio.Number == 1000003 && radio.Group == group
			})
		}
	}
	r.must(r.two.SetRadios(Radio{Number: 2000003}))
	made, _, err := r.Core.Regroup(switching.Operator{}, 0, "", []switching.Number{1000003, 1000009, 2000003}, nil)
	r.must(err)
	r.until("the radio has moved", listensTo(made.Number))
	r.until("all are answered", func() bool {
		all := r.state().Regroupings
		return len(all) == 3 && all[0].State == switching.Regrouped && all[1].State == switching.RegroupFailed
	})
	group := uint32(made.Number)
	r.until("both lines have a leg", func() bool { return r.one.CallOf(group) != nil && r.two.CallOf(group) != nil })
	r.must(r.two.Talk(r.ctx(), Burst{Radio: 2000003, Group: group, PCM: sentence}))
	r.awaitSentence(r.one, 1000003)
	_, err = r.Core.DeleteDynamicGroup(switching.Operator{}, made.Number, false)
	r.must(err)
	r.until("the radio is back", listensTo(1800001))
}

func TestConsoleMonitoring(t *testing.T) {
	r := newRig(t)
	r.must(r.Core.Attend(switching.Operator{Desk: desk}))
	r.one.SetConsole(1000900, readyGroup)
	_, err := r.Core.WatchConsole(switching.Operator{Desk: desk}, 1, 1000900)
	r.must(err)
	follows := func(group switching.Number) func() bool {
		return func() bool {
			watches := r.state().Watches
			return len(watches) == 1 && len(watches[0].Groups) == 1 && watches[0].Groups[0].Number == group
		}
	}
	r.until("the console's group is known", follows(readyGroup))
	r.one.SetConsole(1000900, calledGroup)
	r.until("its change is followed", follows(calledGroup))
	r.must(r.Core.StopWatchingConsole(desk, 1))
	r.until("the line has stopped", func() bool {
		r.one.mu.Lock()
		defer r.one.mu.Unlock()
		return len(r.one.monitors) == 0
	})
}
