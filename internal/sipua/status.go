package sipua

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// Status is a SIP status code with the name of its cause. It travels in the Warning header of a
// response, and in the Reason header of a BYE or CANCEL.
type Status struct {
	Code   int
	Reason string // may be empty; from a peer, it is any short printable text
}

// The reasons with which the agent itself ends a call or a request.
const (
	NoResponse    = "no_response"
	MissingAck    = "missing_ack"
	DialogLost    = "dialog_lost"
	NoCommonCodec = "no_common_codec"
	BadSDP        = "bad_sdp"
	Overloaded    = "overloaded"
	ShuttingDown  = "shutting_down"
)

// OK reports whether the status is a success.
func (s Status) OK() bool { return s.Code/100 == 2 }

var phrases = map[int]string{
	100: "Trying", 180: "Ringing", 200: "OK", 202: "Accepted", 400: "Bad Request", 401: "Unauthorized", 403: "Forbidden",
	404: "Not Found", 405: "Method Not Allowed", 408: "Request Timeout",
	415: "Unsupported Media Type", 420: "Bad Extension", 480: "Temporarily Unavailable",
	481: "Call/Transaction Does Not Exist", 482: "Loop Detected", 486: "Busy Here", 487: "Request Terminated",
	488: "Not Acceptable Here", 491: "Request Pending", 500: "Server Internal Error", 501: "Not Implemented",
	503: "Service Unavailable", 513: "Message Too Large", 603: "Decline",
}

func newResponse(request *sip.Request, tag string, status Status, headers ...sip.Header) *sip.Response {
	response := sip.NewResponseFromRequest(request, status.Code, phrases[status.Code], nil)
	response.SipVersion = "SIP/2.0"
	if status.Code > 100 && tagOf(request.To().Params) == "" {
		response.To().Params.Add("tag", tag) // sipgo would give each response a new one
	}
	if status.Reason != "" {
		response.AppendHeader(sip.NewHeader("Warning", `399 crossline "`+printable(status.Reason)+`"`))
	}
	for _, h := range headers {
		response.AppendHeader(h)
	}
	return response
}

// statusOf reads a final response, or the lack of one.
func statusOf(response *sip.Response) Status {
	if response == nil {
		return Status{Code: 408, Reason: NoResponse}
	}
	return Status{Code: response.StatusCode, Reason: quotedText(headerValue(response, "Warning"))}
}

func (s Status) appendTo(request *sip.Request) {
	if s.Reason != "" {
		request.AppendHeader(sip.NewHeader("Reason", fmt.Sprintf(`SIP;cause=%d;text="%s"`, s.Code, printable(s.Reason))))
	}
}

// reasonOf reads the Reason header of a BYE or CANCEL (RFC 3326), where the given code is the ordinary one.
func reasonOf(request *sip.Request, code int) Status {
	value := headerValue(request, "Reason")
	if parts := strings.Split(value, ";"); strings.EqualFold(strings.TrimSpace(parts[0]), "SIP") {
		for _, part := range parts[1:] {
			cause, found := strings.CutPrefix(strings.TrimSpace(part), "cause=")
			if n, err := strconv.Atoi(cause); found && err == nil && n >= 200 && n < 700 {
				code = n
			}
		}
	}
	return Status{Code: code, Reason: quotedText(value)}
}

func quotedText(value string) string {
	_, rest, _ := strings.Cut(value, `"`)
	text, _, _ := strings.Cut(rest, `"`)
	return printable(text)
}

func headerValue(message sip.Message, name string) string {
	if headers := message.GetHeaders(name); len(headers) > 0 {
		return headers[0].Value()
	}
	return ""
}

// printable makes text short, and safe inside a quoted string.
func printable(text string) string {
	const longest = 160
	return strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' || r == '"' || r == '\\' {
			return '?'
		}
		return r
	}, text[:min(len(text), longest)])
}
