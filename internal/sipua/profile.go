package sipua

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// Kind is the kind of call that an INVITE declares.
type Kind string

// The kinds of call. An INVITE that declares none has the empty Kind.
const (
	Individual Kind = "individual"
	Group      Kind = "group"
)

const (
	kindHeader      = "X-Crossline-Kind"
	duplexHeader    = "X-Crossline-Duplex"
	priorityHeader  = "X-Crossline-Priority"
	broadcastHeader = "X-Crossline-Broadcast"
	standingHeader  = "X-Crossline-Standing"
)

// Profile is what an INVITE says of its call beyond plain SIP. The zero Profile is an ordinary call.
type Profile struct {
	Kind       Kind
	HalfDuplex bool
	Priority   uint8 // higher wins
	Emergency  bool
	Broadcast  bool // only the caller talks
	Standing   bool // the leg stays up while nobody talks
}

func (p Profile) appendTo(invite *sip.Request) {
	add := func(wanted bool, name, value string) {
		if wanted {
			invite.AppendHeader(sip.NewHeader(name, value))
		}
	}
	add(p.Kind != "", kindHeader, string(p.Kind))
	add(p.HalfDuplex, duplexHeader, "half")
	add(p.Priority > 0, priorityHeader, strconv.Itoa(int(p.Priority)))
	add(p.Broadcast, broadcastHeader, "yes")
	add(p.Standing, standingHeader, "yes")
	add(p.Emergency, "Priority", "emergency")
}

func profileOf(invite *sip.Request) (p Profile, err error) {
	choice := func(name string, allowed ...string) string {
		value := headerValue(invite, name)
		for _, a := range allowed {
			if strings.EqualFold(value, a) {
				return a
			}
		}
		if value != "" {
			err = fmt.Errorf("%s must be one of: %s", name, strings.Join(allowed, ", "))
		}
		return ""
	}
	p.Kind = Kind(choice(kindHeader, string(Individual), string(Group)))
	p.HalfDuplex = choice(duplexHeader, "half", "full") == "half"
	p.Broadcast = choice(broadcastHeader, "yes", "no") == "yes"
	p.Standing = choice(standingHeader, "yes", "no") == "yes"
	p.Emergency = strings.EqualFold(headerValue(invite, "Priority"), "emergency")
	if value := headerValue(invite, priorityHeader); value != "" {
		if priority, bad := strconv.ParseUint(value, 10, 8); bad != nil {
			err = fmt.Errorf("%s must be from 0 to 255", priorityHeader)
		} else {
			p.Priority = uint8(priority)
		}
	}
	return p, err
}
