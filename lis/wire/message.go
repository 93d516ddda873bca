package wire

import "fmt"

// Message is one of the message structs of this package, held by value.
type Message interface {
	kind() kind
	write(*bodyWriter)
}

type kind struct {
	messageType byte
	name        string
}

// Table D.2.
const (
	typeSession = 1 + iota
	typeTrains
	typeSDS
	typeCalls
	typeRegroup
	typeRadios
	typeMonitor
)

// Name returns a message's name, such as "sds_request".
func Name(m Message) string { return m.kind().name }

// ServiceOf returns the service that a message belongs to. A session message belongs to none, so
// every indicator [Services.Has] it.
func ServiceOf(m Message) Services {
	messageType := m.kind().messageType
	if messageType == typeSession {
		return 0
	}
	// Table D.5 lists the services in the order of table D.2.
	return ServiceTrains << (messageType - typeTrains)
}

// Each of these returns nil for a subtype that it does not know.
var bodyParsers = map[byte]func(*bodyReader) Message{
	typeSession: parseSession,
	typeTrains:  parseTrains,
	typeSDS:     parseSDS,
	typeCalls:   parseCallActivity,
	typeRegroup: parseRegroup,
	typeRadios:  parseRadios,
	typeMonitor: parseMonitor,
}

func decodeMessage(messageType byte, body []byte) (Message, error) {
	parse := bodyParsers[messageType]
	if parse == nil {
		return nil, fmt.Errorf("%w 0x%02x", ErrUnknownType, messageType)
	}
	if len(body) == 0 {
		return nil, fmt.Errorf("%w: type 0x%02x with an empty body", ErrBadBody, messageType)
	}
	r := bodyReader{rest: body}
	message := parse(&r)
	if message == nil {
		return nil, fmt.Errorf("%w 0x%02x of type 0x%02x", ErrUnknownSubtype, body[0], messageType)
	}
	if r.missing > 0 || len(r.rest) > 0 {
		r.err = fmt.Errorf("the body has %d bytes and should have %d", len(body), len(body)+r.missing-len(r.rest))
	}
	if r.err != nil {
		return nil, fmt.Errorf("%w: %s: %w", ErrBadBody, Name(message), r.err)
	}
	return message, nil
}

func codeName[Code ~uint8](names map[Code]string, code Code) string {
	if name, ok := names[code]; ok {
		return name
	}
	return fmt.Sprintf("unknown code %d", uint8(code))
}
