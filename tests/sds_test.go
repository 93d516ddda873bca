package tests

import (
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/testenv"
)

// rawLSSS speaks Annex D in hex, so that these tests owe nothing to our codec.
type rawLSSS struct {
	t    *testing.T
	conn net.Conn
	line int
}

func (s *served) connectLSSS(line int) *rawLSSS {
	dialer := net.Dialer{LocalAddr: net.TCPAddrFromAddrPort(s.addr(10+line, 0))}
	l := &rawLSSS{s.t, must(dialer.Dial("tcp", s.addr(1, 7400).String()))(s.t), line}
	s.t.Cleanup(func() { l.conn.Close() })
	l.send("0101")
	l.expect("01023f00")
	go func() {
		for handshake := l.frame("0103"); l.t.Context().Err() == nil; time.Sleep(time.Second) {
			_, _ = l.conn.Write(handshake)
		}
	}()
	return l
}

func (l *rawLSSS) frame(body string) []byte {
	frame, _ := hex.DecodeString(fmt.Sprintf("%04x%02x%s", 1+len(body)/2, l.line, body))
	return frame
}

func (l *rawLSSS) send(body string) { must(l.conn.Write(l.frame(body)))(l.t) }

func (l *rawLSSS) expect(body string) {
	l.t.Helper()
	check(l.t, l.conn.SetReadDeadline(time.Now().Add(testenv.Patience)))
	for {
		length := make([]byte, 2)
		must(io.ReadFull(l.conn, length))(l.t)
		rest := make([]byte, int(length[0])<<8|int(length[1]))
		must(io.ReadFull(l.conn, rest))(l.t)
		got := hex.EncodeToString(append(length, rest...))
		if got == hex.EncodeToString(l.frame("0104")) {
			continue
		}
		if want := hex.EncodeToString(l.frame(body)); got != want {
			l.t.Fatalf("line %d\n got %s\nwant %s", l.line, got, want)
		}
		return
	}
}

// "3号线区间积水，请限速25km/h" in GBK.
const floodWarning = "33bac5cfdfc7f8bce4bbfdcbaea3acc7ebcfdecbd932356b6d2f68"

// sds is the body of a message of tables D.11 to D.15 from radio 1000001.
func sds(subtype string, to int, result, text string) string {
	return fmt.Sprintf("03%s%08x%08x%s%02x%s%s", subtype, to, 1000001, result, len(text)/2, text, strings.Repeat("0", 300-len(text)))
}

func TestChineseSDSCrossesByteForByte(t *testing.T) {
	t.Parallel()
	s := serve(t)
	one, two := s.connectLSSS(1), s.connectLSSS(2)
	one.send(sds("03", 2000001, "", floodWarning))
	two.expect(sds("01", 2000001, "", floodWarning))
	two.send(sds("02", 2000001, "00", floodWarning))
	one.expect(sds("04", 2000001, "00", floodWarning))
	two.send(sds("02", 2000001, "02", floodWarning))
	one.expect(sds("04", 2000001, "01", floodWarning))
	contains(t, s.ctl("messages"), "read", "3号线区间积水，请限速25km/h")

	// Each line knows group 8000002 by a number of its own.
	s.ctl("groups", "import", "../deploy/groups.csv")
	one.send(sds("03", 1805001, "", floodWarning))
	two.expect(sds("01", 2805001, "", floodWarning))
	two.send(sds("02", 2805001, "05", floodWarning))
	one.expect(sds("04", 1805001, "00", floodWarning))
}

func TestHeldSDSSurvivesAKill(t *testing.T) {
	t.Parallel()
	s := serve(t)
	s.connectLSSS(1).send(sds("03", 2000001, "", floodWarning))
	s.awaitCtl("held", "messages")
	s.signal(syscall.SIGKILL)

	s.boot(t)
	two := s.connectLSSS(2)
	two.expect(sds("01", 2000001, "", floodWarning))
	two.send(sds("02", 2000001, "00", floodWarning))
	s.awaitCtl("delivered", "messages")
	if status := s.signal(syscall.SIGTERM); status != 0 {
		t.Errorf("the server stopped with status %d", status)
	}

	// The sender's line was away all the while, and still gets its receipt.
	s.boot(t)
	s.connectLSSS(1).expect(sds("04", 2000001, "00", floodWarning))
}

func TestHeldSDSExpires(t *testing.T) {
	t.Parallel()
	s := serve(t, "recording:", "messages: {expiry: 1s}\nrecording:")
	one := s.connectLSSS(1)
	one.send(sds("03", 2000001, "", floodWarning))
	one.expect(sds("04", 2000001, "02", floodWarning))
	contains(t, s.ctl("messages", "--json"), `"state":"DELIVERY_STATE_EXPIRED"`)

	// The late order is not delivered: the first thing that line 2 gets is the next message.
	two := s.connectLSSS(2)
	one.send(sds("03", 2000002, "", "6869"))
	two.expect(sds("01", 2000002, "", "6869"))
}
