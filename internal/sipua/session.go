package sipua

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pion/sdp/v3"
)

// Codec is a G.711 law, by its RTP payload type.
type Codec uint8

// The two laws.
const (
	PCMU Codec = 0
	PCMA Codec = 8
)

func (c Codec) String() string {
	if c == PCMU {
		return "PCMU"
	}
	return "PCMA"
}

const (
	defaultPacketTime = 20 * time.Millisecond
	shortestPacket    = 10 * time.Millisecond
	longestPacket     = 120 * time.Millisecond
	maxStreams        = 16
)

var errNoCommonCodec = errors.New("no RTP/AVP audio stream has a codec that we speak")

// Session is the peer's end of a call's media.
type Session struct {
	Audio      netip.AddrPort // its IP is unspecified in the old way of holding a call
	Codec      Codec
	PacketTime time.Duration // zero if it names none
	Sends      bool
	Receives   bool
	Floor      netip.AddrPort // the zero value if it has no MCPTT stream
	Queueing   bool           // it gave mc_queueing

	// With SRTP, Key protects what the peer sends and OurKey what we send.
	Key, OurKey Key
	keyTag      string
}

// Known reports whether the peer has sent SDP.
func (s Session) Known() bool { return s.Audio.IsValid() }

// A stream is one m-line. An answer or a new offer must keep them all, in order (RFC 3264, 6 and 8).
type stream struct {
	role role
	name sdp.MediaName
}

type role int

const (
	rejectedRole role = iota
	audioRole
	floorRole
)

func parseSession(body []byte, codecs []Codec, secure bool) (Session, []stream, error) {
	description, err := parseSDP(body)
	if err != nil {
		return Session{}, nil, err
	}
	var s Session
	unusable := errNoCommonCodec
	streams := make([]stream, len(description.MediaDescriptions))
	for i, m := range description.MediaDescriptions {
		streams[i].name = m.MediaName
		transport := strings.ToUpper(m.MediaName.Media + " " + m.MediaName.Protos[0])
		codec, common := firstCommon(m.MediaName.Formats, codecs)
		tag, key, fits := "", Key{}, transport == "AUDIO RTP/AVP"
		if secure {
			tag, key = keyOf(m)
			fits = transport == "AUDIO RTP/SAVP" && key != Key{}
		}
		switch {
		case m.MediaName.Port.Value == 0:
		case secure && common && !fits:
			unusable = errSRTPRequired
		case fits && common && !s.Known():
			s.keyTag, s.Key = tag, key
			streams[i].role = audioRole
			s.Audio, err = addressOf(description, m)
			s.Codec, s.PacketTime = codec, packetTimeOf(description, m)
			s.Sends, s.Receives = directionOf(description, m)
			s.Receives = s.Receives && !s.Audio.Addr().IsUnspecified()
		case transport == "APPLICATION UDP" && strings.EqualFold(m.MediaName.Formats[0], "MCPTT") && !s.Floor.IsValid():
			streams[i].role = floorRole
			s.Floor, err = addressOf(description, m)
			s.Queueing = slices.ContainsFunc(m.Attributes, func(a sdp.Attribute) bool {
				return a.Key == "fmtp" && strings.Contains(a.Value, "mc_queueing")
			})
		}
		if err != nil {
			return Session{}, nil, err
		}
	}
	if !s.Known() {
		return Session{}, nil, unusable
	}
	return s, streams, nil
}

// parseSDP reads the m-lines itself, since pion refuses a whole description for a medium or a
// protocol that it does not list, and MCPTT's lower-case udp is one of those.
func parseSDP(body []byte) (*sdp.SessionDescription, error) {
	var names []sdp.MediaName
	var rest strings.Builder
	rest.Grow(len(body))
	for line := range strings.FieldsFuncSeq(string(body), func(r rune) bool { return r == '\r' || r == '\n' }) {
		if value, isMedia := strings.CutPrefix(line, "m="); isMedia {
			name, err := parseMediaName(value)
			if err != nil {
				return nil, err
			}
			names, line = append(names, name), "m=audio 0 RTP/AVP 0"
		}
		if strings.Trim(line, " \t\x00") != "" {
			rest.WriteString(line + "\r\n")
		}
	}
	if len(names) > maxStreams {
		return nil, fmt.Errorf("SDP has %d streams, and the limit is %d", len(names), maxStreams)
	}
	var description sdp.SessionDescription
	if err := description.UnmarshalString(rest.String()); err != nil {
		return nil, err
	}
	if len(description.MediaDescriptions) != len(names) {
		return nil, errors.New("SDP has a misplaced m-line")
	}
	for i, m := range description.MediaDescriptions {
		m.MediaName = names[i]
	}
	return &description, nil
}

func parseMediaName(value string) (sdp.MediaName, error) {
	fields := strings.Fields(value)
	if len(fields) < 4 {
		return sdp.MediaName{}, fmt.Errorf("m=%s lacks a port, a protocol or a format", value)
	}
	digits, _, _ := strings.Cut(fields[1], "/")
	port, err := strconv.ParseUint(digits, 10, 16)
	if err != nil {
		return sdp.MediaName{}, fmt.Errorf("m=%s has a bad port", value)
	}
	return sdp.MediaName{Media: fields[0], Port: sdp.RangedPort{Value: int(port)}, Protos: fields[2:3], Formats: fields[3:]}, nil
}

func firstCommon(formats []string, codecs []Codec) (Codec, bool) {
	for _, format := range formats {
		if n, err := strconv.ParseUint(format, 10, 7); err == nil && slices.Contains(codecs, Codec(n)) {
			return Codec(n), true
		}
	}
	return 0, false
}

func addressOf(description *sdp.SessionDescription, m *sdp.MediaDescription) (netip.AddrPort, error) {
	connection := m.ConnectionInformation
	if connection == nil {
		connection = description.ConnectionInformation
	}
	if connection == nil || connection.Address == nil {
		return netip.AddrPort{}, errors.New("SDP has no c= line")
	}
	ip, err := netip.ParseAddr(strings.Trim(connection.Address.Address, "[]"))
	if ip = ip.Unmap(); err != nil || ip.IsMulticast() || ip == netip.AddrFrom4([4]byte{255, 255, 255, 255}) {
		return netip.AddrPort{}, fmt.Errorf("c=%s is not a unicast IP address", connection.Address.Address)
	}
	return netip.AddrPortFrom(ip, uint16(m.MediaName.Port.Value)), nil
}

func packetTimeOf(description *sdp.SessionDescription, m *sdp.MediaDescription) time.Duration {
	value, found := m.Attribute("ptime")
	if !found {
		value, _ = description.Attribute("ptime")
	}
	if d, err := time.ParseDuration(strings.TrimSpace(value) + "ms"); err == nil && d > 0 {
		return min(max(d.Round(time.Millisecond), shortestPacket), longestPacket)
	}
	return 0
}

func directionOf(description *sdp.SessionDescription, m *sdp.MediaDescription) (sends, receives bool) {
	for _, a := range slices.Concat(m.Attributes, description.Attributes) {
		switch a.Key {
		case "sendrecv":
			return true, true
		case "sendonly":
			return true, false
		case "recvonly":
			return false, true
		case "inactive":
			return false, false
		}
	}
	return true, true
}
