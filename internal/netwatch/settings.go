package netwatch

import (
	"cmp"
	"net/netip"
	"net/url"
	"regexp"
	"time"
	"unicode/utf8"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	maxLevel      = 15
	maxCoordinate = 1_000_000
	maxTextRunes  = 200
	sysUpTime     = "1.3.6.1.2.1.1.3.0"
)

var (
	validID   = regexp.MustCompile(`^[\pL\pN_.-]{1,64}$`)
	builtInID = regexp.MustCompile(`^(server|line-\d+)$`)
	validOID  = regexp.MustCompile(`^\.?[0-2](\.\d{1,10})+$`)
)

func invalid(format string, args ...any) error { return refuse(switching.Invalid, format, args...) }

// settingsOf checks what can be set of an element, and returns it with its defaults. The old settings,
// if there are any, give the secrets that were left out.
func settingsOf(given, old *pb.Element) (*pb.Element, error) {
	e := &pb.Element{
		Id: given.GetId(), Name: cmp.Or(given.GetName(), given.GetId()), Kind: given.GetKind(), Line: given.GetLine(),
		Placement: placementOf(given.GetPlacement()), DownSeverity: cmp.Or(given.GetDownSeverity(), pb.Severity_SEVERITY_MAJOR),
	}
	switch {
	case !validID.MatchString(e.Id):
		return nil, invalid("an element's id needs 1 to 64 letters, digits and \"-_.\", and %.70q is not that", e.Id)
	case builtInID.MatchString(e.Id):
		return nil, invalid("%s is the id of a built-in element, which can only be moved", e.Id)
	case tooLong(e.Name, e.Kind):
		return nil, invalid("an element's name and kind may each have %d characters", maxTextRunes)
	case e.DownSeverity < pb.Severity_SEVERITY_WARNING || e.DownSeverity > pb.Severity_SEVERITY_CRITICAL:
		return nil, invalid("there is no severity %d", e.DownSeverity)
	case given.GetProbe() == nil:
		return e, nil
	}
	p, was := proto.CloneOf(given.GetProbe()), old.GetProbe()
	p.ProtoReflect().SetUnknown(nil)
	p.Interval, p.Timeout = cmp.Or(p.Interval, durationpb.New(10*time.Second)), cmp.Or(p.Timeout, durationpb.New(3*time.Second))
	p.Attempts = cmp.Or(p.Attempts, 3)
	if p.Kind == pb.ProbeKind_PROBE_KIND_SNMP {
		p.Oid = cmp.Or(p.Oid, sysUpTime)
	}
	// Not for another target, or whoever edits an element could have its secrets sent to them.
	if p.Kind == was.GetKind() && p.Target == was.GetTarget() {
		p.Community = cmp.Or(p.Community, was.GetCommunity())
		p.AuthPassword, p.PrivacyPassword = cmp.Or(p.AuthPassword, was.GetAuthPassword()), cmp.Or(p.PrivacyPassword, was.GetPrivacyPassword())
	}
	e.Probe = p
	return e, cmp.Or(checkProbe(p), checkTarget(p))
}

func placementOf(given *pb.Placement) *pb.Placement {
	return &pb.Placement{ParentId: given.GetParentId(), Level: given.GetLevel(), X: given.GetX(), Y: given.GetY()}
}

func tooLong(texts ...string) bool {
	for _, text := range texts {
		if utf8.RuneCountInString(text) > maxTextRunes {
			return true
		}
	}
	return false
}

func checkProbe(p *pb.Probe) error {
	const shortest = 100 * time.Millisecond
	switch interval, timeout := p.Interval.AsDuration(), p.Timeout.AsDuration(); {
	case p.Kind < pb.ProbeKind_PROBE_KIND_TCP || p.Kind > pb.ProbeKind_PROBE_KIND_SNMP:
		return invalid("a probe needs a kind: TCP, HTTP or SNMP")
	case tooLong(p.Target, p.Oid, p.Community, p.User, p.AuthPassword, p.PrivacyPassword):
		return invalid("each text of a probe may have %d characters", maxTextRunes)
	case p.Interval.CheckValid() != nil || interval < shortest || interval > time.Hour:
		return invalid("the interval is %v, and must be from 100ms to 1h", interval)
	case p.Timeout.CheckValid() != nil || timeout < shortest || timeout > 30*time.Second:
		return invalid("the timeout is %v, and must be from 100ms to 30s", timeout)
	case p.SlowThreshold != nil && (p.SlowThreshold.CheckValid() != nil || p.SlowThreshold.AsDuration() < 0):
		return invalid("the limit for a slow answer is not a length of time")
	case p.Attempts > 100:
		return invalid("a probe may have at most 100 attempts")
	case p.Kind == pb.ProbeKind_PROBE_KIND_SNMP && !validOID.MatchString(p.Oid):
		return invalid("%q is not an OID in numbers, such as %s", p.Oid, sysUpTime)
	case p.User != "" && min(len(p.AuthPassword), len(p.PrivacyPassword)) < 8:
		return invalid("an SNMP user needs two passwords of at least 8 characters")
	}
	return nil
}

func checkTarget(p *pb.Probe) error {
	target, err := netip.ParseAddrPort(p.Target)
	host := target.Addr()
	if p.Kind == pb.ProbeKind_PROBE_KIND_HTTP {
		u, err := url.Parse(p.Target)
		if err == nil {
			host, err = netip.ParseAddr(u.Hostname())
		}
		if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.User != nil {
			return invalid("the target must be an http or https URL with an IP address, and no user or password")
		}
	} else if err != nil || target.Port() == 0 {
		return invalid("the target %q is not an IP address and port", p.Target)
	}
	if host = host.Unmap(); !host.IsGlobalUnicast() && !host.IsLoopback() {
		return invalid("%v is a link-local or group address, or none, and cannot be probed", host)
	}
	return nil
}
