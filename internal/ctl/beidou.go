package ctl

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) beidou() *cobra.Command {
	var filter pb.ListFieldMessagesRequest
	noun := historyCommand(c, "beidou", "List orders to BeiDou teams and their reports, newest first", func(s *session, size uint32, token string) ([]*pb.FieldMessage, string, error) {
		filter.PageSize, filter.PageToken = size, token
		page, err := s.ListFieldMessages(s.ctx, &filter)
		return page.GetMessages(), page.GetNextPageToken(), err
	}, func(s *session, list []*pb.FieldMessage) error {
		return table(s.printer, "ID TIME TEAM KIND TASK STATE TEXT", list, func(m *pb.FieldMessage) []any {
			return []any{m.GetId(), m.GetCreateTime(), teamOf(m), m.GetKind(), m.GetTaskNumber(), fieldState(m), cmp.Or(m.GetText(), m.GetFileName(), showPlace(m.GetPlace()))}
		})
	})
	noun.Flags().Uint32Var(&filter.Terminal, "team", 0, "only this terminal's")
	noun.Flags().StringVar(&filter.TaskNumber, "task", "", "only this task's")
	noun.Flags().StringVar(&filter.Kind, "kind", "", "only this kind")

	var order pb.SendOrderRequest
	send := c.command("send TEAMS KIND [JSON]", "Send any order; `kinds` lists them with their values", cobra.RangeArgs(2, 3), func(s *session) error {
		order.Kind, order.Body = s.args[1], strings.Join(s.args[2:], "")
		return s.sendOrder(&order)
	})
	send.Flags().StringVar(&order.TaskNumber, "task", "", "the task's number (default: each team's present one)")
	send.Flags().StringVar(&order.RequestId, "answer", "", "the id of the request that it answers")
	send.Flags().BoolVar(&order.Urgent, "urgent", false, "send it ahead of ordinary orders")
	send.Flags().BoolVar(&order.NoReceipt, "no-receipt", false, "transmit it once, and ask for no receipt")

	decline := c.command("decline ID", "Tell a team that its request will not be answered", cobra.ExactArgs(1), func(s *session) error {
		return s.queued(s.DeclineFieldMessage(s.ctx, &pb.DeclineFieldMessageRequest{FieldMessageId: s.args[0]}))
	})
	kinds := c.command("kinds", "List the orders that `send` takes", cobra.NoArgs, func(s *session) error {
		list, err := s.ListKinds(s.ctx, &pb.ListKindsRequest{})
		if err != nil {
			return err
		}
		sendable := slices.DeleteFunc(list.GetKinds(), func(k *pb.FieldMessageKind) bool { return !k.GetSendable() })
		return table(s.printer, "KIND NAME VALUES", sendable, func(k *pb.FieldMessageKind) []any { return []any{k.GetName(), k.GetChinese(), k.GetBlankBody()} })
	})
	return withVerbs(noun, slices.Concat([]*cobra.Command{send, decline, kinds}, c.queueVerbs(), c.fileVerbs(), c.securityVerbs())...)
}

func (c *ctl) queueVerbs() []*cobra.Command {
	listing := func(use, short string, show func(*session, *pb.ListSendQueueResponse) error) *cobra.Command {
		return c.command(use, short, cobra.NoArgs, func(s *session) error {
			list, err := s.ListSendQueue(s.ctx, &pb.ListSendQueueRequest{})
			if err != nil {
				return err
			}
			return show(s, list)
		})
	}
	return []*cobra.Command{
		listing("queue", "List what waits to be sent, and when it is expected to go", func(s *session, list *pb.ListSendQueueResponse) error {
			return table(s.printer, "LINE ID EXPECTED CARD KIND URGENT PARTS TRIES TEXT", list.GetQueue(), func(q *pb.SendQueueEntry) []any {
				parts := fmt.Sprint(q.GetPartsDone(), "/", max(q.GetParts(), 1))
				return []any{q.GetLine(), q.GetId(), q.GetExpectedTime(), q.GetCard(), q.GetKind(), q.GetUrgent(), parts, q.GetAttempts(), q.GetText()}
			})
		}),
		listing("transmitters", "List the site's own terminals, with their signal", func(s *session, list *pb.ListSendQueueResponse) error {
			return table(s.printer, "LINE ADDRESS UP CARD INTERVAL LEVEL SIGNAL DETAIL", list.GetTransmitters(), func(t *pb.Transmitter) []any {
				return []any{t.GetLine(), t.GetAddress(), t.GetUp(), t.GetCard(), t.GetInterval().AsDuration(), t.GetLevel(), t.GetSignal(), t.GetDetail()}
			})
		}),
		c.command("cancel LINE ID", "Take an entry out of the queue", cobra.ExactArgs(2), func(s *session) error {
			line, err := number("the line", s.args[0])
			if err == nil {
				_, err = s.CancelSendQueueEntry(s.ctx, &pb.CancelSendQueueEntryRequest{Line: line, Id: s.args[1]})
			}
			return err
		}),
	}
}

