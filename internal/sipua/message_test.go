package sipua

import (
	"context"
	"strconv"
	"testing"
	"time"
	"unicode/utf8"
)

func TestMessageCharsets(t *testing.T) {
	overBoth(t, func(r *rig) {
		for _, c := range []struct{ kind, body, code string }{
			{"text/plain", "进水", "202"},
			{"text/plain; charset=GB2312", "\xbd\xf8\xcb\xae", "202"},
			{"text/plain;charset=\"utf-16be\"", "\x8f\xdb\x6c\x34", "202"},
			{"text/plain", "\xbd\xf8\xcb\xae", "400"},
			{"text/plain;charset=gbk", "\xbd", "400"},
			{"text/plain;charset=morse", "...", "415"},
			{"application/im-iscomposing+xml", "<a/>", "415"},
		} {
			r.raw.Dialog("101", "202").Do("MESSAGE", c.code, c.body, "Content-Type: "+c.kind)
		}
	}, func(c *Config) {
		c.OnMessage = func(_ Peer, m Message) Status {
			if m != (Message{From: "101", To: "202", Text: "进水"}) {
				return Status{Code: 500}
			}
			return Status{Code: 202}
		}
	})
}

func TestMessagesKeepTheirOrder(t *testing.T) {
	t.Parallel()
	texts := make(chan string, 50)
	r := newRig(t, "tcp", func(c *Config) {
		c.OnMessage = func(_ Peer, m Message) Status {
			if m.Text == "0" {
				time.Sleep(50 * time.Millisecond)
			}
			texts <- m.Text
			return Status{Code: 202}
		}
	})
	for i := range cap(texts) {
		r.raw.Dialog("101", "202").Request("MESSAGE", strconv.Itoa(i), "Content-Type: text/plain")
	}
	for i := range cap(texts) {
		if got := receive(t, texts); got != strconv.Itoa(i) {
			t.Fatalf("message %s came in place %d", got, i)
		}
	}
}

func TestSlowHandlerBoundsMessages(t *testing.T) {
	t.Parallel()
	r := newRig(t, "tcp", func(c *Config) {
		c.OnMessage = func(Peer, Message) Status { <-t.Context().Done(); return Status{Code: 202} }
	})
	for range maxMessages {
		r.raw.Dialog("101", "202").Request("MESSAGE", "a", "Content-Type: text/plain")
	}
	r.raw.Quiet()
	r.raw.Dialog("101", "202").Do("MESSAGE", "503", "a", "Content-Type: text/plain")
}

func TestPingEndsWithItsContext(t *testing.T) {
	overBoth(t, func(r *rig) {
		ctx, cancel := context.WithCancel(r.Context())
		status := make(chan Status)
		go func() { status <- r.agent.Ping(ctx, r.peer) }()
		r.raw.Next("OPTIONS")
		cancel()
		if got := receive(r, status); got.Reason != NoResponse || len(r.agent.clients.values()) > 0 {
			r.Errorf("got %+v, and %d transactions remain", got, len(r.agent.clients.values()))
		}
	})
}

func FuzzBody(f *testing.F) {
	f.Add("text/plain;charset=gb18030", []byte("\xbd\xf8"))
	f.Add("multipart/mixed;boundary=x", []byte("--x\r\nContent-Type: application/sdp\r\n\r\nv=0\r\n--x--"))
	f.Fuzz(func(t *testing.T, contentType string, body []byte) {
		_, _ = findSDP(contentType, body)
		if text, _ := decodeText(contentType, body); !utf8.ValidString(text) {
			t.Fatalf("%q is not UTF-8", text)
		}
	})
}
