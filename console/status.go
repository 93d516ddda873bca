package console

import (
	"context"
	"errors"
	"fmt"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/recorder"
	"github.com/crossline-dispatch/crossline/switching"
)

// Any reason that is not here is a failed precondition.
var reasonCodes = map[switching.Reason]codes.Code{
	switching.UnknownNumber: codes.NotFound,
	switching.NotFound:      codes.NotFound,
	switching.Ambiguous:     codes.InvalidArgument,
	switching.Invalid:       codes.InvalidArgument,
	switching.NoRight:       codes.PermissionDenied,
	switching.NoChannel:     codes.ResourceExhausted,
	switching.Overloaded:    codes.ResourceExhausted,
	switching.QueueFull:     codes.ResourceExhausted,
	accounts.LockedOut:      codes.ResourceExhausted,
	recorder.Damaged:        codes.DataLoss,
	switching.ShuttingDown:  codes.Unavailable,
}

// refusal is a status with a sentence for the dispatcher and a reason for the program.
func refusal(code codes.Code, reason, message string) error {
	plain := status.New(code, message)
	detailed, err := plain.WithDetails(&errdetails.ErrorInfo{Domain: "crossline", Reason: reason})
	if err != nil {
		return plain.Err()
	}
	return detailed.Err()
}

func invalid(format string, args ...any) error {
	return &switching.Refusal{Reason: switching.Invalid, Detail: fmt.Sprintf(format, args...)}
}

func toStatus(err error) *status.Status {
	_, badFile := errors.AsType[directory.FileError](err)
	reason := switching.ReasonOf(err)
	switch code, listed := reasonCodes[reason]; {
	case listed:
		err = refusal(code, string(reason), err.Error())
	case reason != "":
		err = refusal(codes.FailedPrecondition, string(reason), err.Error())
	case badFile:
		err = refusal(codes.InvalidArgument, "bad_file", err.Error())
	case errors.Is(err, accounts.ErrWrongPassword):
		err = refusal(codes.Unauthenticated, "wrong_password", err.Error())
	case errors.Is(err, accounts.ErrCodeNeeded):
		err = refusal(codes.Unauthenticated, "code_needed", err.Error())
	case errors.Is(err, accounts.ErrWrongCode):
		err = refusal(codes.Unauthenticated, "wrong_code", err.Error())
	case errors.Is(err, accounts.ErrWeakPassword):
		err = refusal(codes.InvalidArgument, "weak_password", err.Error())
	case errors.Is(err, accounts.ErrBusy):
		err = refusal(codes.ResourceExhausted, string(switching.Overloaded), err.Error())
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return status.FromContextError(err)
	}
	converted, isStatus := status.FromError(err)
	if !isStatus {
		return status.Convert(refusal(codes.Internal, "internal_error", err.Error()))
	}
	return converted
}

func reasonOf(s *status.Status) string {
	for _, detail := range s.Details() {
		if info, ok := detail.(*errdetails.ErrorInfo); ok {
			return info.GetReason()
		}
	}
	return ""
}
