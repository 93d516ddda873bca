package trunk

import (
	"slices"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
)

func (r *rig) text(line int, from, to, text, code string) {
	r.Helper()
	r.peers[line].Dialog(from, to).Do("MESSAGE", code, text, "Content-Type: text/plain")
}

func (r *rig) status(line int, from, to, status, code string) {
	r.Helper()
	r.peers[line].Dialog(from, to).Do("MESSAGE", code, "", "X-Crossline-Status: "+status)
}

func (r *rig) expectDeliveries(want ...switching.DeliveryState) {
	r.Helper()
	states := map[switching.ID]switching.DeliveryState{}
	var order []switching.ID
	cursor := switching.Cursor{Epoch: r.core.Snapshot(0).Cursor.Epoch}
	testenv.Eventually(r, "the messages reach their states", func() bool {
		for cursor != r.core.Snapshot(0).Cursor {
			events, err := r.core.Events(r.Context(), cursor)
			if err != nil {
				r.Fatal(err)
			}
			for _, event := range events {
				if m, ok := event.Change.(switching.Message); ok {
					if states[m.ID] == 0 {
						order = append(order, m.ID)
					}
					states[m.ID] = m.State()
				}
				cursor = event.Cursor
			}
		}
		return slices.EqualFunc(order, want, func(id switching.ID, state switching.DeliveryState) bool { return states[id] == state })
	})
}

func TestTextCrossesInOrder(t *testing.T) {
	overBoth(t, func(r *rig) {
		r.peers[1].Dialog("101", "307").Do("MESSAGE", "202", "\xbd\xf8\xcb\xae", "Content-Type: text/plain;charset=GBK")
		r.text(1, "101", "307", "second", "202")
		r.text(1, "101", "307", "third", "202")
		for i, want := range []string{"进水", "second", "third"} {
			m := r.peers[3].Next("MESSAGE sip:7@")
			r.expectText(m.Text, "From: <sip:101@", "charset=UTF-8", "\r\n\r\n"+want)
			r.peers[3].Reply(m, []int{200, 202, 404}[i], "")
		}
		r.expectDeliveries(switching.Delivered, switching.Accepted, switching.Failed)
		r.expectFault("text_refused")
	})
}

func TestTextIsRefusedWithItsReason(t *testing.T) {
	r := overUDP(t, func(s *site) {
		s.lines[1].LSSS, s.lines[2].LSSS = config.DefaultLSSS(), config.DefaultLSSS()
		s.lines[2].LSSS.Services = []config.LSSSService{config.ServiceTrains}
	})
	r.text(1, "101", "777", "a", "404")
	r.text(1, "101", "nobody", "a", "404")
	r.text(1, "166", "301", "a", "403")
	r.text(1, "101", "201", "a", "501") // text for line 2 is its LSSS's job, and none is attached here
	r.text(2, "201", "301", "a", "202")
	r.peers[3].Next("MESSAGE")
}

func TestStatusCrossesWithItsMeaningWhoeverCarriesText(t *testing.T) {
	overBoth(t, func(r *rig) {
		for _, bad := range []string{"", "-1", "65536", "0x10", "1, 2", "1\r\nX-Crossline-Status: 2"} {
			r.status(1, "101", "201", bad, "400")
		}
		r.status(1, "101", "201", "32768", "202")
		r.peers[1].Dialog("101", "201").Do("MESSAGE", "202", "\xff", "Content-Type: image/png", "x-crossline-status: 0")
		for _, want := range [][2]string{{"32768", "请求通话"}, {"0", "status 0"}} {
			m := r.peers[2].Next("MESSAGE sip:201@")
			if got := [2]string{m.Header("X-Crossline-Status"), m.Body()}; got != want {
				r.Errorf("got %q, want %q", got, want)
			}
			r.peers[2].Reply(m, 200, "")
		}
		r.expectDeliveries(switching.Delivered, switching.Delivered)
		r.expectFault("bad_header")
	}, func(s *site) { s.lines[1].LSSS = config.DefaultLSSS() })
}

func TestTextWaitsForALineThatWentDownAndIsSentOnce(t *testing.T) {
	r := overUDP(t, func(s *site) { s.trunk(2).KeepAlive, s.timing.response = time.Second, time.Second })
	far := r.peers[2]
	r.text(1, "101", "201", "first", "202")
	r.text(1, "101", "201", "second", "202")
	far.Reply(far.Next("OPTIONS"), 200, "")
	far.Expect("MESSAGE")
	r.expectFault("link_down")
	r.expectDeliveries(switching.Held, switching.Held)

	far.Dialog("x", "").Request("OPTIONS", "")
	r.text(1, "101", "201", "third", "202")
	for _, want := range []string{"first", "second", "third"} {
		m := far.Expect("MESSAGE")
		r.expectText(m.Body(), want)
		far.Reply(m, 200, "")
	}
	r.expectDeliveries(switching.Delivered, switching.Delivered, switching.Delivered)
}
