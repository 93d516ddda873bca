package console

import (
	"context"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

type siteService struct {
	pb.UnimplementedSiteServiceServer
	*api
}

// site returns the site file as it was last loaded.
func (a *api) site() config.Site { return a.Directory.Book().Site() }

func (s siteService) ReloadSite(context.Context, *pb.ReloadSiteRequest) (*pb.ReloadSiteResponse, error) {
	change, err := s.Reload()
	return &pb.ReloadSiteResponse{
		NewLines: view.Each(change.NewLines, func(l config.Line) uint32 { return uint32(l.ID) }), ChangedKeys: change.Keys,
	}, err
}
