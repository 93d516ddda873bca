package talk

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
)

const (
	testNumber = 7100001
	testKey    = "0123456789abcdef0123456789abcdef"
)

var addresses = []netip.AddrPort{netip.MustParseAddrPort("192.0.2.1:7500"), netip.MustParseAddrPort("192.0.2.2:7500")}

// pair is a terminal, and a gateway that answers statuses and texts, with no sockets between them.
type pair struct {
	*Terminal
	now      time.Time
	gateway  netip.AddrPort
	peer     *Peer
	lost     func() bool
	inFlight [][]byte
	up, down [][]byte // all that got through
	assembly Assembly
	texts    []Text
}

func newPair(t testing.TB) *pair {
	p := &pair{now: time.Unix(0, 0), gateway: addresses[0], peer: NewPeer(testNumber, testKey), lost: func() bool { return false }}
	p.restartTerminal(t)
	p.run(time.Second)
	return p
}

func (p *pair) restartTerminal(t testing.TB) {
	var err error
	p.Terminal, err = NewTerminal(Config{Number: testNumber, Key: testKey, Gateways: addresses, OnOutcome: func(uint64, Outcome, string) {},
		OnText: func(Text) {}, OnSpeech: func(Speech, []int16) {},
		Send: func(to netip.AddrPort, b []byte) {
			if to == p.gateway && !p.lost() {
				p.inFlight = append(p.inFlight, b)
			}
		}})
	if err != nil {
		t.Fatal(err)
	}
}

func (p *pair) run(length time.Duration) {
	for end := p.now.Add(length); p.now.Before(end); p.now = p.now.Add(20 * time.Millisecond) {
		p.Tick(p.now)
		arrived := p.inFlight
		p.inFlight, p.up = nil, append(p.up, arrived...)
		for _, b := range arrived {
			if reply := p.answer(b); reply != nil && !p.lost() {
				p.down = append(p.down, reply)
				_ = p.Receive(p.now, p.gateway, reply)
			}
		}
	}
}

func (p *pair) answer(b []byte) []byte {
	a, _ := p.peer.Open(b)
	switch m := a.Message.(type) {
	case *Status:
		return p.peer.Seal(&View{Revision: m.Revision, Group: m.Group})
	case *Text:
		if text, _ := p.assembly.Add(m); text != nil {
			p.texts = append(p.texts, *text)
			return p.peer.Seal(&Ack{ID: m.ID, Outcome: Stored})
		}
	}
	return a.Reply
}

// The values come from Python's hmac and cryptography, following docs/mesh-terminal.md.
func TestDatagramsMatchAnotherImplementation(t *testing.T) {
	who, id, challenge := identity{testNumber, testKey}, nonce(bytes.Repeat([]byte{1}, 16)), nonce(bytes.Repeat([]byte{2}, 16))
	if got := hex.EncodeToString(who.greeting(typeHello, id, nonce{}, nonce{})); !strings.HasSuffix(got, "482a73fa4af3d15afcbd9dc76d736312") {
		t.Errorf("the hello is %s", got)
	}
	s := who.newSession(typeUp, id, challenge)
	const want = "c3006c5661010101010101010101010101010101010000000000000001eb2eb03354ee23231b4756632fb8c1f1645d7228c6a093e315f8ea"
	if got := hex.EncodeToString(s.seal(encode(&Receipt{Reference: 9, Outcome: Read}))); got != want {
		t.Errorf("the receipt is %s", got)
	}
	if size := len(s.seal(encode(&Speech{Audio: new(Coder).Encode(make([]int16, PacketSamples))}))); size != SpeechDatagram {
		t.Errorf("speech takes %d bytes", size)
	}
}

// The values come from Python's audioop.
func TestADPCM(t *testing.T) {
	block := new(Coder).Encode([]int16{0, 5000, 12000, 32767, 32767, -32768, -32768, -100, 3, 0, 900, -900})
	pcm, err := DecodeAudio(block)
	if hex.EncodeToString(block) != "0000000007777ff3086f" || err != nil || !slices.Equal(pcm, []int16{0, 11, 41, 104, 240, -53, -684, -51, 31, -43, 841, -963}) {
		t.Errorf("got %x, %v and %v", block, pcm, err)
	}
	var coder Coder
	tone := sound.Tone(440, -12, 2*PacketTime)
	coder.Encode(tone[:PacketSamples])
	noise, _ := DecodeAudio(coder.Encode(tone[PacketSamples:]))
	for i := range noise {
		noise[i] -= tone[PacketSamples+i]
	}
	if level := sound.Level(noise); level > -12-25 {
		t.Errorf("a block decoded alone has noise at %.0f dBFS", level)
	}
}

