package console

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	"github.com/crossline-dispatch/crossline/internal/accounts"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

const usualTokenDays = 365

func showLogin(login *accounts.Login) *pb.Login {
	return &pb.Login{
		Id: login.ID(), User: login.User, Desk: uint32(login.Desk), TokenName: login.Name, Address: string(login.From.AppendTo(nil)),
		StartTime: view.Time(login.Started), ExpireTime: view.Time(login.Expires),
	}
}

func (s userService) ListLogins(context.Context, *pb.ListLoginsRequest) (*pb.ListLoginsResponse, error) {
	return &pb.ListLoginsResponse{Logins: view.Each(s.Accounts.Logins(), showLogin)}, nil
}

func (s userService) RevokeLogin(ctx context.Context, request *pb.RevokeLoginRequest) (*pb.RevokeLoginResponse, error) {
	for _, login := range s.Accounts.Logins() {
		if login.ID() == request.GetLoginId() {
			return &pb.RevokeLoginResponse{}, s.Accounts.End(ctx, login)
		}
	}
	return nil, &switching.Refusal{Reason: switching.NotFound, Detail: fmt.Sprintf("there is no login %.12q", request.GetLoginId())}
}

func (s userService) CreateToken(ctx context.Context, request *pb.CreateTokenRequest) (*pb.CreateTokenResponse, error) {
	days, err := narrow[uint16]("days", cmp.Or(request.GetDays(), usualTokenDays))
	desk := switching.Number(request.GetDesk())
	if err == nil && desk != 0 {
		err = s.Core.CheckDesk(desk, request.GetUser())
	}
	if err != nil {
		return nil, err
	}
	token, login, err := s.Accounts.CreateToken(ctx, request.GetUser(), request.GetName(), desk, time.Duration(days)*24*time.Hour)
	if err != nil {
		return nil, err
	}
	return &pb.CreateTokenResponse{Token: token, Login: showLogin(login)}, nil
}
