package ctl

import (
	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) reload() *cobra.Command {
	return c.command("reload", "Have the server read its site file again", cobra.NoArgs, func(s *session) error {
		done, err := pb.NewSiteServiceClient(s.Conn).ReloadSite(s.ctx, &pb.ReloadSiteRequest{})
		if err != nil {
			return err
		}
		return s.result(done, "reloaded; new lines: %s; changed: %s", s.cell(showNumbers(done.GetNewLines())), s.cell(done.GetChangedKeys()))
	})
}
