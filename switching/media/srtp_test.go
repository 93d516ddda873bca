package media

import (
	"slices"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
)

// sealed returns a tone as SRTP packets.
func (p *party) sealed(c *cipher, hz float64) (datagrams [][]byte) {
	seal := c.sealing(func(datagram []byte) error {
		datagrams = append(datagrams, slices.Clone(datagram))
		return nil
	})
	for pcm := range slices.Chunk(tone(hz, 200*ms), sound.Samples(20*ms)) {
		if err := seal(p.packet(pcm)); err != nil {
			p.t.Fatal(err)
		}
	}
	return datagrams
}

func (p *party) play(datagrams [][]byte) {
	for _, datagram := range datagrams {
		p.deliver(datagram)
		time.Sleep(20 * ms)
	}
}

func (p *party) useKey(key Key) *cipher {
	p.peer.ReceiveKey = key
	p.SetPeer(p.peer)
	return new(cipher).withKey(key)
}

func TestForgedAndReplayedPacketsReachNobody(t *testing.T) {
	inBubble(t, func(t *testing.T, r *rig) {
		talker, listener := r.party(), r.party()
		r.route(talker, listener)
		genuine := talker.sealed(talker.useKey(Key{1}), 700) // its sequence numbers roll over
		talker.play(genuine)
		heardAt := talker.LastPacket()

		talker.SetPeer(talker.peer) // as a re-INVITE that changes nothing does
		time.Sleep(time.Second)
		talker.play(genuine)
		talker.play(talker.sealed(new(cipher).withKey(Key{2}), 1000))
		talker.say(tone(1300, 200*ms))
		talker.deliver(nil, []byte{0x80}, []byte{0x80, 200, 0, 0})

		listener.wantExactly(tone(700, 200*ms))
		r.wantFaults("srtp_refused", 31)
		if talker.LastPacket() != heardAt {
			t.Error("a refused packet counted as a sign of life")
		}
	})
}

func TestAnOldKeyLastsUntilTheNewOneIsUsed(t *testing.T) {
	inBubble(t, func(_ *testing.T, r *rig) {
		talker, listener := r.party(), r.party()
		r.route(talker, listener)
		old := talker.useKey(Key{1})
		talker.play(talker.sealed(old, 440))
		next := talker.useKey(Key{2})
		talker.play(talker.sealed(old, 700))
		talker.play(talker.sealed(next, 1000))
		talker.play(talker.sealed(old, 1300))
		listener.wantExactly(tone(440, 200*ms), tone(700, 200*ms), tone(1000, 200*ms))
		r.wantFaults("srtp_refused", 10)
	})
}
