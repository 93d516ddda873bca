package console

import (
	"context"
	"maps"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/netwatch"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

const maxFigureElements = 32

type elementService struct {
	pb.UnimplementedElementServiceServer
	*api
}

// visible returns the elements of no line, and of the lines that the caller may see.
func (s elementService) visible(ctx context.Context) []*pb.Element {
	v, hidden := s.view(ctx), map[string]bool{}
	elements := slices.DeleteFunc(s.Network.Elements(), func(e *pb.Element) bool {
		hidden[e.GetId()] = e.GetLine() != 0 && !v.SeesLine(switching.LineID(e.GetLine()))
		return hidden[e.GetId()]
	})
	for _, e := range elements {
		if hidden[e.GetPlacement().GetParentId()] {
			e.Placement.ParentId = ""
		}
	}
	return elements
}

func (s elementService) find(ctx context.Context, id string) *pb.Element {
	elements := s.visible(ctx)
	if i := slices.IndexFunc(elements, func(e *pb.Element) bool { return e.GetId() == id }); i >= 0 {
		return elements[i]
	}
	return nil
}

func (s elementService) checkVisible(ctx context.Context, ids ...string) error {
	seen := map[string]bool{}
	for _, e := range s.visible(ctx) {
		seen[e.GetId()] = true
	}
	for _, id := range ids {
		if !seen[id] {
			return netwatch.NotFound(id)
		}
	}
	return nil
}

func (s elementService) ListElements(ctx context.Context, _ *pb.ListElementsRequest) (*pb.ListElementsResponse, error) {
	return &pb.ListElementsResponse{Elements: s.visible(ctx)}, nil
}

func (s elementService) CreateElement(ctx context.Context, request *pb.CreateElementRequest) (*pb.CreateElementResponse, error) {
	if err := s.Network.Create(ctx, request.GetElement()); err != nil {
		return nil, err
	}
	return &pb.CreateElementResponse{Element: s.find(ctx, request.GetElement().GetId())}, nil
}

func (s elementService) UpdateElement(ctx context.Context, request *pb.UpdateElementRequest) (*pb.UpdateElementResponse, error) {
	if err := s.Network.Update(ctx, request.GetElement()); err != nil {
		return nil, err
	}
	return &pb.UpdateElementResponse{Element: s.find(ctx, request.GetElement().GetId())}, nil
}

func (s elementService) DeleteElement(ctx context.Context, request *pb.DeleteElementRequest) (*pb.DeleteElementResponse, error) {
	return &pb.DeleteElementResponse{}, s.Network.Delete(ctx, request.GetElementId())
}

func (s elementService) ArrangeElements(ctx context.Context, request *pb.ArrangeElementsRequest) (*pb.ArrangeElementsResponse, error) {
	if err := s.checkVisible(ctx, slices.Collect(maps.Keys(request.GetPlacements()))...); err != nil {
		return nil, err
	}
	return &pb.ArrangeElementsResponse{}, s.Network.Arrange(ctx, request.GetPlacements())
}

func (s elementService) ListFigures(ctx context.Context, request *pb.ListFiguresRequest) (*pb.ListFiguresResponse, error) {
	ids := request.GetElementIds()
	if len(ids) > maxFigureElements {
		return nil, invalid("ask for the figures of at most %d elements at once", maxFigureElements)
	} else if len(ids) == 0 {
		ids = []string{netwatch.ServerID}
	}
	if err := s.checkVisible(ctx, ids...); err != nil {
		return nil, err
	}
	response := &pb.ListFiguresResponse{}
	for _, id := range ids {
		response.Figures = append(response.Figures, s.Network.Figures(id, request.GetPoints())...)
	}
	return response, nil
}