// teamCommand makes a verb whose first argument is one terminal.
func (c *ctl) teamCommand(use, short string, run func(s *session, team uint32) error) *cobra.Command {
	return c.command(use, short, cobra.ExactArgs(strings.Count(use, " ")), func(s *session) error {
		team, err := number("the team", s.args[0])
		if err != nil {
			return err
		}
		return run(s, team)
	})
}

func (c *ctl) fileVerbs() []*cobra.Command {
	var upgrade uint32
	send := c.teamCommand("send-file TEAM FILE", "Send a picture, a sound, a text or the terminal's software", func(s *session, team uint32) error {
		file, err := os.ReadFile(s.args[1])
		if err != nil {
			return err
		}
		return s.queued(s.SendFile(s.ctx, &pb.SendFileRequest{Terminal: team, File: file, UpgradeNumber: upgrade}))
	})
	send.Flags().Uint32Var(&upgrade, "upgrade", 0, "it is the terminal's software, with this file number")
	return []*cobra.Command{send, c.command("save-file ID FILE", "Save the file that came with a report", cobra.ExactArgs(2), func(s *session) error {
		got, err := s.GetFile(s.ctx, &pb.GetFileRequest{FieldMessageId: s.args[0]})
		if err != nil {
			return err
		}
		return os.WriteFile(s.args[1], got.GetFile(), 0o600)
	})}
}

func (c *ctl) securityVerbs() []*cobra.Command {
	challenge := c.teamCommand("challenge TEAM", "Ask a team to prove who it is", func(s *session, team uint32) error {
		word, wordErr := secret("CROSSLINE_CHALLENGE", "Password to send")
		reply, replyErr := secret("CROSSLINE_REPLY", "Agreed reply")
		if err := cmp.Or(wordErr, replyErr); err != nil {
			return err
		}
		return s.queued(s.ChallengeIdentity(s.ctx, &pb.ChallengeIdentityRequest{Terminal: team, Password: word, ExpectedPassword: reply}))
	})
	challenge.Long = challenge.Short + ". The two passwords are asked for, or come from CROSSLINE_CHALLENGE and CROSSLINE_REPLY."
	destroy := c.teamCommand("destroy-keys TEAM", "Have a terminal erase its keys, which cannot be undone", func(s *session, team uint32) error {
		text, err := secret("CROSSLINE_MANAGEMENT", "The terminal's management information, in hex")
		if err != nil {
			return err
		}
		management, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
		if err != nil {
			return errors.New("the management information must be pairs of hex digits")
		}
		password, err := secret("CROSSLINE_PASSWORD", "Your password again")
		if err != nil {
			return err
		}
		return s.queued(s.DestroyKeys(s.ctx, &pb.DestroyKeysRequest{Terminal: team, Management: management, Password: password}))
	})
	destroy.Long = destroy.Short + ". Its management information is asked for, or comes in hex from CROSSLINE_MANAGEMENT."
	return []*cobra.Command{challenge, destroy}
}

// sendOrder takes the teams from the first argument.
func (s *session) sendOrder(request *pb.SendOrderRequest) (err error) {
	if request.Terminals, err = numberList("a team", s.args[:1]); err != nil {
		return err
	}
	sent, err := s.SendOrder(s.ctx, request)
	for _, m := range sent.GetMessages() {
		err = cmp.Or(err, s.result(m, "%s", describeFieldMessage(m)))
	}
	return cmp.Or(err, s.missed(sent.GetMissed()))
}

func (s *session) queued(response interface{ GetMessage() *pb.FieldMessage }, err error) error {
	if err != nil {
		return err
	}
	return s.result(response.GetMessage(), "%s", describeFieldMessage(response.GetMessage()))
}

func teamOf(m *pb.FieldMessage) string {
	if m.GetInbound() {
		return "from " + who(m.GetTerminal(), m.GetTerminalName())
	}
	return "to " + who(m.GetTerminal(), m.GetTerminalName())
}

func fieldState(m *pb.FieldMessage) string {
	state := word(m.GetState())
	switch {
	case m.GetAnswerKind() != "":
		state = "WANTS " + m.GetAnswerKind()
	case m.GetInbound():
		state = "received"
	}
	if m.GetDetail() != "" {
		state += " (" + m.GetDetail() + ")"
	}
	return state
}

func describeFieldMessage(m *pb.FieldMessage) string {
	text := fmt.Sprintf("%s %s %s", m.GetKind(), m.GetId(), teamOf(m))
	if m.GetTaskNumber() != "" {
		text += ", task " + m.GetTaskNumber()
	}
	if m.GetText() != "" {
		text += fmt.Sprintf(", %q", m.GetText())
	}
	return text + ": " + fieldState(m)
}
