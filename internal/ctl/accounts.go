package ctl

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

const newPasswordVariable = "CROSSLINE_NEW_PASSWORD"

func (c *ctl) changePassword() *cobra.Command {
	return c.command("password", "Change your password, to "+newPasswordVariable+" or one that is asked for", cobra.NoArgs, func(s *session) error {
		old, err := s.presentPassword()
		if err != nil {
			return err
		}
		password, err := secret(newPasswordVariable, "New password")
		if err == nil {
			_, err = s.ChangePassword(s.ctx, &pb.ChangePasswordRequest{OldPassword: old, NewPassword: password})
		}
		return err
	})
}

func (c *ctl) users() *cobra.Command {
	noun := c.command("users", "List the users and their rights", cobra.NoArgs, func(s *session) error {
		list, err := s.ListUsers(s.ctx, &pb.ListUsersRequest{})
		if err != nil {
			return err
		}
		return s.showUsers(list.GetUsers()...)
	})
	add := c.userCommand("add NAME --role ROLE", "Add a user, with the password in "+newPasswordVariable+" or one that is asked for", true,
		func(s *session, user *pb.User, password string) (*pb.User, error) {
			made, err := s.CreateUser(s.ctx, &pb.CreateUserRequest{User: user, Password: password})
			return made.GetUser(), err
		})
	set := c.userCommand("set NAME", "Change what the flags name", false, func(s *session, user *pb.User, password string) (*pb.User, error) {
		changed, err := s.UpdateUser(s.ctx, &pb.UpdateUserRequest{User: user, Password: password})
		return changed.GetUser(), err
	})
	return withVerbs(noun, add, set, c.command("delete NAME", "Delete a user", cobra.ExactArgs(1), func(s *session) error {
		_, err := s.DeleteUser(s.ctx, &pb.DeleteUserRequest{Name: s.args[0]})
		return err
	}))
}

func (c *ctl) userCommand(use, short string, newPassword bool, save func(*session, *pb.User, string) (*pb.User, error)) *cobra.Command {
	var roles []string
	var see, hear, command string
	var disabled, replay, export, destroyKeys, noCodes bool
	var verb *cobra.Command
	verb = c.command(use, short, cobra.ExactArgs(1), func(s *session) (err error) {
		user := &pb.User{Name: s.args[0]}
		for _, name := range roles {
			role := pb.Role(pb.Role_value["ROLE_"+strings.ToUpper(name)])
			if role == 0 {
				return fmt.Errorf("%q is not one of dispatcher, supervisor, auditor, administrator", name)
			}
			user.Roles = append(user.Roles, role)
		}
		for field, text := range map[**pb.Scope]string{&user.See: see, &user.Hear: hear, &user.Command: command} {
			if *field, err = parseScope(text); err != nil {
				return err
			}
		}
		if verb.Flags().Changed("disabled") {
			user.Disabled = &disabled
		}
		if verb.Flags().Changed("replay") {
			user.MayReplay = &replay
		}
		if verb.Flags().Changed("destroy-keys") {
			user.MayDestroyKeys = &destroyKeys
		}
		if verb.Flags().Changed("export") {
			user.MayExport = &export
		}
		if noCodes {
			user.Totp = new(false)
		}
		password := ""
		if newPassword {
			if password, err = secret(newPasswordVariable, "Password for "+user.GetName()); err != nil {
				return err
			}
		}
		if user, err = save(s, user, password); err != nil {
			return err
		}
		return s.showUsers(user)
	})
	flags := verb.Flags()
	flags.StringSliceVar(&roles, "role", nil, "any of dispatcher, supervisor, auditor, administrator")
	flags.StringVar(&see, "see", "", "all, none, or a list such as line:1,line:2,group:8000001")
	flags.StringVar(&hear, "hear", "", "likewise, within --see")
	flags.StringVar(&command, "command", "", "likewise, within --hear")
	flags.BoolVar(&replay, "replay", false, "may listen to recordings, as a new supervisor or auditor may; --replay=false takes that away")
	flags.BoolVar(&destroyKeys, "destroy-keys", false, "may have a BeiDou terminal erase its keys")
	flags.BoolVar(&export, "export", false, "may export records, as a new auditor may")
	flags.BoolVar(&disabled, "disabled", false, "refuse and end the user's logins")
	if !newPassword {
		flags.BoolVar(&noCodes, "no-totp", false, "stop asking for one-time codes, as when the authenticator is lost")
		flags.BoolVar(&newPassword, "password", false, "set a new password, from "+newPasswordVariable+" or asked for")
	}
	return verb
}

// parseScope returns nil for a flag that was not given.
func parseScope(text string) (*pb.Scope, error) {
	switch text {
	case "":
		return nil, nil
	case "all", "none":
		return &pb.Scope{All: text == "all"}, nil
	}
	scope := &pb.Scope{}
	for _, item := range words([]string{text}) {
		kind, value, _ := strings.Cut(item, ":")
		list := map[string]*[]uint32{"line": &scope.Lines, "group": &scope.Groups}[kind]
		n, err := number("it", value)
		if list == nil || err != nil {
			return nil, fmt.Errorf("%q is neither line:NUMBER nor group:NUMBER", item)
		}
		*list = append(*list, n)
	}
	return scope, nil
}

func showScope(scope *pb.Scope) string {
	label := func(kind string) func(uint32) string {
		return func(n uint32) string { return fmt.Sprint(kind, ":", n) }
	}
	items := append(each(scope.GetLines(), label("line")), each(scope.GetGroups(), label("group"))...)
	switch {
	case scope.GetAll():
		return "all"
	case len(items) == 0:
		return "none"
	}
	return strings.Join(items, ",")
}

func (p printer) showUsers(users ...*pb.User) error {
	return table(p, "USER ROLES SEE HEAR COMMAND REPLAY EXPORT TOTP DISABLED", users, func(u *pb.User) []any {
		roles := each(u.GetRoles(), func(role pb.Role) string { return word(role) })
		return []any{u.GetName(), roles, showScope(u.GetSee()), showScope(u.GetHear()), showScope(u.GetCommand()), u.GetMayReplay(), u.GetMayExport(), u.GetTotp(), u.GetDisabled()}
	})
}
