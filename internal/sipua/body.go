package sipua

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"

	"github.com/emiago/sipgo/sip"
)

const sdpType = "application/sdp"

var (
	errNoSDP           = errors.New("the message has no SDP")
	errUnsupportedBody = errors.New("the body is neither SDP nor multipart")
)

func attachBody(message sip.Message, contentType string, body []byte) {
	header := sip.ContentTypeHeader(contentType)
	message.AppendHeader(&header)
	message.SetBody(body)
}

func attachSDP(message sip.Message, body []byte) { attachBody(message, sdpType, body) }

func contentTypeOf(message sip.Message) string { return headerValue(message, "Content-Type") }

// findSDP returns a body's SDP, which may be one part among others.
func findSDP(contentType string, body []byte) ([]byte, error) {
	if len(bytes.TrimSpace(body)) == 0 {
		return nil, errNoSDP
	}
	kind, params, _ := mime.ParseMediaType(contentType)
	if kind == sdpType {
		return body, nil
	}
	if kind != "multipart/mixed" {
		return nil, errUnsupportedBody
	}
	parts := multipart.NewReader(bytes.NewReader(body), params["boundary"])
	for {
		part, err := parts.NextPart()
		if err == io.EOF { // a wrapped EOF means that the body was cut short
			return nil, errNoSDP
		}
		if err != nil {
			return nil, fmt.Errorf("reading the multipart body: %w", err)
		}
		if kind, _, _ := mime.ParseMediaType(part.Header.Get("Content-Type")); kind == sdpType {
			return io.ReadAll(part)
		}
	}
}

func sdpRefusal(err error) Status {
	switch {
	case errors.Is(err, errNoCommonCodec):
		return Status{Code: 488, Reason: NoCommonCodec}
	case errors.Is(err, errSRTPRequired):
		return Status{Code: 488, Reason: SRTPRequired}
	case errors.Is(err, errUnsupportedBody):
		return Status{Code: 415, Reason: "unsupported_body"}
	}
	return Status{Code: 488, Reason: BadSDP}
}
