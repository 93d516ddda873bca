package console

import (
	"cmp"
	"context"
	"strconv"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	"github.com/crossline-dispatch/crossline/gateway/beidou"
	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
	"github.com/crossline-dispatch/crossline/internal/journal"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

type beidouService struct {
	pb.UnimplementedBeidouServiceServer
	*api
}

func (beidouService) ListKinds(context.Context, *pb.ListKindsRequest) (*pb.ListKindsResponse, error) {
	term := func(t wire.Term) *pb.Term {
		return &pb.Term{Code: uint32(t.Code), Name: t.Name, English: t.English, Chinese: t.Chinese}
	}
	return &pb.ListKindsResponse{
		Kinds: view.Each(wire.Kinds(), func(k *wire.Kind) *pb.FieldMessageKind {
			return &pb.FieldMessageKind{Name: k.Name, English: k.English, Chinese: k.Chinese, Sendable: beidou.Sendable(k.Name), BlankBody: string(k.Blank())}
		}),
		Vocabularies: view.Each(wire.Vocabularies(), func(v *wire.Vocabulary) *pb.Vocabulary {
			return &pb.Vocabulary{Name: v.Name, Terms: view.Each(v.Terms, term)}
		}),
	}, nil
}

func (s beidouService) SendOrder(ctx context.Context, request *pb.SendOrderRequest) (_ *pb.SendOrderResponse, err error) {
	order := beidou.Order{Kind: request.GetKind(), Body: request.GetBody(), TaskNumber: request.GetTaskNumber(), Urgent: request.GetUrgent(), NoReceipt: request.GetNoReceipt()}
	if request.GetRequestId() != "" {
		if order.Request, err = parseID(request.GetRequestId()); err != nil {
			return nil, err
		}
	}
	v := s.view(ctx)
	sent, missed, err := s.BeiDou.Send(v.Operator, toNumbers(request.GetTerminals()), order)
	if err != nil {
		return nil, err
	}
	return &pb.SendOrderResponse{Messages: view.Each(sent, v.FieldMessage), Missed: view.Missed(missed)}, s.stored(ctx)
}

// queue runs a command that queues one order, and waits until that is stored.
func (s beidouService) queue(ctx context.Context, command func(switching.Operator) (switching.FieldMessage, error)) (*pb.FieldMessage, error) {
	v := s.view(ctx)
	message, err := command(v.Operator)
	if err != nil {
		return nil, err
	}
	return v.FieldMessage(message), s.stored(ctx)
}

func (s beidouService) DeclineFieldMessage(ctx context.Context, request *pb.DeclineFieldMessageRequest) (*pb.DeclineFieldMessageResponse, error) {
	id, err := parseID(request.GetFieldMessageId())
	if err != nil {
		return nil, err
	}
	message, err := s.queue(ctx, func(op switching.Operator) (switching.FieldMessage, error) { return s.BeiDou.Decline(op, id) })
	return &pb.DeclineFieldMessageResponse{Message: message}, err
}

func (s beidouService) SendFile(ctx context.Context, request *pb.SendFileRequest) (*pb.SendFileResponse, error) {
	if request.GetUpgradeNumber() != 0 {
		if err := needRole(s.Accounts.User(loginOf(ctx).User), accounts.Supervisor); err != nil {
			return nil, err
		}
	}
	message, err := s.queue(ctx, func(op switching.Operator) (switching.FieldMessage, error) {
		return s.BeiDou.SendFile(op, switching.Number(request.GetTerminal()), request.GetFile(), request.GetUpgradeNumber())
	})
	return &pb.SendFileResponse{Message: message}, err
}

func (s beidouService) ChallengeIdentity(ctx context.Context, request *pb.ChallengeIdentityRequest) (*pb.ChallengeIdentityResponse, error) {
	message, err := s.queue(ctx, func(op switching.Operator) (switching.FieldMessage, error) {
		return s.BeiDou.Challenge(op, switching.Number(request.GetTerminal()), request.GetPassword(), request.GetExpectedPassword())
	})
	return &pb.ChallengeIdentityResponse{Message: message}, err
}

func (s beidouService) DestroyKeys(ctx context.Context, request *pb.DestroyKeysRequest) (*pb.DestroyKeysResponse, error) {
	login := loginOf(ctx)
	if user := s.Accounts.User(login.User); user == nil || !user.DestroyKeys || login.IsToken() {
		return nil, refusal(codes.PermissionDenied, string(switching.NoRight), "this needs the right to destroy keys, and a person's login; ask an administrator")
	}
	if err := s.Accounts.Reauthenticate(ctx, login, request.GetPassword(), sourceOf(ctx)); err != nil {
		return nil, err
	}
	// Unlike other commands, it must not go ahead unrecorded.
	if !s.audit(ctx, pb.BeidouService_DestroyKeys_FullMethodName, request, "the password is right") {
		return nil, errNotAudited
	}
	message, err := s.queue(ctx, func(op switching.Operator) (switching.FieldMessage, error) {
		return s.BeiDou.DestroyKeys(op, switching.Number(request.GetTerminal()), request.GetManagement())
	})
	return &pb.DestroyKeysResponse{Message: message}, err
}

func (s beidouService) GetFile(ctx context.Context, request *pb.GetFileRequest) (*pb.GetFileResponse, error) {
	id, err := parseID(request.GetFieldMessageId())
	if err != nil {
		return nil, err
	}
	_ = s.stored(ctx) // a file that has just come may be a moment behind its event
	found, err := journal.UpTo[switching.FieldMessage](ctx, s.Journal, id, 1)
	if len(found) == 0 || found[0].ID != id || s.view(ctx).Filter(found[0]) == nil {
		return nil, cmp.Or(err, refusal(codes.NotFound, string(switching.NotFound), "there is no report "+id.String()))
	}
	file, err := s.BeiDou.File(ctx, found[0])
	return &pb.GetFileResponse{FileName: found[0].FileName, File: file}, err
}

func (s beidouService) CancelSendQueueEntry(ctx context.Context, request *pb.CancelSendQueueEntryRequest) (*pb.CancelSendQueueEntryResponse, error) {
	line, err := parseLine(request.GetLine())
	id, idErr := strconv.ParseUint(request.GetId(), 10, 64)
	if err != nil || idErr != nil {
		return nil, cmp.Or(err, invalid("%.40q is not the id of an entry in the queue", request.GetId()))
	}
	if err := s.BeiDou.Cancel(s.operator(ctx), line, id); err != nil {
		return nil, err
	}
	return &pb.CancelSendQueueEntryResponse{}, s.stored(ctx)
}

func (s beidouService) ListSendQueue(ctx context.Context, _ *pb.ListSendQueueRequest) (*pb.ListSendQueueResponse, error) {
	v, response := s.view(ctx), &pb.ListSendQueueResponse{}
	transmitters, queue := s.BeiDou.Queue()
	for _, t := range transmitters {
		if v.SeesLine(t.Line) {
			response.Transmitters = append(response.Transmitters, &pb.Transmitter{
				Line: uint32(t.Line), Address: t.Address, Up: t.Up, Detail: strings.ToValidUTF8(t.Detail, "\uFFFD"), Card: t.Card, Interval: durationpb.New(t.Interval),
				Level: uint32(t.Level), Beams: uint32(t.Beams), Signal: uint32(t.Signal),
			})
		}
	}
	for _, q := range queue {
		if !v.OnLine(switching.Hear, q.Line) {
			q.Text = ""
		}
		if v.SeesLine(q.Line) {
			response.Queue = append(response.Queue, &pb.SendQueueEntry{
				Line: uint32(q.Line), Id: strconv.FormatUint(q.ID, 10), Card: q.Card, Terminal: uint32(q.Terminal), TerminalName: v.Book.Name(q.Terminal),
				Kind: q.Kind, Text: q.Text, FieldMessageId: view.ID(q.FieldMessage), MessageId: view.ID(q.Message), Urgent: q.Urgent, Attempts: uint32(q.Attempts),
				Parts: uint32(q.Parts), PartsDone: uint32(q.PartsDone), ExpectedTime: view.Time(q.Expected), ExpireTime: view.Time(q.Expires),
			})
		}
	}
	return response, nil
}
