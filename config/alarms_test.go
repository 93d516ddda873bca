package config

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
)

func TestATrapReceiverIsAnAddressOrHasCredentials(t *testing.T) {
	site, err := parse([]byte(`lines: [{id: 1, numbers: 1-9, lsss: {addresses: 127.0.0.1}}]
alarms: {snmp_traps: [127.0.0.1:1162, {address: "127.0.0.2:162", user: noc, auth_password: "12345678", privacy_password: abcdefgh}]}`))
	want := []TrapReceiver{
		{Address: netip.MustParseAddrPort("127.0.0.1:1162")},
		{Address: netip.MustParseAddrPort("127.0.0.2:162"), User: "noc", AuthPassword: "12345678", PrivacyPassword: "abcdefgh"},
	}
	if err != nil || !slices.Equal(site.Alarms.SNMPTraps, want) || site.Alarms.Thresholds != defaultAlarms().Thresholds || len(site.Clock.NTPServers) > 0 {
		t.Errorf("got %+v, %v", site.Alarms, err)
	}
}

func TestBadAlarmSettingsNameTheirKeys(t *testing.T) {
	for text, want := range map[string]string{
		`alarms: {snmp_traps: [127.0.0.1]}`:                           "alarms.snmp_traps[0].address: ",
		`alarms: {snmp_traps: [{community: x}]}`:                      "alarms.snmp_traps[0]: needs the address",
		`alarms: {snmp_traps: [{address: "127.0.0.1:162", user: a}]}`: "alarms.snmp_traps[0]: needs an auth_password",
		`alarms: {webhooks: [noc]}`:                                   "alarms.webhooks[0]: is not an http",
		`alarms: {thresholds: {loss: 101}}`:                           "alarms.thresholds.loss: 101 is outside",
		`clock: {ntp_servers: ["127.0.0.1:0"]}`:                       "clock.ntp_servers[0]: needs the address",
	} {
		if _, err := parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", text, err, want)
		}
	}
}
