package console

import (
	"context"
	"net/netip"
	"strings"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/tap"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/quota"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

type (
	loginKey    struct{}
	admittedKey struct{}
	sourceKey   struct{}
)

var (
	errLoginEnded = refusal(codes.Unauthenticated, "not_logged_in", "the login has ended; log in again")
	errStranger   = refusal(codes.Unauthenticated, "not_logged_in", `log in, and send the token as "authorization: Bearer TOKEN"`)
)

func isPublic(method string) bool {
	return method == pb.AuthService_Login_FullMethodName ||
		strings.HasPrefix(method, "/grpc.health.") || strings.HasPrefix(method, "/grpc.reflection.")
}

// admit checks the token and the role as soon as the headers are in, so that a stranger's request is never
// read. Each way in must call it, since the interceptors refuse whatever it has not marked.
func (a *api) admit(ctx context.Context, method string, authorization []string, from netip.Addr) (context.Context, error) {
	ctx = context.WithValue(ctx, sourceKey{}, from)
	admitted := func() context.Context { return context.WithValue(ctx, admittedKey{}, method) }
	if a.isForTheActiveNode(method) {
		return ctx, errStandby
	}
	if isPublic(method) {
		if err := a.limits.admitStranger(ctx, from); err != nil {
			return ctx, a.report(method, err)
		}
		return admitted(), nil
	}
	for _, value := range authorization {
		if scheme, token, _ := strings.Cut(value, " "); strings.EqualFold(scheme, "Bearer") {
			if login := a.Accounts.Find(token); login != nil {
				ctx = context.WithValue(ctx, loginKey{}, login)
				if !login.MayAsk() {
					return ctx, a.report(method, errTooFast)
				}
				err := checkRole(a.Accounts.User(login.User), method)
				if err == nil {
					return admitted(), nil
				}
				if isAudited(method) {
					a.audit(ctx, method, nil, outcomeOf(err))
				}
				return ctx, a.report(method, err)
			}
		}
	}
	a.faults.Report(0, "not_logged_in")
	return ctx, errStranger
}

func (a *api) admitGRPC(ctx context.Context, info *tap.Info) (context.Context, error) {
	caller, _ := peer.FromContext(ctx)
	ctx, err := a.admit(ctx, info.FullMethodName, info.Header.Get("authorization"), quota.Source(caller.Addr.String()))
	if metered, ok := caller.Addr.(meteredAddr); ok && loginOf(ctx) != nil {
		metered.conn.trusted.Store(true)
	}
	return ctx, err
}

func sourceOf(ctx context.Context) netip.Addr {
	from, _ := ctx.Value(sourceKey{}).(netip.Addr)
	return from
}

func loginOf(ctx context.Context) *accounts.Login {
	login, _ := ctx.Value(loginKey{}).(*accounts.Login)
	return login
}

// operator returns the caller with the present rights.
func (a *api) operator(ctx context.Context) switching.Operator {
	login := loginOf(ctx)
	return a.Accounts.Operator(login.User, login.Desk)
}

// atDesk is operator for a command that needs a desk, which another user must not have taken since.
func (a *api) atDesk(ctx context.Context) (switching.Operator, error) {
	op := a.operator(ctx)
	if op.Desk == 0 {
		return op, refusal(codes.FailedPrecondition, "no_desk", "this needs a desk, and the login or token has none; name one when logging in")
	}
	return op, a.Core.CheckDesk(op.Desk, op.User)
}

func (a *api) view(ctx context.Context) view.View {
	return view.View{Book: a.Directory.Book(), Operator: a.operator(ctx)}
}

func (a *api) guardCall(ctx context.Context, request any, info *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
	if ctx.Value(admittedKey{}) != info.FullMethod {
		return nil, errStranger
	}
	response, err := handle(ctx, request)
	// A command goes ahead even if this fails: dispatch must not depend on the database.
	// The guesses that led to a lock-out are recorded; those during it could fill the disk.
	if isAudited(info.FullMethod) && switching.ReasonOf(err) != accounts.LockedOut {
		a.audit(ctx, info.FullMethod, request, outcomeOf(err))
	}
	return response, a.report(info.FullMethod, err)
}

// guardStream ends a stream when its login ends.
func (a *api) guardStream(service any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handle grpc.StreamHandler) error {
	if stream.Context().Value(admittedKey{}) != info.FullMethod {
		return errStranger
	}
	login := loginOf(stream.Context())
	if login == nil {
		return handle(service, stream)
	}
	ctx, cancel := context.WithCancelCause(stream.Context())
	defer cancel(nil)
	go func() {
		select {
		case <-login.Ended():
			cancel(errLoginEnded)
		case <-time.After(time.Until(login.Expires)):
			cancel(errLoginEnded)
		case <-ctx.Done():
		}
	}()
	return a.report(info.FullMethod, handle(service, &guardedStream{ServerStream: stream, ctx: ctx}))
}

// report gives an error its status, and counts it unless the caller simply went away.
func (a *api) report(method string, err error) error {
	if err == nil {
		return nil
	}
	converted := toStatus(err)
	if reason := reasonOf(converted); reason != "" {
		a.faults.Report(0, reason, zap.String("method", method), zap.Error(err))
	}
	return converted.Err()
}
