package bench

import (
	"slices"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestAChorusCountsWhatARelayLosesChangesOrRepeats(t *testing.T) {
	host, c := testenv.Loopback(t), &chorus{}
	defer c.close()
	relay, err := listenUDP(host)
	if err != nil {
		t.Fatal(err)
	}
	defer relay.Close()
	talker, _ := c.add(host, false)
	listener, _ := c.add(host, false)
	talker.talks, talker.audioTo, listener.hears = true, addressOf(relay), talker
	const held = 30 * time.Millisecond
	go func() {
		for n, buffer := 1, make([]byte, maxDatagram); ; n++ {
			size, err := relay.Read(buffer)
			if err != nil {
				return
			}
			switch packet := slices.Clone(buffer[:size]); n {
			case 2: // lost
			case 4:
				packet[size-1]++
				send(relay, listener.audio.address, packet)
			case 6:
				time.Sleep(held)
				send(relay, listener.audio.address, packet)
				fallthrough
			default:
				send(relay, listener.audio.address, packet)
			}
		}
	}()
	got := c.speak(t.Context(), 10*packetTime)
	if got.Due != 10 || got.Lost != 2 || got.Wrong != 2 || got.Delay.Count != 8 || got.Delay.Max < Millis(held) {
		t.Errorf("got %+v", got)
	}
}

func TestAHistogramErrsUpwardsByUnderOnePercent(t *testing.T) {
	var h histogram
	for i := range 1000 {
		h.add(time.Duration(i+1) * time.Millisecond)
	}
	got := h.spread()
	for want, figure := range map[float64]Millis{501: got.Median, 991: got.P99, 1000: got.Max} {
		if figure.float() < want || figure.float() > want*1.01 || got.Count != 1000 {
			t.Errorf("got %v for %v, of %d", figure, want, got.Count)
		}
	}
}
