package media

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
)

// numbered returns packets of distinct noise.
func numbered(p *party, count int) (audio [][]int16, datagrams [][]byte) {
	for range count {
		pcm := sound.Noise(-15, 20*ms)
		audio, datagrams = append(audio, pcm), append(datagrams, p.packet(pcm))
	}
	return audio, datagrams
}

func TestDisorder(t *testing.T) {
	const gap = -1
	for name, c := range map[string]struct {
		sent, heard []int
		bursts      int
	}{
		"duplicates":        {[]int{0, 0, 1, 2, 1, 0, 2, 3}, []int{0, 1, 2, 3}, 1},
		"reordered":         {[]int{0, 3, 2, 2, 1, 4, 6, 5, 7}, []int{0, 1, 2, 3, 4, 5, 6, 7}, 1},
		"lost":              {[]int{0, 1, 4, 5}, []int{0, 1, gap, gap, 4, 5}, 1},
		"beyond the window": {[]int{0, 2, 3, 4, 5, 6, 1, 7}, []int{0, gap, 2, 3, 4, 5, 6, 7}, 1},
		"long loss":         {[]int{0, 20, 21}, []int{0, 20, 21}, 2},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(_ *testing.T, r *rig) {
				talker, listener := r.party(), r.party()
				r.route(talker, listener)
				audio, datagrams := numbered(talker, 22)
				for _, i := range c.sent {
					talker.deliver(datagrams[i])
					time.Sleep(10 * ms)
				}
				time.Sleep(200 * ms)
				var want [][]int16
				for _, i := range c.heard {
					if i == gap {
						want = append(want, sound.Silence(20*ms))
					} else {
						want = append(want, audio[i])
					}
				}
				listener.wantExactly(want...)
				listener.wantBursts(c.bursts)
			})
		})
	}
}

func TestRestartedSourceIsFollowed(t *testing.T) {
	for name, restart := range map[string]func(*party){
		"new SSRC":         func(p *party) { p.header.SSRC++; p.header.SequenceNumber -= 3 },
		"far ahead":        func(p *party) { p.header.SequenceNumber += 9000 },
		"far behind":       func(p *party) { p.header.SequenceNumber -= 9000 },
		"other timestamps": func(p *party) { p.header.SequenceNumber -= 5; p.header.Timestamp += 1 << 30 },
		"the same again": func(p *party) {
			p.header.SequenceNumber, p.header.Timestamp = p.header.SequenceNumber-10, p.header.Timestamp-1600
			time.Sleep(300 * ms)
			p.sentTo = time.Now()
		},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(_ *testing.T, r *rig) {
				talker, listener := r.party(), r.party()
				r.route(talker, listener)
				talker.say(tone(440, 200*ms))
				restart(talker)
				talker.say(tone(700, 200*ms))
				listener.wantExactly(tone(440, 200*ms), tone(700, 200*ms))
				listener.wantBursts(1)
			})
		})
	}
}

func TestWhatIsNotAudio(t *testing.T) {
	inBubble(t, func(_ *testing.T, r *rig) {
		talker, listener := r.party(), r.party()
		r.route(talker, listener)
		talker.say(tone(440, 40*ms))
		for _, payloadType := range []byte{101, 13} {
			other := talker.packet(nil)
			other[1] = payloadType
			talker.deliver(append(other, 1, 2, 3, 4))
		}
		talker.deliver(nil, []byte{0x80, 201, 0, 1, 0, 0, 0, 1})
		talker.deliver([]byte{0x80, 8, 0}, make([]byte, 172), []byte("\x8F\x08 claims fifteen sources"))
		talker.deliver(append([]byte{0x80, 8}, make([]byte, maxDatagram-2)...))
		talker.say(tone(700, 40*ms))
		listener.wantExactly(tone(440, 40*ms), tone(700, 40*ms))
		r.wantFaults("rtp_malformed", 4)
		r.wantFaults("rtp_lost", 0)
	})
}

func TestOnlyThePeerIsHeard(t *testing.T) {
	for asymmetric, want := range map[bool]time.Duration{false: 0, true: 20 * ms} {
		inBubble(t, func(_ *testing.T, r *rig) {
			talker, listener := r.ringing(StreamOptions{Asymmetric: asymmetric}).answer(), r.party()
			r.route(talker, listener)
			otherPort := netip.AddrPortFrom(talker.peer.Address.Addr(), 4002)
			talker.receiver.receive(talker.packet(tone(440, 20*ms)), otherPort, time.Now())
			talker.receiver.receive(talker.packet(tone(700, 20*ms)), listener.peer.Address, time.Now())
			talker.peer.Receive = false
			talker.answer().say(tone(900, 100*ms))
			listener.wantExactly(tone(440, want))
			r.wantFaults("rtp_wrong_source", 2-int(want/(20*ms)))
		})
	}
}

func TestAudioThatOvertakesSignalling(t *testing.T) {
	inBubble(t, func(_ *testing.T, r *rig) {
		talker, listener := r.ringing(StreamOptions{}), r.party()
		talker.receiver.receive(talker.packet(tone(900, 20*ms)), listener.peer.Address, time.Now())
		talker.say(tone(440, 60*ms))
		talker.answer().say(tone(500, 60*ms))
		r.route(talker, listener)
		talker.say(tone(700, 200*ms))
		time.Sleep(200 * ms)
		listener.wantExactly(tone(440, 60*ms), tone(500, 60*ms), tone(700, 200*ms))
	})
}

func TestAudioWithoutTheFloorReachesNobody(t *testing.T) {
	inBubble(t, func(_ *testing.T, r *rig) {
		holder, other, listener := r.party(), r.party(), r.party()
		other.say(tone(900, 100*ms))
		time.Sleep(time.Second)
		r.route(other, holder, listener)
		r.Disconnect(other.leg)

		r.route(holder, other, listener)
		other.say(tone(440, 400*ms))
		r.Disconnect(holder.leg)
		r.route(other, holder, listener)
		other.say(tone(700, 100*ms))
		listener.wantExactly(tone(700, 100*ms))
		r.wantFaults("audio_without_floor", 1)
		r.wantPackets("unrouted", 25)
		r.wantPackets("received", 30)
		r.wantPackets("sent", 10)
	})
}

func FuzzReceive(f *testing.F) {
	seed := &party{peer: Peer{PayloadType: payloadPCMA}}
	seed.header.Version = 2
	_, d := numbered(seed, 3)
	f.Add(d[0], d[2], d[1])
	f.Add([]byte("\xB1\x88\x00\x01timessrccsrc\xBE\xDE\x00\x01\x10a\x00\x00audio\x00\x02"), d[0], []byte{0x80})
	f.Fuzz(func(t *testing.T, a, b, c []byte) {
		inBubble(t, func(t *testing.T, r *rig) {
			talker, listener := r.party(), r.party()
			r.Connect(switching.Path{From: talker.leg, To: []switching.LegID{listener.leg}})
			talker.deliver(a, b, c)
			time.Sleep(2 * time.Second)
			if got := len(listener.heard()); got > len(slices.Concat(a, b, c))+3*(longestFill+160) {
				t.Errorf("%d samples", got)
			}
		})
	})
}
