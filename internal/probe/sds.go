package probe

import (
	"bytes"
	"context"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

var textChecks = []check{checkTextASCII, checkTextChinese, checkTextLongest, checkReply, checkResult}

// A text cannot be taken back, so each says that it is a test.
var testTexts = []struct {
	check check
	text  string
}{
	{checkTextASCII, "Crossline test, please ignore"},
	{checkTextChinese, "接口测试，请忽略"},
	{checkTextLongest, strings.Repeat("Test 测试 ", 13) + "End 结束.."},
}

func (p *probe) testTexts(ctx context.Context) {
	if p.options.Radio == 0 {
		return
	}
	for _, test := range testTexts {
		if p.await(ctx, p.options.AnswerWait, func() bool { return !p.textsPaused }) == timedOut {
			p.skip("the line asked for no more texts, with result 128", test.check)
			continue
		}
		if !p.haveSession(ctx) {
			return
		}
		p.say("Sending radio %d the text %q.", p.options.Radio, test.text)
		text, _ := wire.NewText(test.text) // GBK has all of these characters
		sent := wire.SDS{Destination: p.options.Radio, Source: p.options.Desk, Text: text}
		q, result := p.ask(ctx, wire.SDSRequest{SDS: sent}, kindReply, func(m wire.Message) bool { return m.(wire.SDSReply).SDS == sent })
		p.pastTexts = append(p.pastTexts, sent)
		if reply, ok := p.answered(test.check, q, result).(wire.SDSReply); ok {
			p.pass(test.check, "a matching reply, with result %d (%v)", reply.Result, reply.Result)
			if wire.SDSOverload <= reply.Result && reply.Result <= wire.SDSMemoryFull {
				p.note(test.check, "the reply is in order, but the text did not reach the radio")
			}
		}
	}
	p.skip("no reply could be read", checkReply, checkResult)
}

func (p *probe) onReply(f frame, reply wire.SDSReply) {
	p.pass(checkReply, "such a reply")
	listed := !strings.HasPrefix(reply.Result.String(), "unknown code")
	p.judge(checkResult, listed, f.bytes, "result %d (%v)", reply.Result, reply.Result)
	if reply.Result == wire.SDSStopSending || reply.Result == wire.SDSStartSending {
		p.textsPaused = reply.Result == wire.SDSStopSending
	}
}

func (p *probe) onNotice(f frame, notice wire.SDSNotice) {
	p.pass(checkNotice, "from %d to %d: %q", notice.Source, notice.Destination, notice.Text)
	p.note(checkNotice, "the %d-byte form", len(f.body()))

	const textOffset, textFieldSize = 10, 150
	text := notice.Text.Bytes()
	content := bytes.TrimRight(text, "\x00")
	counted := len(text) - len(content)
	p.judge(checkNoticePadding, counted <= 1, f.bytes, "a length of %d for %d bytes of text", len(text), len(content))
	if counted == 1 {
		p.note(checkNoticePadding, "the length counts a terminating NUL")
	}
	if filler := f.body()[textOffset:][len(text):textFieldSize]; len(bytes.Trim(filler, "\x00")) == 0 {
		p.note(checkNoticePadding, "padded with NULs")
	} else {
		p.note(checkNoticePadding, "padded with other bytes, which the LIS ignores; check that the text is whole")
	}

	switch read := notice.Text.String(); {
	case utf8.Valid(content) && bytes.ContainsFunc(content, func(r rune) bool { return unicode.Is(unicode.Han, r) }):
		p.fail(checkNoticeCoding, f.bytes, "UTF-8: %q", content)
	case strings.ContainsRune(read, utf8.RuneError):
		p.fail(checkNoticeCoding, f.bytes, "bytes that are not GB 18030: %q", read)
	case read != string(content): // ASCII would show nothing
		p.pass(checkNoticeCoding, "%q", read)
	}

	p.session.receiptSent = true
	p.send(wire.SDSReceipt{SDS: notice.SDS, Result: wire.ReceiptReceived})
}
