package tests

import (
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestLateLostAndRepeatedPacketsLeaveTheAudioInOrderAndOfTheRightLength(t *testing.T) {
	t.Parallel()
	s, host := startSite(t, recordAll), testenv.Loopback(t)
	server := sipua.Peer{Address: s.Listen.SIP, Codecs: []sipua.Codec{sipua.PCMA}}
	agent := must(sipua.Listen(sipua.Config{Listen: netip.AddrPortFrom(host, 0), Identify: func(netip.AddrPort) (sipua.Peer, bool) { return server, true }}))(t)
	defer agent.Close()
	socket := must(net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(host, 0))))(t)
	defer socket.Close()
	line := config.DefaultLine()
	line.ID, line.Numbers, line.Trunk = 4, []switching.Range{{First: 4000000, Last: 4999999}}, config.DefaultTrunk(agent.Address())
	s.config.Lines = append(s.config.Lines, line)
	s.Close()
	s.boot()
	call := agent.Dial(server, sipua.Invitation{
		From: "4000001", To: "1000001", Media: sipua.Media{Audio: socket.LocalAddr().(*net.UDPAddr).AddrPort()},
	})
	testenv.Eventually(t, "it is answered", func() bool { return call.Session().Known() && s.call(1000001).State == switching.CallActive })

	const size, count = 160, 60
	codes := sound.ALaw.Encode(nil, sound.Noise(-12, sound.Duration(size*count)))
	want := sound.ALaw.Decode(nil, codes)
	// What is sent in each packet's turn, if not that packet.
	mishaps := map[int][]int{10: {}, 11: {11, 10}, 20: {20, 20}, 21: {21, 19}, 30: {}, 31: {}, 40: {}, 50: {50, 40}}
	for _, lost := range []int{30, 31, 40} {
		clear(want[lost*size:][:size])
	}
	began := time.Now()
	for turn := range count {
		packets, odd := mishaps[turn]
		if !odd {
			packets = []int{turn}
		}
		for _, n := range packets {
			// Both counters wrap on the way.
			header := rtp.Header{Version: 2, PayloadType: 8, SSRC: 7, SequenceNumber: uint16(n - 11), Timestamp: uint32((n - 31) * size), Marker: n == 0}
			must(socket.WriteToUDPAddrPort(must((&rtp.Packet{Header: header, Payload: codes[n*size:][:size]}).Marshal())(t), call.Session().Audio))(t)
		}
		time.Sleep(time.Until(began.Add(sound.Duration((turn + 1) * size))))
	}
	testenv.Eventually(t, "the callee has heard it", func() bool { return len(s.lines[1].Heard(1000001)) >= (count-3)*size })
	call.Hangup(sipua.Status{})

	got := channel(t, s.save("recordings export "+awaitRecord(t, s.login(0), calls(), sealed).GetId(), "call.wav"), 1)
	got = got[slices.IndexFunc(got, func(sample int16) bool { return sample != 0 }):]
	if len(got) < len(want) || !slices.Equal(got[:len(want)], want) || sound.Level(got[len(want):]) > sound.Floor {
		t.Errorf("the %d samples from the first sound on are not the %d that were sent", len(got), len(want))
	}
}
