// Package siptest is a SIP peer that says exactly what a test tells it to, for the cases that a
// well-behaved agent never produces. It shares no code with the agent.
package siptest

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/testenv"
)

// Message is a SIP message as text.
type Message struct {
	Text   string
	Source netip.AddrPort
	conn   net.Conn
}

// Is reports whether the message starts with a method or a status code.
func (m Message) Is(start string) bool {
	return strings.HasPrefix(strings.TrimPrefix(m.Text, "SIP/2.0 "), start)
}

// Header returns the value of the first header of that name.
func (m Message) Header(name string) string {
	_, rest, _ := strings.Cut(m.Text, "\r\n"+name+": ")
	value, _, _ := strings.Cut(rest, "\r\n")
	return value
}

// Body returns what follows the headers.
func (m Message) Body() string {
	_, body, _ := strings.Cut(m.Text, "\r\n\r\n")
	return body
}

// Peer speaks to one server, over "udp" or "tcp". It never repeats or answers anything by itself.
type Peer struct {
	Address netip.AddrPort
	Server  netip.AddrPort // set before the first Send

	t        testing.TB
	network  string
	udp      *net.UDPConn
	outbound net.Conn
	inbox    chan Message
	seen     map[string]bool
	readers  sync.WaitGroup
}

// Listen returns a peer on a free port of the IP, which lasts until the test ends.
func Listen(t testing.TB, network string, ip netip.Addr) *Peer {
	t.Helper()
	p := &Peer{t: t, network: network, inbox: make(chan Message, 4096), seen: map[string]bool{}}
	t.Cleanup(p.readers.Wait)
	var err error
	if network == "udp" {
		p.udp, err = net.ListenUDP("udp", &net.UDPAddr{IP: ip.AsSlice()})
		p.check(err)
		t.Cleanup(func() { p.udp.Close() })
		p.Address = p.udp.LocalAddr().(*net.UDPAddr).AddrPort()
		p.readers.Go(p.readDatagrams)
		return p
	}
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: ip.AsSlice()})
	p.check(err)
	t.Cleanup(func() { listener.Close() })
	p.Address = listener.Addr().(*net.TCPAddr).AddrPort()
	p.readers.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			p.readers.Go(func() { p.readStream(conn) })
		}
	})
	return p
}

func (p *Peer) check(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

func (p *Peer) readDatagrams() {
	buffer := make([]byte, 1<<16)
	for {
		n, source, err := p.udp.ReadFromUDPAddrPort(buffer)
		if err != nil {
			return
		}
		p.keep(Message{Text: string(buffer[:n]), Source: source})
	}
}

func (p *Peer) readStream(conn net.Conn) {
	defer context.AfterFunc(p.t.Context(), func() { conn.Close() })()
	defer conn.Close()
	for reader := bufio.NewReader(conn); ; {
		m := Message{Source: conn.RemoteAddr().(*net.TCPAddr).AddrPort(), conn: conn}
		for !strings.HasSuffix(m.Text, "\r\n\r\n") {
			line, err := reader.ReadString('\n')
			if err != nil {
				return
			}
			m.Text = strings.TrimLeft(m.Text+line, "\r\n")
		}
		length, _ := strconv.Atoi(m.Header("Content-Length"))
		body := make([]byte, length)
		if _, err := io.ReadFull(reader, body); err != nil {
			return
		}
		m.Text += string(body)
		p.keep(m)
	}
}

func (p *Peer) keep(m Message) {
	select {
	case p.inbox <- m:
	default:
	}
}

// Send sends text as it is. Over TCP it connects first, from a port of the system's choice.
func (p *Peer) Send(text string) {
	p.t.Helper()
	if p.udp != nil {
		_, err := p.udp.WriteToUDPAddrPort([]byte(text), p.Server)
		p.check(err)
		return
	}
	if p.outbound == nil {
		conn, err := net.DialTCP("tcp", &net.TCPAddr{IP: p.Address.Addr().AsSlice()}, net.TCPAddrFromAddrPort(p.Server))
		p.check(err)
		p.outbound = conn
		p.readers.Go(func() { p.readStream(conn) })
	}
	_, err := io.WriteString(p.outbound, text)
	p.check(err)
}

// Disconnect closes the connection that Send made.
func (p *Peer) Disconnect() {
	p.outbound.Close()
	p.outbound = nil
}

func (p *Peer) await(what string, wanted func(Message) bool) Message {
	p.t.Helper()
	var skipped []string
	for limit := time.After(testenv.Patience); ; {
		select {
		case m := <-p.inbox:
			found := wanted(m)
			p.seen[m.Text] = true
			if found {
				return m
			}
			start, _, _ := strings.Cut(m.Text, "\r\n")
			skipped = append(skipped, start)
		case <-limit:
			p.t.Fatalf("no %s came, only %q", what, skipped)
		}
	}
}

// Next returns the next message that is not a repeat, and fails the test unless it starts as given.
func (p *Peer) Next(start string) Message {
	p.t.Helper()
	m := p.await(start, func(m Message) bool { return !p.seen[m.Text] })
	if !m.Is(start) {
		p.t.Fatalf("want %s, got:\n%s", start, m.Text)
	}
	return m
}

// Expect skips to the next message that starts as given and is not a repeat.
func (p *Peer) Expect(start string) Message {
	p.t.Helper()
	return p.await(start, func(m Message) bool { return m.Is(start) && !p.seen[m.Text] })
}

// ExpectAgain skips to a repeat of a message.
func (p *Peer) ExpectAgain(first Message) {
	p.t.Helper()
	p.await("repeat", func(m Message) bool { return m.Text == first.Text })
}

// Quiet fails the test if the server has sent anything new before it answers an OPTIONS.
func (p *Peer) Quiet() {
	p.t.Helper()
	p.Dialog("test", "").Request("OPTIONS", "")
	if m := p.Next("200"); !strings.HasSuffix(m.Header("CSeq"), "OPTIONS") {
		p.t.Fatalf("want nothing, got:\n%s", m.Text)
	}
}
