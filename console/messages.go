package console

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/console/internal/view"
	"github.com/crossline-dispatch/crossline/internal/journal"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

type messageService struct {
	pb.UnimplementedMessageServiceServer
	*api
}

func (s messageService) SendMessage(ctx context.Context, request *pb.SendMessageRequest) (*pb.SendMessageResponse, error) {
	op, deskErr := s.atDesk(ctx)
	targets, targetErr := parseEach(request.GetTargets(), parseTarget)
	submission, contentErr := s.parseContent(request)
	if err := cmp.Or(deskErr, targetErr, contentErr); err != nil {
		return nil, err
	}
	messages, missed, err := s.Core.DispatchMessage(op, targets, submission)
	if err != nil {
		return nil, err
	}
	return &pb.SendMessageResponse{Messages: view.Each(messages, s.view(ctx).Message), Missed: view.Missed(missed)}, s.stored(ctx)
}

var blank = regexp.MustCompile(`\{[^{}]+\}`)

func (s messageService) parseContent(request *pb.SendMessageRequest) (submission switching.Submission, err error) {
	switch content := request.GetContent().(type) {
	case *pb.SendMessageRequest_Status:
		code, err := narrow[uint16]("a status", content.Status)
		return switching.Submission{Status: &code}, err
	case *pb.SendMessageRequest_Template:
		templates := s.site().Messages.Templates
		i := slices.IndexFunc(templates, func(t config.Template) bool { return t.Name == content.Template })
		if i < 0 {
			return submission, invalid("the site has no template %.64q", content.Template)
		}
		submission.Text = blank.ReplaceAllStringFunc(templates[i].Text, func(name string) string {
			value := request.GetValues()[strings.Trim(name, "{}")]
			if value == "" {
				err = invalid("the template needs a value for %s", name)
			}
			return value
		})
		return submission, err
	}
	if request.GetText() == "" {
		return submission, invalid("the message is empty")
	}
	return switching.Submission{Text: request.GetText()}, nil
}

func (s messageService) ListPresets(context.Context, *pb.ListPresetsRequest) (*pb.ListPresetsResponse, error) {
	return &pb.ListPresetsResponse{
		Templates: view.Each(s.site().Messages.Templates, func(t config.Template) *pb.Template { return &pb.Template{Name: t.Name, Text: t.Text} }),
		Statuses: view.Each(s.site().Messages.Statuses, func(status config.Status) *pb.StatusMeaning {
			return &pb.StatusMeaning{Code: uint32(status.Code), Meaning: status.Meaning, Emergency: status.Emergency}
		}),
	}, nil
}

func (s messageService) MarkRead(ctx context.Context, request *pb.MarkReadRequest) (*pb.MarkReadResponse, error) {
	op, err := s.atDesk(ctx)
	if err != nil {
		return nil, err
	}
	message, err := s.find(ctx, request.GetMessageId())
	if err != nil {
		return nil, err
	}
	// The core keeps only recent messages.
	s.Core.Restore([]switching.Change{message})
	return &pb.MarkReadResponse{}, s.Core.MarkRead(op.Desk, message.ID)
}

func (s messageService) GetMessage(ctx context.Context, request *pb.GetMessageRequest) (*pb.GetMessageResponse, error) {
	message, err := s.find(ctx, request.GetMessageId())
	return &pb.GetMessageResponse{Message: s.view(ctx).Message(message)}, err
}

func (s messageService) find(ctx context.Context, text string) (switching.Message, error) {
	id, err := parseID(text)
	if err != nil {
		return switching.Message{}, err
	}
	message, known := s.Core.Message(id)
	if !known {
		stored, err := journal.UpTo[switching.Message](ctx, s.Journal, id, 1)
		if err != nil {
			return message, err
		}
		if known = len(stored) > 0 && stored[0].ID == id; known {
			message = stored[0]
		}
	}
	if !known || s.view(ctx).Filter(message) == nil {
		return switching.Message{}, refusal(codes.NotFound, string(switching.NotFound), "there is no message "+text)
	}
	return message, nil
}

func (s messageService) ListMessages(ctx context.Context, request *pb.ListMessagesRequest) (*pb.ListMessagesResponse, error) {
	page, next, err := history(ctx, s.api, request, func(m switching.Message) switching.ID { return m.ID })
	return &pb.ListMessagesResponse{Messages: view.Each(page, s.view(ctx).Message), NextPageToken: next}, err
}
