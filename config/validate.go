package config

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/switching"
)

type problems []error

func (p *problems) add(key, format string, args ...any) {
	*p = append(*p, fmt.Errorf("%s: %s", key, fmt.Sprintf(format, args...)))
}

func within[T cmp.Ordered](p *problems, key string, value, low, high T) {
	if cmp.Less(value, low) || value > high {
		p.add(key, "%v is outside %v to %v", value, low, high)
	}
}

func oneOf[T comparable](p *problems, key string, value T, allowed ...T) {
	if !slices.Contains(allowed, value) {
		p.add(key, "%q is not one of %v", fmt.Sprint(value), allowed)
	}
}

// Validate returns every fault of the site, each on a line that names its key.
func (s Site) Validate() error {
	var p problems
	if s.DataDir == "" {
		p.add("data_dir", "is empty")
	}
	if (s.TLS.Certificate == "") != (s.TLS.Key == "") {
		p.add("tls", "needs both certificate and key, or neither")
	}
	s.Listen.validate(&p)
	s.validateConsoles(&p)
	within(&p, "calls.ring", s.Calls.Ring, 100*time.Millisecond, 10*time.Minute)
	within(&p, "calls.hang", s.Calls.Hang, 100*time.Millisecond, time.Hour)
	within(&p, "calls.max_burst", s.Calls.MaxBurst, time.Second, time.Hour)
	within(&p, "calls.silent_talker", s.Calls.SilentTalker, 100*time.Millisecond, time.Minute)
	within(&p, "calls.floor_queue", s.Calls.FloorQueue, 1, 250)
	within(&p, "calls.escalation", s.Calls.Escalation, 100*time.Millisecond, 10*time.Minute)
	s.Messages.validate(&p)
	within(&p, "recording.keep_days", s.Recording.KeepDays, 1, 36600)
	within(&p, "recording.buffer_mib", s.Recording.BufferMiB, 1, 4096)
	s.Alarms.validate(&p)
	s.Clock.validate(&p)
	if s.Cluster != nil {
		s.Cluster.validate(&p)
	}
	s.validateLines(&p)
	return errors.Join(p...)
}

func (l Listen) validate(p *problems) {
	keys := []string{"listen.lis", "listen.grpc", "listen.http", "listen.sip"}
	addrs := []netip.AddrPort{l.LIS, l.GRPC, l.HTTP, l.SIP}
	for i, addr := range addrs {
		if first := slices.Index(addrs, addr); first < i && addr.Port() != 0 {
			p.add(keys[i], "%v is also %s", addr, keys[first])
		}
	}
	const advertised = "needs the address that lines reach this server on, since SIP and SDP tell it to them"
	if l.SIP.Addr().IsUnspecified() {
		p.add("listen.sip", advertised)
	}
	if l.RTP.Addr.IsUnspecified() {
		p.add("listen.rtp", advertised)
	}
	if l.RTP.First < 1024 || int(l.RTP.Last) < int(l.RTP.First)+3 {
		p.add("listen.rtp", "needs at least 4 ports, all above 1023")
	}
}

func (m Messages) validate(p *problems) {
	within(p, "messages.expiry", m.Expiry, time.Second, 7*24*time.Hour)
	for i, template := range m.Templates {
		key := fmt.Sprintf("messages.templates[%d]", i)
		if template.Name == "" || template.Text == "" {
			p.add(key, "needs a name and a text")
		} else if slices.ContainsFunc(m.Templates[:i], func(other Template) bool { return other.Name == template.Name }) {
			p.add(key+".name", "%q is there twice", template.Name)
		}
	}
	for i, status := range m.Statuses {
		key := fmt.Sprintf("messages.statuses[%d]", i)
		if status.Meaning == "" {
			p.add(key, "needs a meaning")
		} else if slices.ContainsFunc(m.Statuses[:i], func(other Status) bool { return other.Code == status.Code }) {
			p.add(key+".code", "%d is there twice", status.Code)
		}
	}
}

func (s Site) validateConsoles(p *problems) {
	named := map[switching.Number]string{}
	claim := func(key string, n switching.Number) {
		switch {
		case !s.ConsoleNumbers.Contains(n):
			p.add(key, "%d is outside console_numbers %v", n, s.ConsoleNumbers)
		case named[n] != "":
			p.add(key, "%d is also %s", n, named[n])
		}
		named[n] = key
	}
	for i, desk := range s.Desks {
		claim(fmt.Sprintf("desks[%d].number", i), desk.Number)
	}
	for i, hunt := range s.HuntNumbers {
		claim(fmt.Sprintf("hunt_numbers[%d].number", i), hunt.Number)
		key := fmt.Sprintf("hunt_numbers[%d].desks", i)
		if len(hunt.Desks) == 0 {
			p.add(key, "lists no desk")
		}
		for j, desk := range hunt.Desks {
			switch {
			case !s.ConsoleNumbers.Contains(desk):
				p.add(key, "%d is outside console_numbers %v", desk, s.ConsoleNumbers)
			case slices.ContainsFunc(s.HuntNumbers, func(h HuntNumber) bool { return h.Number == desk }):
				p.add(key, "%d is a hunt number, not a desk", desk)
			case slices.Index(hunt.Desks, desk) < j:
				p.add(key, "lists %d twice", desk)
			}
		}
	}
}

