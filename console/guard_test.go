package console

import (
	"context"
	"errors"
	"net/netip"
	"testing"

	"google.golang.org/grpc"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func TestAWayInThatSkipsTheCheckGetsNothing(t *testing.T) {
	a, method := &api{limits: newLimits(nil)}, pb.UserService_ListUsers_FullMethodName
	forLogin, err := a.admit(t.Context(), pb.AuthService_Login_FullMethodName, nil, netip.IPv6Loopback())
	if err != nil {
		t.Fatal(err)
	}
	for _, ctx := range []context.Context{t.Context(), forLogin} {
		_, callErr := a.guardCall(ctx, nil, &grpc.UnaryServerInfo{FullMethod: method}, nil)
		streamErr := a.guardStream(nil, &guardedStream{ctx: ctx}, &grpc.StreamServerInfo{FullMethod: method}, nil)
		if !errors.Is(callErr, errStranger) || !errors.Is(streamErr, errStranger) {
			t.Errorf("a call gets %v, and a stream %v", callErr, streamErr)
		}
	}
}
