package console

import (
	"cmp"
	"context"
	"slices"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/console/internal/view"
	"github.com/crossline-dispatch/crossline/internal/accounts"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

const maxGroupsInScope = 10_000

type userService struct {
	pb.UnimplementedUserServiceServer
	*api
}

// By the numbers of pb.Role.
var roleNames = []accounts.Role{"", accounts.Dispatcher, accounts.Supervisor, accounts.Auditor, accounts.Administrator}

func showUser(user *accounts.User) *pb.User {
	scope := func(s *switching.Scope) *pb.Scope {
		if s == nil {
			return &pb.Scope{All: true}
		}
		return &pb.Scope{Lines: view.Numbers(s.Lines), Groups: view.Numbers(s.Groups)}
	}
	return &pb.User{
		Name: user.Name, Roles: view.Each(user.Roles, func(role accounts.Role) pb.Role { return pb.Role(slices.Index(roleNames, role)) }),
		See: scope(user.Access.See), Hear: scope(user.Access.Hear), Command: scope(user.Access.Command), Disabled: new(user.Disabled),
		MayReplay: new(user.Replay), MayExport: new(user.Export), Totp: new(user.CodeSecret != ""), MayDestroyKeys: new(user.DestroyKeys),
	}
}

// parseUser returns a function that puts the fields that are present into a profile.
func (s userService) parseUser(user *pb.User) (func(*accounts.Profile), error) {
	if user == nil {
		return nil, invalid("the request names no user")
	}
	if known := s.Accounts.User(user.GetName()); user.GetTotp() && (known == nil || known.CodeSecret == "") {
		return nil, invalid("only the user can turn one-time codes on")
	}
	roles, err := parseEach(user.GetRoles(), func(role pb.Role) (accounts.Role, error) {
		if role < 1 || int(role) >= len(roleNames) {
			return "", invalid("role %d is not known", role)
		}
		return roleNames[role], nil
	})
	if err != nil {
		return nil, err
	}
	given := []*pb.Scope{user.GetSee(), user.GetHear(), user.GetCommand()}
	scopes, err := parseEach(given, s.parseScope)
	return func(p *accounts.Profile) {
		if len(roles) > 0 {
			p.Roles = slices.Compact(slices.Sorted(slices.Values(roles)))
		}
		if user.Totp != nil && !user.GetTotp() {
			p.CodeSecret = ""
		}
		for i, field := range []**switching.Scope{&p.Access.See, &p.Access.Hear, &p.Access.Command} {
			if given[i] != nil {
				*field = scopes[i]
			}
		}
		for field, value := range map[*bool]*bool{&p.Disabled: user.Disabled, &p.Replay: user.MayReplay, &p.Export: user.MayExport, &p.DestroyKeys: user.MayDestroyKeys} {
			if value != nil {
				*field = *value
			}
		}
	}, err
}

func (s userService) parseScope(scope *pb.Scope) (*switching.Scope, error) {
	switch listed := len(scope.GetLines()) + len(scope.GetGroups()); {
	case scope.GetAll() && listed > 0:
		return nil, invalid("a scope is either all, or some lines and groups")
	case scope.GetAll():
		return nil, nil
	case listed > maxGroupsInScope:
		return nil, invalid("a scope can list at most %d lines and groups", maxGroupsInScope)
	}
	lines, err := parseEach(scope.GetLines(), func(id uint32) (switching.LineID, error) {
		if !slices.ContainsFunc(s.site().Lines, func(l config.Line) bool { return uint32(l.ID) == id }) {
			return 0, invalid("the site has no line %d", id)
		}
		return switching.LineID(id), nil
	})
	return &switching.Scope{Lines: lines, Groups: toNumbers(scope.GetGroups())}, err
}

func (s userService) ListUsers(context.Context, *pb.ListUsersRequest) (*pb.ListUsersResponse, error) {
	return &pb.ListUsersResponse{Users: view.Each(s.Accounts.Users(), showUser)}, nil
}

func (s userService) CreateUser(ctx context.Context, request *pb.CreateUserRequest) (*pb.CreateUserResponse, error) {
	fill, err := s.parseUser(request.GetUser())
	if err = cmp.Or(err, accounts.CheckStrength(request.GetPassword())); err != nil {
		return nil, err
	}
	roles := request.GetUser().GetRoles()
	auditor := slices.Contains(roles, pb.Role_ROLE_AUDITOR)
	profile := accounts.Profile{Replay: auditor || slices.Contains(roles, pb.Role_ROLE_SUPERVISOR), Export: auditor}
	fill(&profile)
	user, err := s.Accounts.Create(ctx, request.GetUser().GetName(), request.GetPassword(), profile)
	if err != nil {
		return nil, err
	}
	return &pb.CreateUserResponse{User: showUser(user)}, nil
}

func (s userService) UpdateUser(ctx context.Context, request *pb.UpdateUserRequest) (*pb.UpdateUserResponse, error) {
	edit, err := s.parseUser(request.GetUser())
	if err == nil && request.GetPassword() != "" {
		err = accounts.CheckStrength(request.GetPassword())
	}
	if err != nil {
		return nil, err
	}
	name := request.GetUser().GetName()
	defer s.tellCore(name)
	user, err := s.Accounts.Update(ctx, name, request.GetPassword(), edit, loginOf(ctx))
	if err != nil {
		return nil, err
	}
	return &pb.UpdateUserResponse{User: showUser(user)}, nil
}

func (s userService) DeleteUser(ctx context.Context, request *pb.DeleteUserRequest) (*pb.DeleteUserResponse, error) {
	defer s.tellCore(request.GetName())
	return &pb.DeleteUserResponse{}, s.Accounts.Delete(ctx, request.GetName())
}

// tellCore applies a user's present rights to the desks that the user is at.
func (a *api) tellCore(name string) {
	a.rights.Lock()
	defer a.rights.Unlock()
	a.Core.UpdateOperator(a.Accounts.Operator(name, 0))
}
