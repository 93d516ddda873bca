package console

import (
	"context"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

type patchService struct {
	pb.UnimplementedPatchServiceServer
	*api
}

func (s patchService) CreatePatch(ctx context.Context, request *pb.CreatePatchRequest) (*pb.CreatePatchResponse, error) {
	v := s.view(ctx)
	patch, missed, err := s.Core.CreatePatch(v.Operator, request.GetName(), toNumbers(request.GetGroups()))
	if err != nil {
		return nil, err
	}
	return &pb.CreatePatchResponse{Patch: v.Patch(patch), Missed: view.Missed(missed)}, s.stored(ctx)
}

func (s patchService) DeletePatch(ctx context.Context, request *pb.DeletePatchRequest) (*pb.DeletePatchResponse, error) {
	if _, err := s.Core.DeletePatch(s.operator(ctx), switching.Number(request.GetNumber())); err != nil {
		return nil, err
	}
	return &pb.DeletePatchResponse{}, s.stored(ctx)
}

func (s patchService) ListPatches(ctx context.Context, _ *pb.ListPatchesRequest) (*pb.ListPatchesResponse, error) {
	v := s.view(ctx)
	return &pb.ListPatchesResponse{Patches: view.Visible(v, s.Core.Snapshot(switching.PatchTopic).Patches, v.Patch)}, nil
}
