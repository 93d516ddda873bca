package ctl

import (
	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) changePassword() *cobra.Command {
	return c.command("password", "Change your password, to CROSSLINE_NEW_PASSWORD or one that is asked for", cobra.NoArgs, func(s *session) error {
		password, err := secret("CROSSLINE_NEW_PASSWORD", "New password")
		if err == nil {
			_, err = s.ChangePassword(s.ctx, &pb.ChangePasswordRequest{OldPassword: s.password, NewPassword: password})
		}
		return err
	})
}
