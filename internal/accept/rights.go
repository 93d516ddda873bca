package accept

import (
	"fmt"
	"math/rand/v2"

	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/client"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

var rights = test{
	"11.1.16", "登录及权限管理 Login and rights",
	"A temporary dispatcher is given one line and then, while logged in, the other. " +
		"That user must see and be heard on the line that is given, and be refused on the other. A wrong password must be refused.",
	func(t *trial) {
		t.command()
		t.tuneToOwnLines()
		admin, login := t.seat, t.login
		login.User, login.Password = fmt.Sprintf("accept-%06d", rand.IntN(1_000_000)), accounts.NewPassword()
		user := &pb.User{Name: login.User, Roles: []pb.Role{pb.Role_ROLE_DISPATCHER}, See: &pb.Scope{Lines: []uint32{t.Open.Line}}}
		request(t, admin.CreateUser, &pb.CreateUserRequest{User: user, Password: login.Password})
		t.undo("delete user "+login.User, func() { request(t, admin.DeleteUser, &pb.DeleteUserRequest{Name: login.User}) })
		t.refused("a login with a wrong password", "wrong_password", func() {
			request(t, admin.Login, &pb.LoginRequest{User: login.User, Password: accounts.NewPassword()})
		})

		t.seat = must(sit(t.ctx, login, t.SecondDesk))
		t.undo("leave the second desk", func() {
			defer func() { leave(t.seat); t.seat = admin }()
			t.leaveCalls()
		})
		t.confinedTo(t.Open, t.Closed)
		user.See.Lines = []uint32{t.Closed.Line}
		request(t, admin.UpdateUser, &pb.UpdateUserRequest{User: user})
		t.confinedTo(t.Closed, t.Open)
		t.refused("the dispatcher's listing of the users", "no_right", func() { request(t, t.seat.ListUsers, &pb.ListUsersRequest{}) })
	},
}

func (t *trial) confinedTo(given, other Side) {
	var lines []uint32
	for _, line := range request(t, t.seat.ListLines, &pb.ListLinesRequest{}).GetLines() {
		lines = append(lines, line.GetId())
	}
	require(len(lines) == 1 && lines[0] == given.Line, "the user was given line %d, and sees %s", given.Line, list("line", lines))
	t.saw("the user was given line %d, and sees no other", given.Line)
	t.refused(fmt.Sprint("a call to group ", other.Group), "no_right", func() {
		request(t, t.seat.PlaceCall, &pb.PlaceCallRequest{Targets: client.Numbers(other.Group)})
	})
	t.say(t.seat.Desk, group(given.Group), given.Radio, given.SecondRadio)
}

func (t *trial) refused(what, reason string, step func()) {
	err := attempt(step)
	require(err != nil, "%s was allowed", what)
	if client.Reason(err) != reason {
		check(err)
	}
	t.saw("%s was refused (%s)", what, reason)
}
