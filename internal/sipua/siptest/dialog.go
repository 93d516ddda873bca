package siptest

import (
	"crypto/rand"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
)

// Dialog builds the requests of one call.
type Dialog struct {
	peer             *Peer
	uri              string
	from, to, callID string
	sequence         int
	branch           string // of the last INVITE
}

// Dialog starts a call from one user to another.
func (p *Peer) Dialog(from, to string) *Dialog {
	uri := "sip:" + strings.TrimPrefix(to+"@"+p.Server.String(), "@")
	return &Dialog{
		peer: p, uri: uri, callID: rand.Text(),
		from: fmt.Sprintf("<sip:%s@%s>;tag=%s", from, p.Address, rand.Text()), to: "<" + uri + ">",
	}
}

// DialogOf returns the called end of the call that an INVITE starts.
func (p *Peer) DialogOf(invite Message) *Dialog {
	return &Dialog{
		peer: p, uri: strings.Trim(invite.Header("Contact"), "<>"), callID: invite.Header("Call-ID"),
		from: invite.Header("To") + ";tag=callee", to: invite.Header("From"),
	}
}

// Build returns the next request. An ACK or a CANCEL belongs to the last INVITE. A body is SDP
// unless the headers say otherwise.
func (d *Dialog) Build(method, body string, headers ...string) string {
	branch := d.branch
	if method != "ACK" && method != "CANCEL" {
		d.sequence++
		branch = "z9hG4bK" + rand.Text()
	}
	if method == "INVITE" {
		d.branch = branch
	}
	return d.peer.compose(method+" "+d.uri+" SIP/2.0", body, append([]string{
		fmt.Sprintf("Via: SIP/2.0/%s %s;branch=%s", strings.ToUpper(d.peer.network), d.peer.Address, branch),
		"From: " + d.from, "To: " + d.to, "Call-ID: " + d.callID, fmt.Sprintf("CSeq: %d %s", d.sequence, method),
	}, headers...))
}

// Request sends what Build returns.
func (d *Dialog) Request(method, body string, headers ...string) {
	d.peer.t.Helper()
	d.peer.Send(d.Build(method, body, headers...))
}

// Final skips to the final response to the dialog's last request of a method, and fails the test
// unless it has the code.
func (d *Dialog) Final(method, code string) Message {
	d.peer.t.Helper()
	m := d.peer.await("final response to "+method, func(m Message) bool {
		return strings.HasPrefix(m.Text, "SIP/") && !m.Is("1") &&
			m.Header("Call-ID") == d.callID && m.Header("CSeq") == fmt.Sprint(d.sequence, " ", method)
	})
	if !m.Is(code) {
		d.peer.t.Fatalf("want %s to %s, got:\n%s", code, method, m.Text)
	}
	if method == "INVITE" {
		d.to = m.Header("To")
	}
	return m
}

// Do sends a request, returns its Final response, and acknowledges that of an INVITE.
func (d *Dialog) Do(method, code, body string, headers ...string) Message {
	d.peer.t.Helper()
	d.Request(method, body, headers...)
	m := d.Final(method, code)
	if method == "INVITE" {
		d.Request("ACK", "")
	}
	return m
}

// Reply answers a request by the way that it came.
func (p *Peer) Reply(request Message, code int, body string, headers ...string) {
	p.t.Helper()
	if !strings.Contains(request.Header("To"), "tag=") {
		request.Text = strings.Replace(request.Text, "\r\nTo: "+request.Header("To"), "\r\nTo: "+request.Header("To")+";tag=callee", 1)
	}
	for _, name := range []string{"Via", "From", "To", "Call-ID", "CSeq"} {
		headers = append(headers, name+": "+request.Header(name))
	}
	text := p.compose(fmt.Sprintf("SIP/2.0 %d Test", code), body, headers)
	if request.conn == nil {
		p.Send(text)
		return
	}
	_, err := io.WriteString(request.conn, text)
	p.check(err)
}

// compose names a Contact that does not exist, which a trunk's server has no need to reach.
func (p *Peer) compose(start, body string, headers []string) string {
	if body != "" && !slices.ContainsFunc(headers, func(h string) bool { return strings.HasPrefix(h, "Content-Type") }) {
		headers = append(headers, "Content-Type: application/sdp")
	}
	return fmt.Sprintf("%s\r\n%s\r\nContact: <sip:peer@contact.invalid>\r\nContent-Length: %d\r\n\r\n%s",
		start, strings.Join(headers, "\r\n"), len(body), body)
}

// SDP describes one audio stream with the given payload types, followed by any other lines.
func SDP(audio netip.AddrPort, formats string, more ...string) string {
	return strings.Join(append([]string{
		"v=0", "o=- 1 1 IN IP4 127.0.0.1", "s=-", "c=IN IP4 " + audio.Addr().String(), "t=0 0",
		fmt.Sprintf("m=audio %d RTP/AVP %s", audio.Port(), formats),
	}, more...), "\r\n") + "\r\n"
}