func (s Site) validateLines(p *problems) {
	if len(s.Lines) == 0 {
		p.add("lines", "the site has no line")
	}
	ranges, rangeKeys := []switching.Range{s.ConsoleNumbers, s.DynamicNumbers}, []string{"console_numbers", "dynamic_numbers"}
	if _, both := overlap(s.ConsoleNumbers, s.DynamicNumbers); both {
		p.add("dynamic_numbers", "%v overlaps console_numbers %v", s.DynamicNumbers, s.ConsoleNumbers)
	}
	for i, l := range s.Lines {
		key := fmt.Sprintf("lines[%d]", i)
		l.validate(p, key)
		for j, other := range s.Lines[:i] {
			if other.ID == l.ID {
				p.add(key+".id", "%d is also the id of lines[%d]", l.ID, j)
			}
			if l.Trunk != nil && other.Trunk != nil && l.Trunk.Address == other.Trunk.Address {
				p.add(key+".trunk.address", "%v is also the trunk of lines[%d]", l.Trunk.Address, j)
			}
		}
		if l.Trunk != nil && l.Trunk.Address == s.Listen.SIP {
			p.add(key+".trunk.address", "%v is this server's own listen.sip", l.Trunk.Address)
		}
		for _, r := range l.Numbers {
			for j, other := range ranges {
				if _, both := overlap(r, other); both {
					p.add(key+".numbers", "%v overlaps %v of %s", r, other, rangeKeys[j])
				}
			}
			ranges, rangeKeys = append(ranges, r), append(rangeKeys, key+".numbers")
		}
	}
	for i, l := range s.Lines {
		for j, r := range ranges {
			l.validateReplies(p, fmt.Sprintf("lines[%d]", i), r, rangeKeys[j])
		}
	}
}

func (l Line) validate(p *problems, key string) {
	if l.ID == 0 {
		p.add(key+".id", "needs a number from 1 to 255")
	}
	if len(l.Numbers) == 0 {
		p.add(key+".numbers", "needs at least one range")
	}
	if _, err := ParseRights(l.Services); err != nil {
		p.add(key+".services", "%v", err)
	}
	validateTranslations(p, key+".translate", l.Translate)
	validateTranslations(p, key+".aliases", l.Aliases)
	l.validateKind(p, key)
	if l.LSSS != nil {
		l.LSSS.validate(p, key+".lsss")
	}
	if l.Trunk != nil {
		l.Trunk.validate(p, key+".trunk")
	}
	l.validateEncryption(p, key)
	if l.Recordings != nil {
		l.Recordings.validate(p, key+".recordings")
	}
}

func (l LSSS) validate(p *problems, key string) {
	if len(l.Addresses) == 0 {
		p.add(key+".addresses", "needs at least one IP address")
	}
	// D.3.1.4 gives 2 to 10 s. Shorter is allowed, for laboratories.
	within(p, key+".handshake", l.Handshake, 100*time.Millisecond, 10*time.Second)
	for _, service := range l.Services {
		oneOf(p, key+".services", service, DefaultLSSS().Services...)
	}
}

func (t Trunk) validate(p *problems, key string) {
	if t.Address.Port() == 0 || t.Address.Addr().IsUnspecified() {
		p.add(key+".address", "needs the line's IP address and port")
	}
	oneOf(p, key+".transport", t.Transport, TransportUDP, TransportTCP, TransportTLS)
	oneOf(p, key+".floor", t.Floor, FloorVox, FloorMCPTT)
	if t.KeepAlive != 0 {
		within(p, key+".keep_alive", t.KeepAlive, 100*time.Millisecond, time.Hour)
	}
	t.validateLegs(p, key)
}

// validateLegs checks the keys that phones have too.
func (t Trunk) validateLegs(p *problems, key string) {
	if len(t.Codecs) == 0 {
		p.add(key+".codecs", "lists no codec")
	}
	for _, codec := range t.Codecs {
		oneOf(p, key+".codecs", codec, CodecALaw, CodecMuLaw)
	}
	within(p, key+".packet_time", t.PacketTime, 10*time.Millisecond, 60*time.Millisecond)
	within(p, key+".probe", t.Probe, 100*time.Millisecond, time.Hour)
	within(p, key+".key_up", t.KeyUp, 0, time.Second)
	within(p, key+".echo_tail", t.EchoTail, 0, 2*time.Second)
	within(p, key+".vox_level", t.VoxLevel, -70, -10)
	within(p, key+".vox_hang", t.VoxHang, 100*time.Millisecond, 3*time.Second)
}
