package ctl

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) messages() *cobra.Command {
	var limit uint32
	noun := c.command("messages", "List short data messages, newest first", cobra.NoArgs, func(s *session) error {
		var messages []*pb.Message
		for request := (&pb.ListMessagesRequest{}); uint32(len(messages)) < limit; {
			request.PageSize = limit - uint32(len(messages))
			page, err := s.ListMessages(s.ctx, request)
			if err != nil {
				return err
			}
			messages = append(messages, page.GetMessages()...)
			if request.PageToken = page.GetNextPageToken(); request.PageToken == "" {
				break
			}
		}
		return table(s.printer, "ID TIME FROM TO STATE TEXT", messages, func(m *pb.Message) []any {
			return []any{m.GetId(), m.GetCreateTime(), who(m.GetFrom(), m.GetFromName()), who(m.GetTo(), m.GetToName()), m.GetState(), m.GetText()}
		})
	})
	noun.Flags().Uint32Var(&limit, "limit", 100, "how many to list")
	read := c.deskCommand("read ID", "Tell the sender that a message to the desk has been read", cobra.ExactArgs(1), func(s *session) error {
		_, err := s.MarkRead(s.ctx, &pb.MarkReadRequest{MessageId: s.args[0]})
		return err
	})
	return withVerbs(noun, c.sendMessage(), read)
}

func (c *ctl) sendMessage() *cobra.Command {
	var wait time.Duration
	verb := c.deskCommand("send NUMBER TEXT", "Send a message to a radio, group or desk", cobra.ExactArgs(2), func(s *session) error {
		to, err := number("the recipient", s.args[0])
		if err != nil {
			return err
		}
		sent, err := s.SendMessage(s.ctx, &pb.SendMessageRequest{To: to, Text: s.args[1]})
		if err != nil {
			return err
		}
		message := s.awaitResult(sent.GetMessage(), wait)
		if err := s.result(message, "%s", describeMessage(message)); err != nil {
			return err
		}
		if message.GetState() < pb.DeliveryState_DELIVERY_STATE_HELD {
			return errors.New("the message was not delivered")
		}
		return nil
	})
	verb.Flags().DurationVar(&wait, "wait", 2*time.Second, "how long to wait for the lines' results")
	return verb
}

// awaitResult polls instead of watching, which would attend the desk and take its held messages.
func (s *session) awaitResult(message *pb.Message, limit time.Duration) *pb.Message {
	ctx, cancel := context.WithTimeout(s.ctx, limit)
	defer cancel()
	for onItsWay(message) {
		time.Sleep(50 * time.Millisecond)
		found, err := s.GetMessage(ctx, &pb.GetMessageRequest{MessageId: message.GetId()})
		if err != nil {
			break
		}
		message = found.GetMessage()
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
	text := fmt.Sprintf("message %s from %s to %s, %q", m.GetId(), who(m.GetFrom(), m.GetFromName()), who(m.GetTo(), m.GetToName()), m.GetText())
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
