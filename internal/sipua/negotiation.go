package sipua

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/pion/sdp/v3"
)

// Media is our end of a call's media.
type Media struct {
	Audio      netip.AddrPort // an unspecified IP stands for the one at which the peer reaches our SIP
	FloorPort  uint16         // of the MCPTT stream, on the same IP; zero for none
	Queueing   bool           // offer or accept mc_queueing
	PacketTime time.Duration  // that we wish to receive; 20 ms if zero
	Hold       bool           // we do not wish to receive
}

// A negotiation is the state of a call's offers and answers (RFC 3264).
type negotiation struct {
	codecs  []Codec
	ip      netip.Addr
	local   Media
	session Session
	streams []stream
	// A call that has once done without MCPTT does so to its end, since its floor is then worked another way.
	floorless bool
	key       Key // ours; zero without SRTP

	id, version uint64
	described   []byte
}

func newNegotiation(codecs []Codec, ip netip.Addr) negotiation {
	if len(codecs) == 0 {
		codecs = []Codec{PCMA, PCMU}
	}
	return negotiation{codecs: codecs, ip: ip, id: uint64(rand.Int32()), version: 1}
}

func (n *negotiation) secure() bool { return n.key != Key{} }

// take reads the peer's offer or answer, and changes nothing if it fails.
func (n *negotiation) take(message sip.Message) error {
	body, err := findSDP(contentTypeOf(message), message.Body())
	if err != nil {
		return err
	}
	session, streams, err := parseSession(body, n.codecs, n.secure())
	if err != nil {
		return err
	}
	if n.secure() && session.Key == n.key { // our own packets could be played back to us
		return errSRTPRequired
	}
	// An answer that left out m-lines has rejected them, and a later offer must still have them.
	if request, ok := message.(*sip.Request); !ok || request.IsAck() {
		for _, missing := range n.streams[min(len(streams), len(n.streams)):] {
			streams = append(streams, stream{rejectedRole, missing.name})
		}
	} else if n.secure() && n.session.Known() && session.Audio != n.session.Audio {
		n.key = newKey() // whoever is at the new address lacks our rollover counter (RFC 4568, 7.1.4)
	}
	session.OurKey = n.key
	if n.floorless = n.floorless || !session.Floor.IsValid(); n.floorless {
		session.Floor, session.Queueing = netip.AddrPort{}, false
	}
	n.session, n.streams = session, streams
	return nil
}

func (n *negotiation) answer() []byte {
	s := n.session
	return n.describe([]Codec{s.Codec}, s.Receives, s.Sends && !n.local.Hold, s.Queueing && n.local.Queueing)
}

func (n *negotiation) offer() []byte {
	codecs := slices.Clone(n.codecs)
	if n.session.Known() { // the codec in use goes first, so that a refresh changes nothing
		i := slices.Index(codecs, n.session.Codec)
		codecs[0], codecs[i] = codecs[i], codecs[0]
	} else {
		profile := "RTP/AVP"
		if n.secure() {
			profile = "RTP/SAVP"
		}
		n.streams = []stream{{audioRole, sdp.MediaName{Media: "audio", Protos: []string{profile}, Formats: []string{"0"}}}}
		if n.local.FloorPort != 0 {
			n.streams = append(n.streams, stream{floorRole, sdp.MediaName{Media: "application", Protos: []string{"udp"}, Formats: []string{"MCPTT"}}})
		}
	}
	return n.describe(codecs, true, !n.local.Hold, n.local.Queueing)
}

func (n *negotiation) describe(codecs []Codec, sends, receives, queueing bool) []byte {
	ip, family := n.local.Audio.Addr().Unmap(), "IP4"
	if !ip.IsValid() || ip.IsUnspecified() {
		ip = n.ip
	}
	if ip.Is6() {
		family = "IP6"
	}
	host := ip.WithZone("").String()
	description := sdp.SessionDescription{
		Origin: sdp.Origin{
			Username: "-", SessionID: n.id, SessionVersion: n.version, NetworkType: "IN", AddressType: family, UnicastAddress: host,
		},
		SessionName:           "-",
		ConnectionInformation: &sdp.ConnectionInformation{NetworkType: "IN", AddressType: family, Address: &sdp.Address{Address: host}},
		TimeDescriptions:      []sdp.TimeDescription{{}},
	}
	for _, s := range n.streams {
		m := &sdp.MediaDescription{MediaName: s.name}
		m.MediaName.Port.Value = 0
		switch {
		case s.role == audioRole:
			n.describeAudio(m, codecs, sends, receives)
		case s.role == floorRole && n.local.FloorPort != 0 && !n.floorless:
			m.MediaName.Port.Value = int(n.local.FloorPort)
			if queueing {
				m.WithValueAttribute("fmtp", "MCPTT mc_queueing")
			}
		}
		description.WithMedia(m)
	}

	// Marshal has no way to fail. The version moves only when something else does (RFC 3264, 8).
	text, _ := description.Marshal()
	if n.described != nil && !bytes.Equal(text, n.described) {
		n.version++
		description.Origin.SessionVersion = n.version
		text, _ = description.Marshal()
	}
	n.described = text
	return text
}

func (n *negotiation) describeAudio(m *sdp.MediaDescription, codecs []Codec, sends, receives bool) {
	m.MediaName.Port.Value, m.MediaName.Formats = int(n.local.Audio.Port()), nil
	for _, codec := range codecs {
		m.WithCodec(uint8(codec), codec.String(), 8000, 0, "")
	}
	if n.secure() {
		m.WithValueAttribute("crypto", describeKey(cmp.Or(n.session.keyTag, "1"), n.key))
	}
	m.WithValueAttribute("ptime", strconv.FormatInt(cmp.Or(n.local.PacketTime, defaultPacketTime).Milliseconds(), 10))
	switch {
	case sends && receives:
		m.WithPropertyAttribute("sendrecv")
	case sends:
		m.WithPropertyAttribute("sendonly")
	case receives:
		m.WithPropertyAttribute("recvonly")
	default:
		m.WithPropertyAttribute("inactive")
	}
}
