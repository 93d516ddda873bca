package notify

import (
	"context"
	"fmt"
	"net"
	"net/netip"

	"github.com/crossline-dispatch/crossline/switching"
)

// The codes of RFC 5424.
const (
	daemonFacility = 3
	informational  = 6
)

var syslogSeverities = map[switching.Severity]int{switching.Critical: 2, switching.Major: 3, switching.Minor: 4, switching.Warning: 5}

type syslogSender struct {
	address netip.AddrPort
	host    string
}

func (s syslogSender) send(ctx context.Context, n notice) error {
	conn, err := new(net.Dialer).DialContext(ctx, "udp", s.address.String())
	if err != nil {
		return err
	}
	defer conn.Close()
	a, severity, text := n.alarm, informational, fmt.Sprint("standing=", n.standing)
	if n.event == raised {
		severity = syslogSeverities[a.Severity]
	}
	if n.event != heartbeat {
		text += fmt.Sprintf(" id=%v severity=%v line=%d condition=%.255q %s", a.ID, a.Severity, a.Line, a.Condition, oneLine(a.Text, maxTextBytes))
	}
	_, err = fmt.Fprintf(conn, "<%d>1 %s %s crossline - %s - \uFEFF%s",
		8*daemonFacility+severity, n.time.UTC().Format("2006-01-02T15:04:05.000Z"), s.host, n.event, text)
	return err
}
