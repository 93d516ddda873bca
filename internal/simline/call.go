package simline

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sipua"
)

// lastPackets is how long a call's socket is still read after its BYE, which travels apart.
const lastPackets = 100 * time.Millisecond

// ErrCallEnded is the error of a burst whose call is over.
var ErrCallEnded = errors.New("the call has ended")

// Refusal is the error of a call that was not answered, or of a status that was not taken.
type Refusal struct{ sipua.Status }

func (r Refusal) Error() string { return fmt.Sprintf("refused: %d %s", r.Code, r.Reason) }

// Setup describes a call.
type Setup struct {
	From, To   uint32 // From is zero if the server names no caller
	Group      bool
	HalfDuplex bool // implied by Group
	Priority   uint8
	Emergency  bool
}

// Call is a leg on the trunk, from or to the server.
type Call struct {
	Setup
	Broadcast bool // the server dialled it as one-way

	line  *Line
	party uint32 // the radio or group at this end
	sip   *sipua.Call
	audio *rtpStream
	floor *participant // nil without MCPTT
	local sipua.Media

	life     context.Context
	end      context.CancelCauseFunc
	answered chan struct{}
	workers  sync.WaitGroup
}

// Dial makes a call from a radio through the server, and returns once it is answered. The error is
// a [Refusal] if the server turned it down. Ending the context cancels a call that still rings. A
// call to a group becomes the line's leg in that group.
func (l *Line) Dial(ctx context.Context, setup Setup) (*Call, error) {
	c, err := l.invite(setup)
	if err != nil {
		return nil, err
	}
	select {
	case <-c.answered:
		return c, nil
	case <-c.life.Done():
		if c.isAnswered() {
			return c, nil
		}
		return nil, Refusal{c.Ending().Status}
	case <-ctx.Done():
		c.Hangup()
		return nil, ctx.Err()
	}
}

func (l *Line) invite(setup Setup) (*Call, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	server := l.server.Load()
	if server == nil || l.life.Err() != nil {
		return nil, ErrNotRunning
	}
	if err := l.checkOn(setup.From); err != nil {
		return nil, err
	}
	party, kind := setup.From, sipua.Individual
	if setup.Group {
		party, kind, setup.HalfDuplex = setup.To, sipua.Group, true
	}
	// The server swaps its own leg in a group for ours, so that takes no further channel.
	if l.channelsFull() && (!setup.Group || l.legOf(setup.To) == nil) {
		return nil, Refusal{statusNoChannel}
	}
	c, err := l.newCall(setup, party, true)
	if err != nil {
		return nil, err
	}
	c.sip = l.agent.Dial(*server, sipua.Invitation{
		From: decimal(setup.From), To: decimal(setup.To), Media: c.local,
		Profile: sipua.Profile{Kind: kind, HalfDuplex: setup.HalfDuplex, Priority: setup.Priority, Emergency: setup.Emergency},
	})
	l.start(c)
	return c, nil
}

func (l *Line) newCall(setup Setup, party uint32, mayUseMCPTT bool) (*Call, error) {
	c := &Call{Setup: setup, line: l, party: party, answered: make(chan struct{})}
	conn, address, err := l.listenUDP()
	if err != nil {
		return nil, err
	}
	c.audio, c.local = newRTPStream(c, conn), sipua.Media{Audio: address, PacketTime: l.config.PacketTime}
	if mayUseMCPTT && setup.HalfDuplex && l.config.Closed == nil {
		control, address, err := l.listenUDP()
		if err != nil {
			conn.Close()
			return nil, err
		}
		c.floor, c.local.FloorPort, c.local.Queueing = newParticipant(c, control), address.Port(), true
	}
	c.life, c.end = context.WithCancelCause(l.life)
	return c, nil
}

func (l *Line) listenUDP() (*net.UDPConn, netip.AddrPort, error) {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(l.config.Address, 0)))
	if err != nil {
		return nil, netip.AddrPort{}, err
	}
	return conn, netip.AddrPortFrom(l.config.Address, conn.LocalAddr().(*net.UDPAddr).AddrPort().Port()), nil
}

// start runs a call until it ends. The caller holds the line's lock.
func (l *Line) start(c *Call) {
	l.calls = append(l.calls, c)
	l.running.Go(func() {
		if !c.Group { // a group's calls are its bursts
			defer l.reportActivity(c.From, c.To, false, c.Emergency)()
		}
		stop := context.AfterFunc(l.life, c.Hangup)
		defer stop()
		for event := range c.sip.Events() {
			if event == sipua.Answered {
				c.connect()
			}
		}
		c.finish()
	})
}

// connect starts the media. What came earlier has waited in the sockets.
func (c *Call) connect() {
	c.line.mu.Lock()
	defer c.line.mu.Unlock()
	if c.life.Err() != nil {
		return
	}
	c.workers.Go(c.audio.receive)
	c.workers.Go(c.audio.transmit)
	if c.floor != nil {
		c.workers.Go(c.floor.receive)
	}
	close(c.answered)
}

func (c *Call) finish() {
	l := c.line
	if c.isAnswered() {
		sleep(l.life, lastPackets)
	}
	l.mu.Lock()
	l.calls = slices.DeleteFunc(l.calls, func(other *Call) bool { return other == c })
	c.end(ErrCallEnded)
	l.mu.Unlock()
	c.audio.conn.Close()
	if c.floor != nil {
		c.floor.conn.Close()
	}
	c.workers.Wait()
}

// Hangup ends the call.
func (c *Call) Hangup() { c.sip.Hangup(sipua.Status{}) }

// Done is closed when the call has ended.
func (c *Call) Done() <-chan struct{} { return c.life.Done() }

// Ending says how the call ended, and is zero while it goes on.
func (c *Call) Ending() sipua.Ending { return c.sip.Ending() }

// Talker returns whom the server has named as holding the floor, or zero. A closed line is not told.
func (c *Call) Talker() uint32 {
	if c.floor == nil {
		return 0
	}
	return c.floor.talker.Load()
}

func (c *Call) isAnswered() bool {
	select {
	case <-c.answered:
		return true
	default:
		return false
	}
}

func (c *Call) live() bool { return c.Ending() == sipua.Ending{} && c.life.Err() == nil }

// CallOf returns the answered call of a radio, or the line's leg in a group, or nil.
func (l *Line) CallOf(number uint32) *Call {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.find(func(c *Call) bool { return c.party == number && c.isAnswered() })
}

func (l *Line) callOf(radio uint32) *Call {
	return l.find(func(c *Call) bool { return !c.Group && c.party == radio })
}

func (l *Line) legOf(group uint32) *Call {
	return l.find(func(c *Call) bool { return c.Group && c.party == group && c.isAnswered() })
}

func (l *Line) find(wanted func(*Call) bool) *Call {
	for _, c := range slices.Backward(l.calls) {
		if wanted(c) && c.live() {
			return c
		}
	}
	return nil
}

func (l *Line) channelsFull() bool {
	used := 0
	for _, c := range l.calls {
		if c.live() {
			used++
		}
	}
	return l.config.Closed != nil && l.config.Closed.Channels > 0 && used >= l.config.Closed.Channels
}

func decimal(number uint32) string { return strconv.FormatUint(uint64(number), 10) }

// parseNumber returns zero for what is not a number.
func parseNumber(text string) uint32 {
	number, err := strconv.ParseUint(text, 10, 24)
	if err != nil {
		return 0
	}
	return uint32(number)
}
