package bench

import (
	"fmt"
	"net"
	"net/netip"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// These messages have the headers of SIPp's built-in uac and uas scenarios. They are written as text,
// so that the load shares no dialog or transaction code with the server.

const requestHead = `%[1]s sip:%[2]d@%[3]v SIP/2.0
Via: SIP/2.0/UDP %[4]v;branch=z9hG4bK-%[2]d-%[5]s
From: sipp <sip:sipp@%[4]v>;tag=caller%[2]d
To: %[2]d <sip:%[2]d@%[3]v>%[6]s
Call-ID: %[2]d@%[4]v
CSeq: %[7]d %[1]s
Contact: sip:sipp@%[4]v
Max-Forwards: 70
Subject: Performance Test
`

const sessionDescription = `v=0
o=user1 53655765 2353687637 IN IP4 %[1]v
s=-
c=IN IP4 %[1]v
t=0 0
m=audio %[2]d RTP/AVP 0
a=rtpmap:0 PCMU/8000
`

// request builds one of the caller's requests, in the transaction that the second method began.
func (c *stockCall) request(method, transaction sip.RequestMethod) []byte {
	sequence, body := 1, ""
	switch method {
	case sip.INVITE:
		body = c.load.sdp()
	case sip.BYE:
		sequence = 2
	}
	return sipMessage(fmt.Sprintf(requestHead, method, c.number, c.server, addressOf(c.load.caller), transaction, c.toTag, sequence), body)
}

// response builds one of the callee's responses.
func (c *stockCall) response(request *sip.Request, status, body string) []byte {
	var head strings.Builder
	fmt.Fprintf(&head, "SIP/2.0 %s\n", status)
	for _, via := range request.GetHeaders("Via") {
		fmt.Fprintln(&head, via)
	}
	to := request.To().String()
	if !request.To().Params.Has("tag") {
		to += fmt.Sprintf(";tag=callee%d", c.number)
	}
	fmt.Fprintf(&head, "%v\n%s\n%v\n%v\nContact: <sip:%v;transport=UDP>\n",
		request.From(), to, request.CallID(), request.CSeq(), addressOf(c.load.callee))
	return sipMessage(head.String(), body)
}

func (l *callLoad) sdp() string {
	audio := addressOf(l.audio)
	return fmt.Sprintf(sessionDescription, audio.Addr(), audio.Port())
}

// sipMessage joins headers and SDP, if any, whose lines end in a bare line feed.
func sipMessage(head, sdp string) []byte {
	if sdp != "" {
		head += "Content-Type: application/sdp\n"
	}
	length := len(sdp) + strings.Count(sdp, "\n")
	return []byte(strings.ReplaceAll(fmt.Sprintf("%sContent-Length: %d\n\n%s", head, length, sdp), "\n", "\r\n"))
}

func send(socket *net.UDPConn, to netip.AddrPort, message []byte) {
	_, _ = socket.WriteToUDPAddrPort(message, to) // like any loss, it delays or fails the call
}
