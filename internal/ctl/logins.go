package ctl

import (
	"bufio"
	"fmt"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

const (
	tokenVariable = "CROSSLINE_TOKEN"
	// freshLogin marks a command that ignores that token.
	freshLogin = "fresh login"
)

func (c *ctl) logins() *cobra.Command {
	noun := c.command("logins", "List the logins and API tokens", cobra.NoArgs, func(s *session) error {
		list, err := s.ListLogins(s.ctx, &pb.ListLoginsRequest{})
		if err != nil {
			return err
		}
		return table(s.printer, "ID USER DESK TOKEN FROM STARTED EXPIRES", list.GetLogins(), func(l *pb.Login) []any {
			return []any{l.GetId(), l.GetUser(), l.GetDesk(), l.GetTokenName(), l.GetAddress(), l.GetStartTime(), l.GetExpireTime()}
		})
	})
	start := c.command("start", "Log in for a day, and print the token for "+tokenVariable, cobra.NoArgs, func(s *session) error {
		s.KeepLogin = true
		return s.result(&pb.LoginResponse{Token: s.Token, Desk: s.Desk}, "%s", s.Token)
	})
	start.Annotations = map[string]string{freshLogin: ""}
	end := c.command("end", "End the login in "+tokenVariable, cobra.NoArgs, func(s *session) error {
		_, err := s.Logout(s.ctx, &pb.LogoutRequest{})
		return err
	})
	revoke := c.command("revoke ID", "End anybody's login or API token", cobra.ExactArgs(1), func(s *session) error {
		_, err := s.RevokeLogin(s.ctx, &pb.RevokeLoginRequest{LoginId: s.args[0]})
		return err
	})
	request := &pb.CreateTokenRequest{}
	token := c.command("token USER NAME", "Make an API token that acts as a user, and print it", cobra.ExactArgs(2), func(s *session) error {
		request.User, request.Name = s.args[0], s.args[1]
		made, err := s.CreateToken(s.ctx, request)
		if err != nil {
			return err
		}
		return s.result(made, "%s", made.GetToken())
	})
	token.Flags().Uint32Var(&request.Days, "days", 365, "how long it lasts")
	token.Flags().Uint32Var(&request.Desk, "at-desk", 0, "the desk from which it calls and sends")
	return withVerbs(noun, start, end, revoke, token)
}

func (c *ctl) totp() *cobra.Command {
	var verb *cobra.Command
	verb = c.command("totp", "Set up an authenticator, whose one-time codes your logins will then need", cobra.NoArgs, func(s *session) error {
		password, err := s.presentPassword()
		if err != nil {
			return err
		}
		offer, err := s.StartTotp(s.ctx, &pb.StartTotpRequest{Password: password})
		if err != nil {
			return err
		}
		fmt.Fprintf(s.out, "Secret: %s\nOr: %s\nEnter the code that the authenticator shows:\n", offer.GetSecret(), offer.GetUri())
		typed := bufio.NewScanner(verb.InOrStdin())
		typed.Scan()
		if _, err = s.ConfirmTotp(s.ctx, &pb.ConfirmTotpRequest{TotpCode: typed.Text()}); err == nil {
			fmt.Fprintln(s.out, "Your logins now need a code.")
		}
		return err
	})
	return verb
}

// presentPassword asks for it if a token logged in.
func (s *session) presentPassword() (string, error) {
	if s.password != "" {
		return s.password, nil
	}
	return secret("CROSSLINE_PASSWORD", "Present password")
}
