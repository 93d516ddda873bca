package trunk

import (
	"cmp"

	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/switching"
)

// 503 is kept for faults of this server, since a peer may take it as a reason to stop calling us.
var statusCodes = map[switching.Reason]int{
	switching.Normal:            200,
	switching.HangTimeOver:      200,
	switching.Replaced:          200,
	switching.AnsweredElsewhere: 200,
	switching.Patched:           200,
	switching.Invalid:           400,
	switching.NoRight:           403,
	switching.NoIncident:        403,
	switching.ReceiveOnly:       403,
	switching.UnknownNumber:     404,
	switching.NotFound:          404,
	switching.Lost:              408,
	switching.NoAnswer:          480,
	switching.Unreachable:       480,
	switching.Loop:              482,
	switching.Busy:              486,
	switching.NoChannel:         486,
	switching.Preempted:         486,
	switching.Cancelled:         487,
	switching.NoCommonCodec:     488,
	switching.NoService:         501,
	switching.Overloaded:        503,
	switching.ShuttingDown:      503,
	switching.Declined:          603,
}

var refusalReasons = map[int]switching.Reason{
	401: switching.NoRight, 403: switching.NoRight, 407: switching.NoRight,
	404: switching.UnknownNumber, 410: switching.UnknownNumber, 484: switching.UnknownNumber, 604: switching.UnknownNumber,
	405: switching.NoService, 501: switching.NoService,
	408: switching.NoAnswer, 480: switching.NoAnswer, 487: switching.NoAnswer,
	415: switching.NoCommonCodec, 488: switching.NoCommonCodec, 606: switching.NoCommonCodec,
	482: switching.Loop, 483: switching.Loop,
	486: switching.Busy, 600: switching.Busy,
	603: switching.Declined,
}

var agentReasons = map[string]switching.Reason{
	sipua.NoResponse:    switching.Unreachable,
	sipua.NoCommonCodec: switching.NoCommonCodec,
	sipua.BadSDP:        switching.NoCommonCodec,
	sipua.SRTPRequired:  switching.NoCommonCodec,
	sipua.Overloaded:    switching.Overloaded,
	sipua.ShuttingDown:  switching.ShuttingDown,
}

func statusOf(reason switching.Reason) sipua.Status {
	return sipua.Status{Code: cmp.Or(statusCodes[reason], 500), Reason: string(reason)}
}

// refusalOf reads a line's refusal. Its Warning may tell apart the reasons that share a code.
func refusalOf(status sipua.Status) switching.Reason {
	switch named := switching.Reason(status.Reason); {
	case named == switching.NoChannel && status.Code == 486, named == switching.Unreachable && status.Code == 480:
		return named
	default:
		return cmp.Or(refusalReasons[status.Code], switching.Unreachable)
	}
}
