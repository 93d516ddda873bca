package notify

import (
	"context"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/snmp"
)

// The numbers are those of deploy/CROSSLINE-MIB.txt.
const (
	mibRoot      = ".1.3.6.1.4.1.8072.9999.9999.4585"
	mibObjects   = mibRoot + ".1"
	sysUpTime    = ".1.3.6.1.2.1.1.3.0"
	snmpTrapOID  = ".1.3.6.1.6.3.1.1.4.1.0"
	enginePrefix = "\x80\x00\x1f\x88\x04" // the MIB's enterprise, and then text (RFC 3411)
	maxNameBytes = 255
)

var trapOIDs = map[string]string{raised: mibRoot + ".0.1", cleared: mibRoot + ".0.2", acknowledged: mibRoot + ".0.3", heartbeat: mibRoot + ".0.4"}

type trapSender struct {
	receiver config.TrapReceiver
	engine   string
	boots    uint32
	started  time.Time
}

func (t trapSender) send(ctx context.Context, n notice) error {
	r, up := t.receiver, time.Since(t.started)
	session, err := snmp.Peer{
		Address: r.Address, Community: string(r.Community), User: r.User, AuthPassword: string(r.AuthPassword), PrivacyPassword: string(r.PrivacyPassword),
	}.Open(ctx, sendLimit, snmp.Engine{ID: enginePrefix + t.engine, Boots: t.boots, Seconds: uint32(up / time.Second)})
	if err != nil {
		return err
	}
	values := []gosnmp.SnmpPDU{
		{Name: sysUpTime, Type: gosnmp.TimeTicks, Value: uint32(up / (10 * time.Millisecond))},
		{Name: snmpTrapOID, Type: gosnmp.ObjectIdentifier, Value: trapOIDs[n.event]},
	}
	add := func(object string, kind gosnmp.Asn1BER, value any) {
		values = append(values, gosnmp.SnmpPDU{Name: mibObjects + object + ".0", Type: kind, Value: value})
	}
	if a := n.alarm; n.event != heartbeat {
		add(".1", gosnmp.OctetString, a.ID.String())
		add(".2", gosnmp.OctetString, oneLine(a.Condition, maxNameBytes))
		add(".3", gosnmp.Integer, int(a.Severity))
		add(".4", gosnmp.Integer, int(a.Line))
		add(".5", gosnmp.OctetString, oneLine(a.Text, maxTextBytes))
	}
	add(".6", gosnmp.OctetString, n.time.UTC().Format(time.RFC3339))
	add(".7", gosnmp.Gauge32, uint32(n.standing))
	_, err = session.SendTrap(gosnmp.SnmpTrap{Variables: values})
	return err
}
