package wire

import (
	"fmt"
	"strings"
)

// Services is the service indicator of table D.5, with the first byte sent as the high one.
type Services uint16

// The services of table D.5.
const (
	ServiceTrains Services = 0x0100 << iota
	ServiceSDS
	ServiceActivity
	ServiceRegroup
	ServiceRadios
	ServiceMonitor

	AllServices Services = 0x3F00
)

// Has reports whether all the wanted services are on.
func (s Services) Has(wanted Services) bool { return s&wanted == wanted }

// String lists the services that are on, as in "trains,sds", and any reserved bits in hex.
func (s Services) String() string {
	var names []string
	for bit, name := range []string{"trains", "sds", "activity", "regroup", "radios", "monitor"} {
		if s.Has(ServiceTrains << bit) {
			names = append(names, name)
		}
	}
	if reserved := s &^ AllServices; reserved != 0 {
		names = append(names, fmt.Sprintf("0x%04x", uint16(reserved)))
	}
	if names == nil {
		return "none"
	}
	return strings.Join(names, ",")
}

// InitRequest asks the LIS for a session (table D.3).
type InitRequest struct{}

// InitResponse grants a session, and says what the line may use or must report (table D.4).
type InitResponse struct{ Services Services }

// Handshake keeps a session alive; the line sends one each period (table D.6).
type Handshake struct{}

// HandshakeReply answers a [Handshake] (table D.7).
type HandshakeReply struct{}

const (
	subtypeInitRequest = 1 + iota
	subtypeInitResponse
	subtypeHandshake
	subtypeHandshakeReply
)

func (InitRequest) kind() kind    { return kind{typeSession, "init_request"} }
func (InitResponse) kind() kind   { return kind{typeSession, "init_response"} }
func (Handshake) kind() kind      { return kind{typeSession, "handshake"} }
func (HandshakeReply) kind() kind { return kind{typeSession, "handshake_reply"} }

func (InitRequest) write(w *bodyWriter)    { w.uint8(subtypeInitRequest) }
func (Handshake) write(w *bodyWriter)      { w.uint8(subtypeHandshake) }
func (HandshakeReply) write(w *bodyWriter) { w.uint8(subtypeHandshakeReply) }

func (m InitResponse) write(w *bodyWriter) {
	w.uint8(subtypeInitResponse)
	w.uint16(uint16(m.Services))
}

func parseSession(r *bodyReader) Message {
	switch r.uint8() {
	case subtypeInitRequest:
		return InitRequest{}
	case subtypeInitResponse:
		return InitResponse{Services: Services(r.uint16())}
	case subtypeHandshake:
		return Handshake{}
	case subtypeHandshakeReply:
		return HandshakeReply{}
	}
	return nil
}