func TestNothingCanBeReplayed(t *testing.T) {
	for name, restart := range map[string]func(*pair){
		"neither":      func(*pair) {},
		"the terminal": func(p *pair) { p.restartTerminal(t) },
		"the gateway":  func(p *pair) { p.peer = NewPeer(testNumber, testKey) },
	} {
		p := newPair(t)
		up, down := p.up, p.down
		restart(p)
		p.Join(5)
		p.run(2 * time.Second)
		session := p.session
		for _, b := range up {
			if a, _ := p.peer.Open(b); a.Message != nil {
				t.Errorf("with %s restarted, the gateway took %x again", name, b)
			}
		}
		for _, b := range down {
			if err := p.Receive(p.now, addresses[1], b); err == nil && b[0] != typeWelcome {
				t.Errorf("with %s restarted, the terminal took %x again", name, b)
			}
		}
		p.Join(6)
		if p.run(100 * time.Millisecond); len(up) < 3 || p.View().Group != 6 || p.session != session {
			t.Errorf("with %s restarted, %d replays disturbed the session", name, len(up))
		}
	}
}

func TestEveryByteIsAuthenticated(t *testing.T) {
	p := newPair(t)
	for _, good := range [][]byte{p.greeting(typeHello, newNonce(), nonce{}, nonce{}), p.session.seal(encode(&Alarm{ID: 1, Text: "help"}))} {
		for i := range good {
			bad := slices.Clone(good)
			bad[i] ^= 2
			if _, err := p.peer.Open(bad); err == nil {
				t.Errorf("byte %d of %x may be changed", i, good)
			}
		}
		if _, err := p.peer.Open(good); err != nil || bytes.Contains(good, []byte("help")) {
			t.Errorf("%x gives %v", good, err)
		}
	}
}

func TestDatagramsMayOvertakeEachOther(t *testing.T) {
	p := newPair(t)
	var sent [][]byte
	for range replayWindow + 1 {
		sent = append(sent, p.session.seal(encode(&Survey{})))
	}
	last, _ := p.peer.Open(sent[replayWindow])
	late, _ := p.peer.Open(sent[1])
	if _, err := p.peer.Open(sent[0]); !last.Newest || late.Newest || late.Message == nil || !errors.Is(err, ErrReplayed) {
		t.Errorf("got %+v, %+v and %v", last, late, err)
	}
}

func TestAStandbyIsFoundInAboutASecond(t *testing.T) {
	for phase := range 8 {
		p := newPair(t)
		p.run(time.Duration(phase) * 100 * time.Millisecond)
		p.gateway, p.peer = addresses[1], NewPeer(testNumber, testKey)
		if p.run(1100 * time.Millisecond); p.peer.session == nil {
			t.Errorf("at phase %d it has not been found", phase)
		}
	}
}

func TestACutKeepsTextsAndForgetsCalls(t *testing.T) {
	p := newPair(t)
	p.lost = func() bool { return true }
	want := []string{"", "first", strings.Repeat("x", MaxText), "last"}
	for _, body := range want {
		_, _ = p.Write(0, body)
	}
	p.Dial(5, false)
	p.Press(false)
	if p.run(time.Minute); p.Attached(p.now) || p.Pressed() || p.status.Action != End {
		t.Errorf("after the cut it wants %+v", p.status)
	}
	random := rand.New(rand.NewPCG(1, 1))
	p.lost = func() bool { return random.IntN(3) == 0 }
	p.run(time.Minute)
	got := slices.CompactFunc(p.texts, func(a, b Text) bool { return a.ID == b.ID })
	if !slices.EqualFunc(got, want, func(text Text, body string) bool { return text.Body == body }) {
		t.Errorf("got %v", got)
	}
	if _, err := p.Write(0, want[2]+"x"); err == nil {
		t.Error("a text past the limit was taken")
	}
}

func FuzzMessages(f *testing.F) {
	for _, m := range []Message{
		&Status{Position: At(36, 117)}, &View{Cause: "busy"}, &Speech{Audio: make([]byte, 9)}, &Text{Parts: 2, Body: "a"},
		&Alarm{}, &Ack{}, &Receipt{}, &Survey{Links: []Link{{1, 2, 3}}},
	} {
		f.Add(encode(m))
	}
	p := newPair(f)
	f.Fuzz(func(t *testing.T, b []byte) {
		if _, err := p.peer.Open(b); err == nil {
			t.Errorf("%x passed for authentic", b)
		}
		_, _ = p.Receive(p.now, p.gateway, b), p.Receive(p.now, p.gateway, p.peer.session.seal(b))
		if m, err := decode(b); err == nil {
			if again, err := decode(encode(m)); err != nil || !reflect.DeepEqual(m, again) {
				t.Errorf("%+v became %+v and %v", m, again, err)
			}
		}
	})
}
