package bench

import (
	"context"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/sipua"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// trunks are the SIP side of some lines, each at an address of its own. One call is set up at a time.
type trunks struct {
	agents  []*sipua.Agent
	server  netip.AddrPort
	invited chan invitation
	calls   []*sipua.Call // that the lines made
}

type invitation struct {
	line int
	call *sipua.Call
}

func peerAt(address netip.AddrPort) sipua.Peer {
	return sipua.Peer{Address: address, Codecs: []sipua.Codec{sipua.PCMU}}
}

func openTrunks(lines int) (*trunks, error) {
	t := &trunks{invited: make(chan invitation, lines)}
	for line := range lines {
		agent, err := sipua.Listen(sipua.Config{
			Listen:   netip.AddrPortFrom(privateLoopback(), 0),
			Identify: func(source netip.AddrPort) (sipua.Peer, bool) { return peerAt(source), true },
			OnCall: func(call *sipua.Call) {
				select {
				case t.invited <- invitation{line, call}:
				default: // nobody expects it, and it rings out
				}
			},
		})
		if err != nil {
			t.close()
			return nil, err
		}
		t.agents = append(t.agents, agent)
	}
	return t, nil
}

func (t *trunks) close() {
	for _, agent := range t.agents {
		agent.Close()
	}
}

func (t *trunks) host(line int) netip.Addr { return t.agents[line].Address().Addr() }

func numberOn(line, place int) uint32 { return uint32((line+1)*numbersOnLine + place) }

// site returns the keys of a site file for these lines.
func (t *trunks) site(withLSSS bool) string {
	text := "calls: {max_burst: 1h}\nlines:\n"
	for line, agent := range t.agents {
		text += fmt.Sprintf("  - {id: %d, numbers: [%d-%d], trunk: {address: \"%v\", floor: mcptt}", line+1, numberOn(line, 0), numberOn(line+1, -1), agent.Address())
		if withLSSS {
			text += fmt.Sprintf(", lsss: {addresses: [%v]}", t.host(line))
		}
		text += "}\n"
	}
	return text
}

func (p *party) media() sipua.Media {
	if p.floor == nil {
		return sipua.Media{Audio: p.audio.address}
	}
	return sipua.Media{Audio: p.audio.address, FloorPort: p.floor.address.Port()}
}

// place makes a call from a line, which so many others answer. With a floor only the caller talks.
func (t *trunks) place(ctx context.Context, c *chorus, line int, from, to uint32, answerers int, group bool) error {
	ctx, cancel := context.WithTimeout(ctx, callLimit)
	defer cancel()
	caller, err := c.add(t.host(line), group)
	if err != nil {
		return err
	}
	call := t.agents[line].Dial(peerAt(t.server), sipua.Invitation{
		From: fmt.Sprint(from), To: fmt.Sprint(to), Profile: sipua.Profile{HalfDuplex: group}, Media: caller.media(),
	})
	t.calls = append(t.calls, call)
	for answered := false; answerers > 0 || !answered; {
		select {
		case in := <-t.invited:
			callee, err := c.add(t.host(in.line), group)
			if err != nil {
				return err
			}
			if callee.audioTo, callee.hears = in.call.Session().Audio, caller; !group {
				callee.talks, caller.hears = true, callee
			}
			in.call.Answer(callee.media())
			answerers--
		case event, open := <-call.Events():
			if !open {
				return fmt.Errorf("the call to %d was refused: %v", to, call.Ending())
			}
			answered = answered || event == sipua.Answered
		case <-ctx.Done():
			return fmt.Errorf("the call to %d was not set up in %v", to, callLimit)
		}
	}
	caller.talks, caller.audioTo, caller.floorTo = true, call.Session().Audio, call.Session().Floor
	return nil
}

// duplexCalls goes round the lines, each calling the next.
func (t *trunks) duplexCalls(ctx context.Context, c *chorus, count int) (err error) {
	for i := 0; i < count && err == nil; i++ {
		line := i % len(t.agents)
		err = t.place(ctx, c, line, numberOn(line, 2*i), numberOn((line+1)%len(t.agents), 2*i+1), 1, false)
	}
	sleep(ctx, settleTime)
	return err
}

// For the server to take the last answers.
const settleTime = 200 * time.Millisecond

// groupCalls makes groups that span every line, and a call in each.
func (t *trunks) groupCalls(ctx context.Context, c *chorus, admin *client.Client, count int) error {
	var lines []string
	for line := range t.agents {
		lines = append(lines, fmt.Sprint(line+1))
	}
	file := []byte("number,lines\n")
	for i := range count {
		file = fmt.Appendf(file, "%d,%s\n", numberOn(1, -1-i), strings.Join(lines, " "))
	}
	_, err := admin.ImportDirectory(ctx, &pb.ImportDirectoryRequest{Table: pb.Table_TABLE_GROUPS, File: file})
	for i := 0; i < count && err == nil; i++ {
		line := i % len(t.agents)
		err = t.place(ctx, c, line, numberOn(line, i), numberOn(1, -1-i), len(t.agents)-1, true)
	}
	sleep(ctx, settleTime)
	return err
}

func (t *trunks) hangUp() {
	for _, call := range t.calls {
		call.Hangup(sipua.Status{})
		<-call.Done()
	}
	t.calls = nil
}
