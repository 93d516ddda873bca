package beidou

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/crossline-dispatch/crossline/internal/beidou/platform"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

// An entry's reference, which is stored, is one of these and the core's id.
const (
	textMark  = "m"
	orderMark = "f"
)

// idIn returns zero if the entry has another mark.
func idIn(item platform.Item, mark string) (id switching.ID) {
	if text, marked := strings.CutPrefix(item.Reference, mark); marked {
		id, _ = switching.ParseID(text)
	}
	return id
}

var (
	failures = map[string]string{
		"no_receipt":      "no receipt came, though it may have arrived",
		"terminal_silent": "our terminal never said that it was transmitted",
		"terminal_lost":   "the terminal that began to send it is gone",
		"no_permission":   "our card may not send to that address",
		"unexplained":     "our terminal refused it and gave no reason",
		"too_long":        "it is too long for the cards that are now in our terminals",
		"bad_record":      "its stored copy is damaged",
	}
	verdicts = map[platform.Verdict]string{
		platform.Genuine: "the reply is right", platform.Wrong: "the reply is WRONG", platform.Unanswered: "no reply came",
	}
	outcomes = map[wire.Outcome]string{wire.Accepted: "the team accepts it", wire.Done: "the team has done it"}
)

func outcomeOf(item platform.Item) (switching.DeliveryState, string) {
	doubt := ""
	if item.Tries > 0 {
		doubt = ", though it was transmitted and may have arrived"
	}
	switch item.State {
	case platform.Queued:
		return switching.Held, ""
	case platform.Transmitted:
		if item.Final {
			return switching.Accepted, "transmitted, with no receipt asked for"
		}
		return switching.Sent, ""
	case platform.Delivered:
		return switching.Delivered, cmp.Or(verdicts[item.Verdict], outcomes[item.Outcome])
	case platform.Refused:
		return switching.Failed, "the team refused it: " + item.Cause
	case platform.Superseded:
		return switching.Expired, "a later order replaced it" + doubt
	case platform.Cancelled:
		return switching.Expired, "it was taken out of the queue" + doubt
	case platform.Expired:
		return switching.Expired, "it waited too long" + doubt
	}
	// The core takes a failure as final, but a receipt may yet come for what has been on the air.
	if item.Tries > 0 {
		return switching.Expired, cmp.Or(failures[item.Cause], item.Cause)
	}
	return switching.Failed, cmp.Or(failures[item.Cause], item.Cause)
}

func (l *line) itemChanged(item platform.Item) {
	l.ordering.Lock()
	defer l.ordering.Unlock()
	if id := idIn(item, textMark); id != 0 {
		l.noteText(id, item)
		l.reportText(id)
	} else if id := idIn(item, orderMark); id != 0 {
		state, detail := outcomeOf(item)
		l.link.FieldResult(id, state, detail)
	}
	// A receipt is passed up only as this change, and shows that its team is there.
	confirmed := (item.State == platform.Delivered || item.State == platform.Refused) && item.Verdict != platform.Unanswered
	if number := l.numberOf(item.Card); confirmed && number != 0 {
		l.link.UpdateTerminal(switching.TerminalReport{Number: number, State: switching.RadioOn})
	}
	if verdict := verdicts[item.Verdict]; verdict != "" {
		l.alarmIf(item.Verdict != platform.Genuine, fmt.Sprint("identity_failed:", item.Card), switching.Major,
			fmt.Sprintf("%s was challenged, and %s", l.describe(item.Card), verdict))
	}
}
