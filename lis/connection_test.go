package lis

import (
	"bytes"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

func period(line uint8, period time.Duration) func(*site) {
	return func(s *site) { s.lines[line].Handshake = period }
}

func TestFramesSplitAtEveryByteOrRunTogether(t *testing.T) {
	s := startSite(t)
	c, unknown := s.open(1), sds(t, radio1, 8000000, "积水")
	frames := c.encode(wire.Handshake{}, wire.SDSNotice{SDS: unknown}, wire.InitRequest{})
	for cut := range frames {
		c.write(frames[:cut]...)
		time.Sleep(time.Millisecond) // so that the halves mostly arrive apart
		c.write(frames[cut:]...)
		c.expect(wire.HandshakeReply{}, wire.SDSReceipt{SDS: unknown, Result: wire.ReceiptFailed}, wire.InitResponse{Services: wire.AllServices})
	}
}

func TestAMutedServerHoldsItsAnswersBack(t *testing.T) {
	var asked atomic.Int32
	startSite(t, func(s *site) { s.muted = func() bool { return asked.Add(1) < 5 } }).open(1)
	if asked.Load() < 5 {
		t.Error("the answer came while it was muted")
	}
}

func TestBadFramesAreSkippedAndTheSessionLives(t *testing.T) {
	s := startSite(t)
	c := s.open(1)
	other := socket{t: t, line: 2}
	for reason, frame := range map[string][]byte{
		faultUnknownType:    {0, 3, 1, 9, 1},
		faultUnknownSubtype: {0, 3, 1, 1, 9},
		faultBadBody:        {0, 5, 1, 2, 2, 0, 1},
		faultWrongDirection: c.encode(wire.SDSRequest{}),
		faultWrongLine:      other.encode(wire.TrainUpdate{Train: wire.Train{Unit: 1}}),
		faultUnmatchedReply: c.encode(wire.SDSReply{}),
		faultUnknownCode:    c.encode(wire.CallActivity{Time: "20261201074830", Event: 4}),
	} {
		c.write(frame...)
		c.sync()
		s.awaitFaults(reason, 1)
	}
	equal(t, s.core.Snapshot(switching.TrainTopic).Trains, nil)
}

func TestBrokenStreamsEndOnlyTheirOwnSession(t *testing.T) {
	s := startSite(t)
	bystander := s.open(2)

	c := s.open(1)
	c.write(0, 1, 1)
	c.expectClosed()
	s.awaitFaults(faultShortLength, 1)

	c = s.open(1)
	c.write(0, 200, 1, 1, 3) // a length that promises more than comes
	c.Close()
	s.awaitFaults(faultTruncatedFrame, 1)

	c = s.open(1)
	garbage := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(garbage)
	_, _ = c.Write(garbage) // the server may close first
	c.Close()
	testenv.Eventually(t, "the link is down", func() bool { return !s.link(1).Up })
	if testenv.Faults(t, s.metrics, faultUnknownType) == 0 {
		t.Error("the garbage was not counted")
	}

	s.open(1).sync()
	bystander.sync()
}

func TestWhoMayConnect(t *testing.T) {
	s := startSite(t)
	s.dialFrom(s.lines[3].Addresses[0].Next(), 1).expectClosed()
	s.awaitFaults(faultUnlistedAddress, 1)

	c := s.dialFrom(s.lines[1].Addresses[0], 2)
	c.send(wire.InitRequest{})
	c.expectClosed()
	s.awaitFaults(faultWrongLine, 1)
	equal(t, s.link(2).Up, false)

	c = s.dial(1)
	c.send(wire.Handshake{}, wire.TrainUpdate{Train: wire.Train{Unit: 1}}, wire.InitRequest{})
	c.expect(wire.InitResponse{Services: wire.AllServices})
	s.awaitFaults(faultNoSession, 2)
	equal(t, s.core.Snapshot(switching.TrainTopic).Trains, nil)
}

func TestFirstToEstablishASessionStays(t *testing.T) {
	s := startSite(t)
	earlier := s.dial(1)
	established := s.open(1)
	earlier.send(wire.InitRequest{})
	earlier.expectClosed()
	s.awaitFaults(faultSecondSession, 1)
	established.sync()
	equal(t, s.link(1).Up, true)

	established.Close()
	s.awaitDown(1, "the line closed the connection")
	s.awaitFaults(faultConnectionLost, 1)
	last := s.open(1)
	s.stop()
	last.expectClosed()
	s.awaitDown(1, "the server is stopping")
	s.awaitFaults(faultConnectionLost, 1)
}

func TestLinesMayShareAnAddress(t *testing.T) {
	s := startSite(t, func(s *site) { s.lines[2].Addresses = s.lines[1].Addresses })
	one, two := s.open(1), s.open(2)
	one.sync()
	two.sync()
}

func TestIdleConnectionsShutNobodyOut(t *testing.T) {
	s := startSite(t)
	bystander := s.dial(2)
	var idle []socket
	for range 3 * maxNewcomersForEachLine {
		idle = append(idle, s.dial(1))
	}
	for _, c := range idle[:2*maxNewcomersForEachLine] {
		c.expectClosed()
	}
	s.awaitFaults(faultTooManyConnections, 2*maxNewcomersForEachLine)
	s.open(1).sync()
	bystander.send(wire.InitRequest{})
	bystander.expect(wire.InitResponse{Services: wire.AllServices})
}

func TestTimeOuts(t *testing.T) {
	s := startSite(t, period(1, 500*time.Millisecond))
	silent, c := s.dial(1), s.open(1)
	for range 20 { // handshakes keep it for over three periods
		c.sync()
		time.Sleep(100 * time.Millisecond)
	}
	silent.expectClosed()
	s.awaitFaults(faultInitTimeout, 1)

	testenv.Eventually(t, "a line that sends all but handshakes is dropped", func() bool {
		_, err := c.Write(c.encode(wire.TrainUpdate{Train: wire.Train{Unit: 1}}))
		return err != nil
	})
	s.awaitFaults(faultHandshakeTimeout, 1)
	s.awaitDown(1, "no handshake in 1.5s")
	equal(t, s.core.Snapshot(switching.TrainTopic).Trains[0].Stale, true)
}

func TestStalledReaderIsClosedAndLosesNothing(t *testing.T) {
	s := startSite(t, period(1, time.Second))
	stalled, bystander := s.open(1), s.open(2)
	long := strings.Repeat("水", 980)
	for i := 0; s.link(1).Up; i++ {
		if i < 2*maxQueuedWrites {
			s.sendFromDesk(radio1, long)
		} else {
			time.Sleep(10 * time.Millisecond)
		}
		if i%20 == 0 {
			_, _ = stalled.Write(stalled.encode(wire.Handshake{})) // fails once it is closed
			bystander.sync()
		}
	}
	s.awaitFaults(faultWriteStalled, 1)
	s.awaitDown(1, "the line has stopped reading for 2s")
	bystander.sync()
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, m := range s.messages {
		equal(t, m.State(), switching.Held)
	}
}

func TestBurstLargerThanTheQueueIsAnsweredInFull(t *testing.T) {
	s := startSite(t)
	c := s.open(1)
	c.write(bytes.Repeat(c.encode(wire.Handshake{}), 5*maxQueuedWrites)...)
	for range 5 * maxQueuedWrites {
		c.expect(wire.HandshakeReply{})
	}
}

func TestServicesThatAreOff(t *testing.T) {
	s := startSite(t, func(s *site) { s.lines[1].Services = []config.LSSSService{config.ServiceTrains, config.ServiceRadios} })
	c := s.dial(1)
	c.send(wire.InitRequest{}, wire.SDSNotice{SDS: sds(t, radio1, radio2, "x")}, wire.MonitorEnded{})
	c.expect(wire.InitResponse{Services: 0x1100})
	c.sync()
	s.awaitFaults(faultServiceOff, 2)

	_, _, textErr := s.core.DispatchMessage(operator, []switching.Target{{Number: radio1}}, switching.Submission{})
	_, _, regroupErr := s.core.Regroup(operator, 0, "", []switching.Number{radio1}, nil)
	_, watchErr := s.core.WatchConsole(operator, 1, 77)
	for _, err := range []error{textErr, regroupErr, watchErr} {
		equal(t, switching.ReasonOf(err), switching.NoService)
	}
}

func TestALinePastItsRateIsSlowedAndLosesNothing(t *testing.T) {
	s := startSite(t, func(s *site) { s.frameRate = 100 })
	c := s.open(1)
	for unit := range uint16(250) {
		c.send(wire.TrainUpdate{Train: wire.Train{Unit: unit + 1}})
	}
	c.write(bytes.Repeat(c.encode(wire.TrainUpdate{Train: wire.Train{Unit: 1}}), 60)...)
	c.sync()
	equal(t, len(s.core.Snapshot(switching.TrainTopic).Trains), 250)
	if testenv.Faults(t, s.metrics, faultTooFast) == 0 {
		t.Error("it was not counted")
	}
}
