package lis

import (
	"errors"
	"fmt"
	"io"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

// The reasons in the log and in crossline_faults_total. docs/annex-d.md explains each.
const (
	faultAcceptFailed       = "accept_failed"
	faultUnlistedAddress    = "unlisted_address"
	faultTooManyConnections = "too_many_connections"
	faultWrongLine          = "wrong_line"
	faultTLSRequired        = "tls_required"
	faultSecondSession      = "second_session"
	faultInitTimeout        = "init_timeout"
	faultHandshakeTimeout   = "handshake_timeout"
	faultWriteStalled       = "write_stalled"
	faultConnectionLost     = "connection_lost"
	faultShortLength        = "short_length"
	faultTruncatedFrame     = "truncated_frame"

	faultUnknownType    = "unknown_type"
	faultUnknownSubtype = "unknown_subtype"
	faultBadBody        = "bad_body"
	faultNoSession      = "no_session"
	faultServiceOff     = "service_off"
	faultWrongDirection = "wrong_direction"
	faultTooFast        = "too_fast"

	faultUnknownCode    = "unknown_code"
	faultBadTime        = "bad_time"
	faultUntranslatable = "untranslatable_number"
	faultSDSRefused     = "sds_refused"
	faultSDSUnsendable  = "sds_unsendable"
	faultUnmatchedReply = "unmatched_reply"
	faultSendingPaused  = "sending_paused"
	faultReplyTableFull = "reply_table_full"
)

// fault is an error with a named reason.
type fault struct{ reason, detail string }

func (f *fault) Error() string { return f.detail }

func faultf(reason, format string, args ...any) *fault {
	return &fault{reason, fmt.Sprintf(format, args...)}
}

// readFault names an error of [wire.Reader.Read].
func readFault(err error) *fault {
	switch {
	case errors.Is(err, wire.ErrUnknownType):
		return &fault{faultUnknownType, err.Error()}
	case errors.Is(err, wire.ErrUnknownSubtype):
		return &fault{faultUnknownSubtype, err.Error()}
	case errors.Is(err, wire.ErrBadBody):
		return &fault{faultBadBody, err.Error()}
	case errors.Is(err, wire.ErrShortLength):
		return &fault{faultShortLength, err.Error()}
	case errors.Is(err, io.ErrUnexpectedEOF):
		return &fault{faultTruncatedFrame, "the line closed the connection in the middle of a frame"}
	case errors.Is(err, io.EOF):
		return &fault{faultConnectionLost, "the line closed the connection"}
	}
	return &fault{faultConnectionLost, err.Error()}
}
