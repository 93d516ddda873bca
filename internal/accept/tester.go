package accept

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

const (
	liveTone = 5 * time.Second
	// Speech is so many frames above a level, which a donor radio's noise and clicks are not.
	speechLevel  = -40 // dBFS
	speechFrame  = sound.Rate / 50
	speechFrames = 10
)

var (
	errDeclined   = errors.New("the tester declined")
	errEndOfInput = errors.New("the tester's input has ended")
)

// tester is the field of a live site: a person who is told what to do, and asked what happened.
type tester struct {
	prompts io.Writer
	answers chan string
	done    chan struct{}
}

func newTester(answers io.Reader, prompts io.Writer) *tester {
	p := &tester{prompts, make(chan string), make(chan struct{})}
	go func() {
		defer close(p.answers)
		for lines := bufio.NewScanner(answers); lines.Scan(); {
			select {
			case p.answers <- strings.TrimSpace(lines.Text()):
			case <-p.done:
				return
			}
		}
	}()
	return p
}

func (p *tester) close() { close(p.done) }

func (p *tester) tell(format string, args ...any) { fmt.Fprintf(p.prompts, format+"\n", args...) }

func (p *tester) ask(ctx context.Context, question, hint string) (string, error) {
	fmt.Fprintf(p.prompts, "  %s [%s] ", question, hint)
	select {
	case answer, more := <-p.answers:
		if !more {
			return "", errEndOfInput
		}
		return answer, nil
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

// choose asks until the answer begins with a choice or its first letter. The rest is a note.
// There is no default, so that a stray Enter consents to nothing.
func (p *tester) choose(ctx context.Context, question string, choices ...string) (choice, note string, err error) {
	for {
		answer, err := p.ask(ctx, question, strings.Join(choices, "/"))
		if err != nil {
			return "", "", err
		}
		first, note, _ := strings.Cut(answer, " ")
		i := slices.IndexFunc(choices, func(choice string) bool {
			return strings.EqualFold(first, choice) || strings.EqualFold(first, choice[:1])
		})
		if i >= 0 {
			return choices[i], strings.TrimSpace(note), nil
		}
	}
}

func (p *tester) instruct(ctx context.Context, format string, args ...any) error {
	_, err := p.ask(ctx, fmt.Sprintf(format, args...), "Enter")
	return err
}

func (p *tester) confirm(ctx context.Context, format string, args ...any) error {
	question := fmt.Sprintf(format, args...)
	choice, note, err := p.choose(ctx, question, "yes", "no")
	if choice == "no" {
		return errors.New(strings.TrimSpace(fmt.Sprintf("the tester was asked: %s No. %s", question, note)))
	}
	return err
}

func (p *tester) consent(ctx context.Context, action string) error {
	choice, _, err := p.choose(ctx, "CAUTION: this will "+action+". Go ahead?", "yes", "no")
	if choice == "no" {
		return fmt.Errorf("%w to %s", errDeclined, action)
	}
	return err
}

func (p *tester) carry(ctx context.Context, radio, line uint32) error {
	return p.instruct(ctx, "Take radio %d into the coverage of line %d, and let it register.", radio, line)
}

func (p *tester) selectGroup(ctx context.Context, group uint32, radios []uint32) error {
	return p.instruct(ctx, "Select group %d on %s.", group, list("radio", radios))
}

func (p *tester) dial(ctx context.Context, from, to uint32, halfDuplex bool) error {
	return p.instruct(ctx, "At radio %d, call %d in %s, and let it ring.", from, to, duplex(halfDuplex))
}

func (p *tester) answer(ctx context.Context, radios []uint32) error {
	return p.instruct(ctx, "Answer at %s, unless the call has connected by itself.", list("radio", radios))
}

func (p *tester) hangUp(ctx context.Context, radios []uint32) error {
	return p.instruct(ctx, "Hang up at %s.", list("radio", radios))
}

func (p *tester) talk(ctx context.Context, b burst) (stop func(), err error) {
	where := "its call"
	if b.emergency {
		where = fmt.Sprint("an emergency call to group ", b.group)
	} else if b.group != 0 {
		where = fmt.Sprint("group ", b.group)
	}
	stop = func() { p.tell("  Stop talking at radio %d, and let go of its key.", b.talker) }
	return stop, p.instruct(ctx, "At radio %d, talk in %s, and keep counting aloud until told to stop.", b.talker, where)
}

func (p *tester) expectTone(ctx context.Context, listeners []uint32) (time.Duration, error) {
	return liveTone, p.instruct(ctx, "Listen at %s. The desk will send a tone for %v.", list("radio", listeners), liveTone)
}

func (p *tester) fileRecording(ctx context.Context, line, group uint32) error {
	return p.instruct(ctx, "See that the recorder of line %d leaves its file of that call in group %d, and wait out the folder's poll and settle times.", line, group)
}

func (p *tester) sendText(ctx context.Context, from, to uint32, text string) error {
	return p.instruct(ctx, "At radio %d, send the text %q to %d.", from, text, to)
}

func (p *tester) sendStatus(ctx context.Context, from, to uint32, code uint16) error {
	return p.instruct(ctx, "At radio %d, send status %d to %d.", from, code, to)
}

func (p *tester) advanceTrain(ctx context.Context, line, unit uint32) error {
	return p.instruct(ctx, "Wait until unit %d of line %d has reached its next station.", unit, line)
}

func (p *tester) checkHeard(ctx context.Context, b burst, listeners, _ []uint32) error {
	if len(listeners) == 0 {
		return p.confirm(ctx, "Was %d heard at no other test radio?", b.talker)
	}
	return p.confirm(ctx, "Was %d heard at %s, and at no other test radio?", b.talker, list("radio", listeners))
}

func (p *tester) checkSilenced(ctx context.Context, radio uint32) error {
	return p.confirm(ctx, "Does radio %d show that it may not talk, although its key is held?", radio)
}

func (p *tester) checkText(ctx context.Context, from uint32, text string, readers []uint32) error {
	return p.confirm(ctx, "Did %q from %d arrive at %s, and at no other test radio?", text, from, list("radio", readers))
}

func (p *tester) checkStatus(ctx context.Context, from, to uint32, code uint16) error {
	return p.confirm(ctx, "Did status %d from %d arrive at radio %d?", code, from, to)
}

func (p *tester) checkTrain(ctx context.Context, shown *pb.Train) error {
	return p.confirm(ctx, "The server says that %s. Does the line's own display agree?", describe(shown))
}

func (*tester) holds(audio []int16, _ burst) bool {
	loud := 0
	for frame := range slices.Chunk(audio, speechFrame) {
		if sound.Level(frame) >= speechLevel {
			loud++
		}
	}
	return loud >= speechFrames
}

// timeSetUp asks for the time, since the standard takes it from the air interface, which the server cannot see.
func (p *tester) timeSetUp(ctx context.Context, from, to, listener uint32) (time.Duration, error) {
	question := fmt.Sprintf("Capture the air interface. At radio %d, call %d until it reaches radio %d, and end the call. What was the set-up time?", from, to, listener)
	for {
		answer, err := p.ask(ctx, question, "ms, or no if it failed")
		if err != nil {
			return 0, err
		}
		if strings.EqualFold(answer, "no") || strings.EqualFold(answer, "n") {
			return 0, fmt.Errorf("the tester has no time for the call from %d to %d", from, to)
		}
		if ms, err := strconv.ParseFloat(strings.TrimSpace(strings.TrimSuffix(answer, "ms")), 64); err == nil && ms > 0 && ms < 1e6 {
			return time.Duration(ms * float64(time.Millisecond)), nil
		}
	}
}
