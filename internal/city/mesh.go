package city

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/mesh/sim"
	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	tunnelNodes = 3
	// The deepest terminal talks once in this many turns.
	talkTurns = 15
)

type meshTerminal struct {
	*sim.Terminal
	heard   inbox[talk.Text]
	greeted bool
}

// meshLine lays a mesh along line 1's tunnel, from Lighthouse Road towards Bluestone Bridge.
func (c *City) meshLine() (*fieldLine, error) {
	l := newFieldLine(91, "隧道自组网 Tunnel mesh", config.KindMesh, 7100000)
	l.names, l.group = []string{"洞口 Portal", "隧道前锋 Tunnel lead"}, "隧道抢险 Tunnel team"
	places := []int{0, tunnelNodes - 1}
	server, err := freeUDPAddress()
	if err != nil {
		return nil, err
	}
	settings := sim.TunnelConfig{ID: l.ID, Name: l.Name, Numbers: l.Numbers[0], Server: server, Nodes: tunnelNodes, Terminals: map[uint32]int{}}
	for i, place := range places {
		settings.Terminals[uint32(l.terminal(i))] = place
	}
	tunnel, err := sim.NewTunnel(settings)
	if err != nil {
		return nil, err
	}
	l.Line = tunnel.Site()
	var once sync.Once // its port is closed by the end of its one run
	run := func(ctx context.Context, _ int) error {
		once.Do(func() { tunnel.Run(ctx) })
		return nil
	}
	l.scenes = []scene{{name: "tunnel", play: run}}
	l.close = func() {
		ended, end := context.WithCancel(context.Background())
		end()
		_ = run(ended, 0)
	}
	for i, place := range places {
		t := &meshTerminal{Terminal: tunnel.Terminal(uint32(l.terminal(i)))}
		at := lighthouseRoad.towards(bluestoneBridge, float64(place+1)/(tunnelNodes+1))
		t.Move(at.latitude, at.longitude)
		t.SetBattery(uint8(95 - 10*place))
		t.Join(uint32(l.groupNumber()))
		l.scenes = append(l.scenes, scene{"mesh terminal", time.Second, time.Second, func(ctx context.Context, turn int) error {
			return errors.Join(t.answer(), t.speak(ctx, c.speech, place == tunnelNodes-1 && turn%talkTurns == talkTurns/2))
		}})
	}
	return l, nil
}

// freeUDPAddress is for the server's node, whose port the tunnel must know beforehand.
func freeUDPAddress() (netip.AddrPort, error) {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		return netip.AddrPort{}, err
	}
	defer conn.Close()
	return netip.ParseAddrPort(conn.LocalAddr().String())
}

func (t *meshTerminal) answer() (err error) {
	for _, text := range t.heard.unread(t.Texts()) {
		var failure error
		switch {
		case text.To != t.Number || !consoleNumbers.Contains(switching.Number(text.From)):
		case asksForDrill(text.Body):
			_, failure = t.Emergency(drillText)
		default:
			_, failure = t.Write(text.From, acknowledgement)
		}
		err = errors.Join(err, failure)
	}
	return err
}

// speak greets a caller, and otherwise talks in the group if it is its turn.
func (t *meshTerminal) speak(ctx context.Context, s speech, itsTurn bool) error {
	greeted := t.greeted
	switch t.greeted = t.View().Stage == talk.Active; {
	case t.greeted && !greeted:
		return t.Talk(ctx, s.answer, false)
	case !t.greeted && itsTurn && t.Attached():
		return t.Talk(ctx, s.staff, false)
	}
	return nil
}
