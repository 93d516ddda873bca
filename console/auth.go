package console

import (
	"cmp"
	"context"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc/codes"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	"github.com/crossline-dispatch/crossline/internal/accounts"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

type authService struct {
	pb.UnimplementedAuthServiceServer
	*api
}

func (s authService) Login(ctx context.Context, request *pb.LoginRequest) (*pb.LoginResponse, error) {
	user, desk := request.GetUser(), switching.Number(request.GetDesk())
	if s.Standby && request.GetSeat() != nil {
		return nil, errStandby
	}
	err := s.Accounts.Authenticate(ctx, user, request.GetPassword(), request.GetTotpCode(), sourceOf(ctx))
	if err == nil && (desk != 0 || request.GetAnyDesk()) {
		err = needRole(s.Accounts.User(user), accounts.Dispatcher)
	}
	if err == nil && request.GetAnyDesk() {
		desk, err = s.freeDesk()
	}
	if err == nil && desk != 0 {
		err = s.Core.CheckDesk(desk, user)
	}
	if err != nil {
		return nil, err
	}
	token, login, err := s.Accounts.Start(ctx, user, desk, sourceOf(ctx))
	if err != nil {
		return nil, err
	}
	s.Log.Debug("logged in", zap.String("user", user), zap.Uint32("desk", uint32(desk)))
	return &pb.LoginResponse{
		MonitorOnly: s.site().MonitorOnly,
		Token:       token, Desk: uint32(desk), ExpireTime: view.Time(login.Expires), TimeZone: s.site().TimeZone.String(),
	}, nil
}

func (s authService) freeDesk() (switching.Number, error) {
	for n := s.site().ConsoleNumbers.First; s.site().ConsoleNumbers.Contains(n); n++ {
		if s.Core.CheckDesk(n, "") == nil {
			return n, nil
		}
	}
	return 0, refusal(codes.ResourceExhausted, string(switching.Busy), "somebody is at every desk")
}

func (s authService) GetCurrentUser(ctx context.Context, _ *pb.GetCurrentUserRequest) (*pb.GetCurrentUserResponse, error) {
	user := s.Accounts.User(loginOf(ctx).User)
	if user == nil {
		return nil, errLoginEnded
	}
	return &pb.GetCurrentUserResponse{
		User: showUser(user), Desk: uint32(loginOf(ctx).Desk), TimeZone: s.site().TimeZone.String(), MonitorOnly: s.site().MonitorOnly,
		Time: view.Time(time.Now()),
	}, nil
}

func (s authService) Logout(ctx context.Context, _ *pb.LogoutRequest) (*pb.LogoutResponse, error) {
	return &pb.LogoutResponse{}, s.Accounts.End(ctx, loginOf(ctx))
}

func (s authService) ChangePassword(ctx context.Context, request *pb.ChangePasswordRequest) (*pb.ChangePasswordResponse, error) {
	login := loginOf(ctx)
	err := cmp.Or(accounts.CheckStrength(request.GetNewPassword()), s.Accounts.Reauthenticate(ctx, login, request.GetOldPassword(), sourceOf(ctx)))
	if err == nil {
		_, err = s.Accounts.Update(ctx, login.User, request.GetNewPassword(), nil, login)
	}
	return &pb.ChangePasswordResponse{}, err
}

func (s authService) StartTotp(ctx context.Context, request *pb.StartTotpRequest) (*pb.StartTotpResponse, error) {
	if err := s.Accounts.Reauthenticate(ctx, loginOf(ctx), request.GetPassword(), sourceOf(ctx)); err != nil {
		return nil, err
	}
	secret, uri, err := s.Accounts.StartCodes(loginOf(ctx))
	return &pb.StartTotpResponse{Secret: secret, Uri: uri}, err
}

func (s authService) ConfirmTotp(ctx context.Context, request *pb.ConfirmTotpRequest) (*pb.ConfirmTotpResponse, error) {
	return &pb.ConfirmTotpResponse{}, s.Accounts.ConfirmCodes(ctx, loginOf(ctx), request.GetTotpCode())
}
