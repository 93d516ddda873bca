package config

import (
	"fmt"
	"net/netip"
	"net/url"
	"time"
)

const maxDestinations = 16

// Alarms says when alarms are raised, and who is told of them.
type Alarms struct {
	SNMPTraps  []TrapReceiver   `mapstructure:"snmp_traps"`
	SNMPEngine string           `mapstructure:"snmp_engine"` // the text in our SNMP v3 engine id
	Syslog     []netip.AddrPort `mapstructure:"syslog"`
	Webhooks   []string         `mapstructure:"webhooks"`
	Heartbeat  time.Duration    `mapstructure:"heartbeat"`

	RaiseAfter      time.Duration `mapstructure:"raise_after"`
	ClearAfter      time.Duration `mapstructure:"clear_after"`
	Sample          time.Duration `mapstructure:"sample"` // between the points of a figure
	Thresholds      Thresholds    `mapstructure:"thresholds"`
	CertificateDays int           `mapstructure:"certificate_days"`
}

// TrapReceiver gets SNMP v3 traps if it has a User, and otherwise v2c.
type TrapReceiver struct {
	Address         netip.AddrPort `mapstructure:"address"`
	Community       Password       `mapstructure:"community"` // "public" if empty
	User            string         `mapstructure:"user"`
	AuthPassword    Password       `mapstructure:"auth_password"`
	PrivacyPassword Password       `mapstructure:"privacy_password"`
}

// Thresholds are the performance figures above which an alarm is raised. Zero means never.
type Thresholds struct {
	Calls     int           `mapstructure:"calls"`
	SetupTime time.Duration `mapstructure:"setup_time"`
	Loss      float64       `mapstructure:"loss"` // per cent
	Load      float64       `mapstructure:"load"` // per cent of all cores
}

// Clock names the clock system, from which the server measures its offset. It never sets the time.
type Clock struct {
	NTPServers []netip.AddrPort `mapstructure:"ntp_servers"`
	Poll       time.Duration    `mapstructure:"poll"`
	MaxOffset  time.Duration    `mapstructure:"max_offset"`
}

func defaultAlarms() Alarms {
	return Alarms{
		SNMPEngine: "crossline", Heartbeat: time.Minute, RaiseAfter: 10 * time.Second, ClearAfter: 30 * time.Second,
		Sample: 5 * time.Second, Thresholds: Thresholds{SetupTime: 1500 * time.Millisecond, Loss: 2, Load: 80}, CertificateDays: 30,
	}
}

func (a Alarms) validate(p *problems) {
	for i, receiver := range a.SNMPTraps {
		receiver.validate(p, fmt.Sprintf("alarms.snmp_traps[%d]", i))
	}
	validateDestinations(p, "alarms.syslog", a.Syslog)
	for i, hook := range a.Webhooks {
		if u, err := url.Parse(hook); err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Hostname() == "" {
			p.add(fmt.Sprintf("alarms.webhooks[%d]", i), "is not an http or https URL")
		}
	}
	if max(len(a.SNMPTraps), len(a.Syslog), len(a.Webhooks)) > maxDestinations {
		p.add("alarms", "may have at most %d each of snmp_traps, syslog and webhooks", maxDestinations)
	}
	if a.SNMPEngine == "" || len(a.SNMPEngine) > 27 { // RFC 3411
		p.add("alarms.snmp_engine", "needs 1 to 27 bytes")
	}
	within(p, "alarms.heartbeat", a.Heartbeat, 100*time.Millisecond, 24*time.Hour)
	within(p, "alarms.raise_after", a.RaiseAfter, 0, time.Hour)
	within(p, "alarms.clear_after", a.ClearAfter, 0, time.Hour)
	within(p, "alarms.sample", a.Sample, 50*time.Millisecond, time.Hour)
	within(p, "alarms.thresholds.setup_time", a.Thresholds.SetupTime, 0, time.Hour)
	within(p, "alarms.thresholds.loss", a.Thresholds.Loss, 0, 100)
	within(p, "alarms.thresholds.load", a.Thresholds.Load, 0, 100)
	within(p, "alarms.certificate_days", a.CertificateDays, 1, 36600)
}

func (r TrapReceiver) validate(p *problems, key string) {
	validateDestination(p, key, r.Address)
	switch {
	case r.User == "" && r.AuthPassword+r.PrivacyPassword != "":
		p.add(key, "has a password, which needs a user")
	case r.User != "" && r.Community != "":
		p.add(key, "needs a community for v2c or a user for v3, and not both")
	case r.User != "" && min(len(r.AuthPassword), len(r.PrivacyPassword)) < 8:
		p.add(key, "needs an auth_password and a privacy_password of at least 8 characters")
	}
}

func (c Clock) validate(p *problems) {
	validateDestinations(p, "clock.ntp_servers", c.NTPServers)
	if len(c.NTPServers) > maxDestinations {
		p.add("clock.ntp_servers", "may have at most %d", maxDestinations)
	}
	within(p, "clock.poll", c.Poll, 50*time.Millisecond, time.Hour)
	within(p, "clock.max_offset", c.MaxOffset, time.Millisecond, time.Hour)
}

func validateDestinations(p *problems, key string, addrs []netip.AddrPort) {
	for i, addr := range addrs {
		validateDestination(p, fmt.Sprintf("%s[%d]", key, i), addr)
	}
}

func validateDestination(p *problems, key string, addr netip.AddrPort) {
	if !addr.IsValid() || addr.Port() == 0 || addr.Addr().IsUnspecified() {
		p.add(key, "needs the address and port of one host")
	}
}
