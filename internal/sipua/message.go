package sipua

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"mime"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/emiago/sipgo/sip"
	"golang.org/x/text/encoding/htmlindex"
)

const statusHeader = "X-Crossline-Status"

// Message is the text or status of a SIP MESSAGE (RFC 3428).
type Message struct {
	From, To string // the user parts; an empty From is sent as anonymous
	Text     string // UTF-8
	// Status makes it a status message, whose Text is at most the meaning, for a person to read.
	Status *uint16
}

var errBadText = errors.New("the text is not in the charset that it declares")

// Send sends a message and returns the peer's final status, or NoResponse once the context ends.
func (a *Agent) Send(ctx context.Context, peer Peer, message Message) Status {
	d := a.dialogTo(peer, cmp.Or(message.From, "anonymous"), message.To)
	request := d.next(sip.MESSAGE)
	if message.Status != nil {
		request.AppendHeader(sip.NewHeader(statusHeader, strconv.Itoa(int(*message.Status))))
	}
	attachBody(request, "text/plain;charset=UTF-8", []byte(message.Text))
	return a.exchange(ctx, d.route, request)
}

// Ping sends an OPTIONS and returns the peer's final status, or NoResponse once the context ends.
func (a *Agent) Ping(ctx context.Context, peer Peer) Status {
	d := a.dialogTo(peer, "crossline", "")
	return a.exchange(ctx, d.route, d.next(sip.OPTIONS))
}

func (a *Agent) exchange(ctx context.Context, r route, request *sip.Request) Status {
	final := make(chan Status, 1)
	var t *clientTransaction
	a.locked(func() {
		if a.closed {
			return
		}
		t = a.request(r, request, func(response *sip.Response) {
			if response == nil || !response.IsProvisional() {
				final <- statusOf(response)
			}
		})
	})
	if t == nil {
		return Status{Code: 503, Reason: ShuttingDown}
	}
	defer context.AfterFunc(ctx, t.machine.Terminate)()
	return <-final
}

func (a *Agent) receiveMessage(t *serverTransaction) {
	request, peer := t.request, t.route.peer
	text, err := decodeText(contentTypeOf(request), request.Body())
	code, badCode := statusCodeOf(request)
	if code != nil {
		err = nil // a status may be an emergency, and must not fail for a body that it does not need
	}
	switch {
	case badCode != nil:
		a.refuse(t, Status{Code: 400, Reason: "bad_header"}, badCode)
	case errors.Is(err, errBadText):
		a.refuse(t, Status{Code: 400, Reason: "bad_text"}, err)
	case err != nil:
		a.refuse(t, Status{Code: 415, Reason: "unsupported_body"}, err, sip.NewHeader("Accept", "text/plain"))
	case a.messages[peer.owner()] >= maxMessages:
		a.refuse(t, Status{Code: 503, Reason: Overloaded}, nil)
	default:
		message := Message{From: callerOf(peer, request), To: calleeOf(request), Text: text, Status: code}
		a.messages[peer.owner()]++
		previous, done := a.lastMessage[peer.owner()], make(chan struct{})
		a.lastMessage[peer.owner()] = done
		a.running.Go(func() {
			defer close(done)
			if previous != nil {
				<-previous
			}
			status := Status{Code: 500}
			defer a.locked(func() {
				a.messages[peer.owner()]--
				if !a.closed {
					t.reply(status)
				}
			})
			defer survive(a.config.Faults, peer.Line)
			status = a.config.OnMessage(peer, message)
		})
	}
}

// statusCodeOf returns nil for a message that is not a status.
func statusCodeOf(request *sip.Request) (*uint16, error) {
	headers := request.GetHeaders(statusHeader)
	if len(headers) == 0 {
		return nil, nil
	}
	code, err := strconv.ParseUint(headers[0].Value(), 10, 16)
	if err != nil || len(headers) > 1 {
		return nil, fmt.Errorf("%s must be one number from 0 to 65535", statusHeader)
	}
	return new(uint16(code)), nil
}

func decodeText(contentType string, body []byte) (string, error) {
	kind, params, err := mime.ParseMediaType(cmp.Or(contentType, "text/plain"))
	if err != nil || kind != "text/plain" {
		return "", fmt.Errorf("the body is %s, not text/plain", contentType)
	}
	charset := cmp.Or(params["charset"], "utf-8")
	encoding, err := htmlindex.Get(charset)
	if err != nil {
		return "", fmt.Errorf("unknown charset %s", charset)
	}
	if name, _ := htmlindex.Name(encoding); name == "utf-8" {
		if !utf8.Valid(body) {
			return "", errBadText
		}
		return strings.TrimPrefix(string(body), "\uFEFF"), nil
	}
	// A decoder does not fail: it marks what it cannot read.
	text, err := encoding.NewDecoder().String(string(body))
	if err != nil || strings.ContainsRune(text, utf8.RuneError) {
		return "", errBadText
	}
	return strings.TrimPrefix(text, "\uFEFF"), nil
}
