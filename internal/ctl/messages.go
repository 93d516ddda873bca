package ctl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) messages() *cobra.Command {
	noun := historyCommand(c, "messages", "List short data messages, newest first", func(s *session, size uint32, token string) ([]*pb.Message, string, error) {
		page, err := s.ListMessages(s.ctx, &pb.ListMessagesRequest{PageSize: size, PageToken: token})
		return page.GetMessages(), page.GetNextPageToken(), err
	}, func(s *session, messages []*pb.Message) error {
		return table(s.printer, "ID TIME FROM TO STATE TEXT", messages, func(m *pb.Message) []any {
			return []any{m.GetId(), m.GetCreateTime(), who(m.GetFrom(), m.GetFromName()), who(m.GetTo(), m.GetToName()), m.GetState(), contentOf(m)}
		})
	})
	read := c.deskCommand("read ID", "Tell the sender that a message to the desk has been read", cobra.ExactArgs(1), func(s *session) error {
		_, err := s.MarkRead(s.ctx, &pb.MarkReadRequest{MessageId: s.args[0]})
		return err
	})
	send := c.sender("send TARGETS TEXT", "Send a text", cobra.ExactArgs(2), func(request *pb.SendMessageRequest, args []string) error {
		request.Content = &pb.SendMessageRequest_Text{Text: args[0]}
		return nil
	})
	status := c.sender("status TARGETS CODE", "Send a status", cobra.ExactArgs(2), func(request *pb.SendMessageRequest, args []string) error {
		code, err := number("the status", args[0])
		request.Content = &pb.SendMessageRequest_Status{Status: code}
		return err
	})
	template := c.sender("template TARGETS NAME [BLANK=VALUE...]", "Send one of the site's templates", cobra.MinimumNArgs(2),
		func(request *pb.SendMessageRequest, args []string) error {
			request.Content, request.Values = &pb.SendMessageRequest_Template{Template: args[0]}, map[string]string{}
			for _, pair := range args[1:] {
				blank, value, _ := strings.Cut(pair, "=")
				request.Values[blank] = value
			}
			return nil
		})
	return withVerbs(noun, send, status, template, read, c.presets())
}

func (c *ctl) presets() *cobra.Command {
	return c.command("presets", "List the site's templates and status codes", cobra.NoArgs, func(s *session) error {
		list, err := s.ListPresets(s.ctx, &pb.ListPresetsRequest{})
		if err != nil {
			return err
		}
		return cmp.Or(
			table(s.printer, "TEMPLATE TEXT", list.GetTemplates(), func(t *pb.Template) []any { return []any{t.GetName(), t.GetText()} }),
			table(s.printer, "STATUS EMERGENCY MEANING", list.GetStatuses(), func(m *pb.StatusMeaning) []any {
				return []any{int(m.GetCode()), m.GetEmergency(), m.GetMeaning()}
			}))
	})
}

// sender makes a verb whose first argument is the targets, and whose others fill in the content.
func (c *ctl) sender(use, short string, args cobra.PositionalArgs, fill func(*pb.SendMessageRequest, []string) error) *cobra.Command {
	var wait time.Duration
	verb := c.deskCommand(use, short, args, func(s *session) error {
		targets, err := parseTargets(s.args[0])
		request := &pb.SendMessageRequest{Targets: targets}
		if err = cmp.Or(err, fill(request, s.args[1:])); err != nil {
			return err
		}
		sent, err := s.SendMessage(s.ctx, request)
		if err != nil {
			return err
		}
		waiting, cancel := context.WithTimeout(s.ctx, wait)
		defer cancel()
		failure := errors.New("the message was not delivered")
		for _, message := range sent.GetMessages() {
			if message = s.awaitResult(waiting, message); message.GetState() >= pb.DeliveryState_DELIVERY_STATE_HELD {
				failure = nil
			}
			err = cmp.Or(err, s.result(message, "%s", describeMessage(message)))
		}
		return cmp.Or(err, s.missed(sent.GetMissed()), failure)
	})
	verb.Long = short + ". " + targetHelp
	verb.Flags().DurationVar(&wait, "wait", 2*time.Second, "how long to wait for the lines' results")
	return verb
}

func contentOf(m *pb.Message) string {
	if m.Status != nil {
		return fmt.Sprintf("[%d] %s", m.GetStatus(), m.GetText())
	}
	return m.GetText()
}

// awaitResult polls instead of watching, which would attend the desk and take its held messages.
func (s *session) awaitResult(ctx context.Context, message *pb.Message) *pb.Message {
	for onItsWay(message) {
		found, err := s.GetMessage(ctx, &pb.GetMessageRequest{MessageId: message.GetId()})
		if err != nil {
			break
		}
		if message = found.GetMessage(); onItsWay(message) {
			time.Sleep(50 * time.Millisecond)
		}
	}
	return message
}

func onItsWay(message *pb.Message) bool {
	for _, d := range message.GetDeliveries() {
		if d.GetState() == pb.DeliveryState_DELIVERY_STATE_SENT {
			return true
		}
	}
	return false
}

func describeMessage(m *pb.Message) string {
	text := fmt.Sprintf("message %s from %s to %s, %q", m.GetId(), who(m.GetFrom(), m.GetFromName()), who(m.GetTo(), m.GetToName()), contentOf(m))
	for _, d := range m.GetDeliveries() {
		if d.GetLine() != 0 {
			text += fmt.Sprintf("; line %d: %s", d.GetLine(), word(d.GetState()))
		} else {
			text += fmt.Sprintf("; desk %d: %s", d.GetDesk(), word(d.GetState()))
		}
		if d.GetDetail() != "" {
			text += " (" + d.GetDetail() + ")"
		}
	}
	return text
}
