package platform

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/crossline-dispatch/crossline/internal/beidou/sentence"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

// Whatever terminals and teams do, a card keeps its interval, a number means one frame, a message
// leaves under one number, and every item comes to an end.
func TestInvariantsUnderAnyEvents(t *testing.T) {
	rapid.Check(t, func(draw *rapid.T) {
		r := newRig(t, Settings{Tries: 3}, 2, 1)
		upTo := func(n int) int { return rapid.IntRange(0, n).Draw(draw, "choice") }
		var lastSent [2]time.Time
		frameOf, numberOf := map[[2]int]string{}, map[string][2]int{}
		left := func(s sent) {
			number, frame, words := [2]int{s.terminal, int(s.Number)}, fmt.Sprint(s.to, string(wire.JSON(s.Message))), wire.TextOf(s.Message)
			if earlier, used := frameOf[number]; used && earlier != frame {
				draw.Fatalf("number %v is both %s and %s", number, earlier, frame)
			}
			if earlier, used := numberOf[words]; used && words != "" && earlier != number {
				draw.Fatalf("%s left as %v and as %v", words, earlier, number)
			}
			if r.now.Sub(lastSent[s.terminal]) < time.Minute {
				draw.Fatalf("terminal %d broke the interval", s.terminal)
			}
			frameOf[number], numberOf[words], lastSent[s.terminal] = frame, number, r.now
		}
		for i := range 80 {
			team := uint32(teamA + upTo(1))
			switch upTo(9) {
			case 0, 1:
				r.queue(Request{Card: team, Message: text(fmt.Sprint(i)), WantsReceipt: upTo(1) == 0, Urgency: Urgency(upTo(2))})
			case 2:
				r.hear(team, upTo(9), true, text("report"))
				r.take(nil)
			case 3:
				r.hear(team, i, false, &wire.ResendRequest{Numbers: []uint16{uint16(upTo(9))}})
			case 4:
				r.hear(team, i, false, receiptFor(sent{Frame: wire.Frame{Number: uint16(upTo(9))}}, wire.Outcome(upTo(4)), ""))
			case 5:
				r.restart()
			case 6:
				terminal := r.terminals[upTo(1)]
				r.closed(terminal, errors.New("unplugged"))
				r.opened(terminal)
				r.insertCards()
			}
			for _, s := range r.after(time.Duration(upTo(70)) * time.Second) {
				switch fate := upTo(9); {
				case fate > int(sentence.NoPermission):
					left(s) // and the answer is lost
				case fate == 0:
					left(s)
					fallthrough
				default:
					r.answer(s, sentence.Reason(fate), 0)
				}
			}
		}
		r.after(3 * time.Hour)
		for _, it := range r.items {
			if !it.Final {
				draw.Fatalf("%+v has not ended", it.Item)
			}
		}
	})
}
