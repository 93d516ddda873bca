package sim

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/internal/sound"
)

// Commands lists what Converse takes.
const Commands = `join GROUP          select a group
at LATITUDE LONGITUDE
write NUMBER TEXT   0 stands for the line's deliver_to
emergency [TEXT]
call NUMBER
hangup
talk [FILE.wav]     without a file, two seconds of 1 kHz
save FILE.wav       the last two minutes that it heard
quit`

var (
	outcomeNames = map[talk.Outcome]string{talk.Queued: "queued", talk.Routed: "routed", talk.Stored: "stored", talk.Delivered: "delivered", talk.Read: "read", talk.Failed: "failed"}
	stageNames   = map[talk.Stage]string{talk.Dialling: "dialling", talk.Ringing: "ringing", talk.Incoming: "incoming", talk.Active: "active", talk.Ended: "ended"}
)

// Converse obeys commands and prints what happens, until "quit" or the end of the context. Commands wait
// until the terminal is attached, so that a script can be piped in.
func (t *Terminal) Converse(ctx context.Context, in io.Reader, out io.Writer) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	failures := make(chan error)
	go func() {
		_ = t.wait(ctx, func() bool { return t.machine.View().Revision != 0 }) // on an error nothing more is obeyed
		for lines := bufio.NewScanner(in); ctx.Err() == nil && lines.Scan(); {
			if line := strings.TrimSpace(lines.Text()); line == "quit" {
				stop()
			} else if err := t.obey(ctx, line); err != nil {
				select {
				case failures <- err:
				case <-ctx.Done():
				}
			}
		}
	}()
	for shown := map[string]bool{}; ctx.Err() == nil; {
		select {
		case err := <-failures:
			fmt.Fprintln(out, "error:", err)
		case <-time.After(5 * tickPeriod):
		case <-ctx.Done():
		}
		facts := map[string]bool{}
		for _, fact := range t.facts() {
			if facts[fact] = true; !shown[fact] {
				fmt.Fprintln(out, fact)
			}
		}
		shown = facts
	}
}

func (t *Terminal) facts() []string {
	facts, view := []string{"looking for the gateway"}, t.View()
	if t.Attached() {
		facts = []string{"attached", fmt.Sprint("group ", view.Group)}
	}
	if view.Call != 0 {
		facts = append(facts, strings.TrimSpace(fmt.Sprintf("call with %d: %s %s", view.Peer, stageNames[view.Stage], view.Cause)))
	}
	if view.Floor != talk.Idle && view.Refusal == "" {
		facts = append(facts, fmt.Sprintf("%d is talking", view.Talker))
	}
	for _, text := range t.Texts() {
		facts = append(facts, fmt.Sprintf("text from %d to %d at %s: %q", text.From, text.To, time.UnixMilli(text.Sent).Format("15:04:05.000"), text.Body))
	}
	for _, sent := range t.Sent() {
		facts = append(facts, strings.TrimSpace(fmt.Sprintf("sent %08x: %s %s", uint32(sent.ID), outcomeNames[sent.Outcome], sent.Cause)))
	}
	return facts
}

func (t *Terminal) obey(ctx context.Context, line string) (err error) {
	verb, rest, _ := strings.Cut(line, " ")
	var number uint32
	if slices.Contains([]string{"join", "write", "call"}, verb) {
		if _, err := fmt.Sscanf(rest, "%d", &number); err != nil || number >= 1<<24 {
			return fmt.Errorf("%s needs a network number", verb)
		}
	}
	switch verb {
	case "":
	case "join":
		t.Join(number)
	case "at":
		var latitude, longitude float64
		if _, err := fmt.Sscan(rest, &latitude, &longitude); err != nil || !talk.At(latitude, longitude).Known {
			return errors.New("at needs a latitude and a longitude, in degrees")
		}
		t.Move(latitude, longitude)
	case "write":
		_, text, _ := strings.Cut(strings.TrimSpace(rest), " ")
		_, err = t.Write(number, text)
	case "emergency":
		_, err = t.Emergency(rest)
	case "call":
		t.Dial(number, false)
	case "hangup":
		t.Hangup()
	case "talk":
		return t.talkFile(ctx, rest)
	case "save":
		return t.saveHeard(rest)
	default:
		return fmt.Errorf("%q is not one of these:\n%s", verb, Commands)
	}
	return err
}

func (t *Terminal) talkFile(ctx context.Context, path string) error {
	if path == "" {
		return t.Talk(ctx, sound.Tone(1000, -12, 2*time.Second), false)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	pcm, err := sound.ReadWAV(file)
	if err != nil {
		return err
	}
	return t.Talk(ctx, pcm, false)
}

func (t *Terminal) saveHeard(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(sound.WriteWAV(file, t.Heard()), file.Close())
}
