package accept

import (
	"context"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

// script is a tester who knows only what the prompts say, and works simulated radios by them.
type script struct {
	t      *testing.T
	site   *site
	ctx    context.Context
	cancel context.CancelFunc // is Ctrl-C
	typed  chan string
	// overrule may answer a prompt in place of the usual answer.
	overrule func(prompt string) (answer string, overruled bool)

	prompts []string
	bursts  int
	tones   map[uint32]float64
	keys    map[uint32]func()
}

func newScript(t *testing.T) *script {
	t.Helper()
	s := &script{t: t, site: &site{}, typed: make(chan string, 1), tones: map[uint32]float64{}, keys: map[uint32]func(){}}
	s.ctx, s.cancel = context.WithCancel(t.Context())
	t.Cleanup(s.site.close)
	if err := attempt(func() { s.site.start(t.Context(), newBlueprint(), testenv.Patience, zap.NewNop()) }); err != nil {
		t.Fatal(err)
	}
	return s
}

// answering has the tester give an answer to the prompts that hold some words.
func (s *script) answering(answers map[string]string) {
	s.overrule = func(prompt string) (string, bool) {
		for words, answer := range answers {
			if strings.Contains(prompt, words) {
				return answer, true
			}
		}
		return "", false
	}
}

func (s *script) live(clauses ...string) Live {
	return Live{Login: s.site.login, Plan: simulatedPlan, Clauses: clauses, Answers: s, Prompts: s}
}

func (s *script) run(clauses ...string) Report {
	s.t.Helper()
	report, err := s.live(clauses...).Run(s.ctx)
	if err != nil {
		s.t.Fatal(err)
	}
	return report
}

func (s *script) api() *client.Client {
	s.t.Helper()
	login := s.site.login
	login.Desk = simulatedPlan.Desk
	api, err := client.Dial(s.t.Context(), login)
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(api.Close)
	return api
}

func (s *script) asked(words string) int {
	return len(slices.DeleteFunc(slices.Clone(s.prompts), func(prompt string) bool { return !strings.Contains(prompt, words) }))
}

const endOfInput = "\x04"

func (s *script) Read(buffer []byte) (int, error) {
	select {
	case answer := <-s.typed:
		if answer != endOfInput {
			return copy(buffer, answer+"\n"), nil
		}
	case <-s.t.Context().Done():
	}
	return 0, io.EOF
}

func (s *script) Write(text []byte) (int, error) {
	prompt := strings.TrimSpace(string(text))
	s.prompts = append(s.prompts, prompt)
	if strings.HasPrefix(prompt, "Stop talking") {
		radio := numbersIn(prompt)[0]
		s.keys[radio]()
		delete(s.keys, radio)
	}
	if !strings.HasSuffix(string(text), "] ") {
		return len(text), nil
	}
	answer, overruled := "", false
	if s.overrule != nil {
		answer, overruled = s.overrule(prompt)
	}
	if !overruled {
		answer = s.obey(prompt)
	}
	if s.ctx.Err() == nil {
		s.typed <- answer
	}
	return len(text), nil
}

var (
	digits = regexp.MustCompile(`\d+`)
	quoted = regexp.MustCompile(`"[^"]*"`)
)

func numbersIn(prompt string) (numbers []uint32) {
	for _, word := range digits.FindAllString(quoted.ReplaceAllString(prompt, ""), -1) {
		n, _ := strconv.Atoi(word)
		numbers = append(numbers, uint32(n))
	}
	return numbers
}

func (s *script) obey(prompt string) string {
	radios, n, text := s.site.radios, numbersIn(prompt), strings.Trim(quoted.FindString(prompt), `"`)
	says := func(words string) bool { return strings.Contains(prompt, words) }
	var err error
	switch {
	case says("Your verdict") && says("pass"):
		return "pass"
	case says("Your verdict"):
		return "fail"
	case says("Run this test?"), says("Go ahead?"), says("Answer at"):
	case says("Take radio"):
		err = radios.carry(s.ctx, n[0], n[1])
	case says("Select group"):
		err = radios.selectGroup(s.ctx, n[0], n[1:])
	case says("let it ring"):
		err = radios.dial(s.ctx, n[0], n[1], says("half duplex"))
	case says("Hang up"):
		err = radios.hangUp(s.ctx, n)
	case says("Listen at"):
		s.bursts++
		s.tones[simulatedPlan.Desk], s.tones[simulatedPlan.SecondDesk] = toneOf(s.bursts), toneOf(s.bursts)
	case says("keep counting"):
		s.bursts++
		s.tones[n[0]] = toneOf(s.bursts)
		s.keys[n[0]], err = radios.talk(s.ctx, burst{n[0], append(n, 0)[1], s.tones[n[0]], says("emergency")})
	case says("heard at"):
		var talking []uint32
		for radio := range s.keys {
			talking = append(talking, radio)
		}
		err = radios.checkHeard(s.ctx, burst{talker: n[0], hz: s.tones[n[0]]}, n[1:], talking)
	case says("leaves its file"):
		err = radios.fileRecording(s.ctx, n[0], n[1])
	case says("may not talk"):
		err = radios.checkSilenced(s.ctx, n[0])
	case says("send the text"):
		err = radios.sendText(s.ctx, n[0], n[1], text)
	case says("send status"):
		err = radios.sendStatus(s.ctx, n[0], n[2], uint16(n[1]))
	case says("Did status"):
		err = radios.checkStatus(s.ctx, n[1], n[2], uint16(n[0]))
	case says("arrive at"):
		err = radios.checkText(s.ctx, n[0], text, n[1:])
	case says("next station"):
		err = radios.advanceTrain(s.ctx, n[1], n[0])
	case says("own display"):
		if train := radios.trains[n[0]]; text != train.ServiceNumber || n[2] != uint32(train.Station) {
			err = fmt.Errorf("it shows %+v", train)
		}
	case says("set-up time"):
		if _, err = radios.timeSetUp(s.ctx, n[0], n[1], n[2]); err == nil {
			return "420 ms"
		}
	default:
		s.t.Errorf("the tester does not understand %q", prompt)
	}
	if err != nil {
		return "no " + err.Error()
	}
	return "yes"
}
