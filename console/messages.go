package console

import (
	"cmp"
	"context"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	defaultPage = 100
	maxPage     = 500
	storeLimit  = 5 * time.Second
)

type messageService struct {
	pb.UnimplementedMessageServiceServer
	*api
}

func (s messageService) SendMessage(ctx context.Context, request *pb.SendMessageRequest) (*pb.SendMessageResponse, error) {
	desk, err := s.deskOf(ctx)
	if err != nil {
		return nil, err
	}
	if request.GetText() == "" {
		return nil, invalid("the message is empty")
	}
	message, err := s.Core.SendFromDesk(switching.Submission{From: desk, To: switching.Number(request.GetTo()), Text: request.GetText()})
	if err != nil {
		return nil, err
	}
	if s.sync(ctx) != nil {
		return nil, refusal(codes.DataLoss, "not_stored",
			"message "+message.ID.String()+" is on its way, so do not send it again; but it is not stored yet, and a restart would lose it")
	}
	return &pb.SendMessageResponse{Message: s.view().Message(message)}, nil
}

func (s messageService) sync(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, storeLimit)
	defer cancel()
	return s.Messages.Sync(ctx)
}

func (s messageService) MarkRead(ctx context.Context, request *pb.MarkReadRequest) (*pb.MarkReadResponse, error) {
	desk, err := s.deskOf(ctx)
	if err != nil {
		return nil, err
	}
	message, err := s.find(ctx, request.GetMessageId())
	if err != nil {
		return nil, err
	}
	// The core keeps only recent messages.
	s.Core.Restore([]switching.Message{message})
	return &pb.MarkReadResponse{}, s.Core.MarkRead(desk, message.ID)
}

func (s messageService) GetMessage(ctx context.Context, request *pb.GetMessageRequest) (*pb.GetMessageResponse, error) {
	message, err := s.find(ctx, request.GetMessageId())
	return &pb.GetMessageResponse{Message: s.view().Message(message)}, err
}

func (s messageService) find(ctx context.Context, text string) (switching.Message, error) {
	id, err := parseID(text)
	if err != nil {
		return switching.Message{}, err
	}
	if message, live := s.Core.Message(id); live {
		return message, nil
	}
	stored, err := s.Messages.Find(ctx, id)
	if err != nil || len(stored) == 0 {
		return switching.Message{}, cmp.Or(err, refusal(codes.NotFound, string(switching.NotFound), "there is no message "+text))
	}
	return stored[0], nil
}

func (s messageService) ListMessages(ctx context.Context, request *pb.ListMessagesRequest) (*pb.ListMessagesResponse, error) {
	var before switching.ID
	if token := request.GetPageToken(); token != "" {
		var err error
		if before, err = switching.ParseID(token); err != nil {
			return nil, invalid("the page token is not one that this server gave")
		}
	}
	_ = s.sync(ctx) // while writing is held up, what is already stored is still worth listing
	size := int(min(cmp.Or(request.GetPageSize(), defaultPage), maxPage))
	messages, err := s.Messages.Before(ctx, before, size+1)
	if err != nil {
		return nil, err
	}
	response := &pb.ListMessagesResponse{}
	if len(messages) > size {
		messages = messages[:size]
		response.NextPageToken = messages[size-1].ID.String()
	}
	response.Messages = view.Each(messages, s.view().Message)
	return response, nil
}
