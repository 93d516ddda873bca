package probe

import (
	"bytes"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

func TestASoundLSSSPassesEverything(t *testing.T) {
	for name, change := range map[string]func(*scripted){
		"as it is":                  func(*scripted) {},
		"as expected":               func(s *scripted) { s.options.Line, s.options.Period = testLine, 5*time.Second },
		"with the shortest period":  func(s *scripted) { s.initPeriod, s.period = 2*time.Second, 2*time.Second },
		"with the longest period":   func(s *scripted) { s.initPeriod, s.period = 10*time.Second, 10*time.Second },
		"counting from the reply":   func(s *scripted) { s.patience = 2 },
		"restarting in place":       func(s *scripted) { s.keepsConnection = true },
		"after a check of the port": func(s *scripted) { go func() { s.listener.dial(12).Close() }() },
		"beside another line": func(s *scripted) {
			s.edits["train_update"] = func(frame []byte) []byte { s.listener.dial(12); return frame }
		},
	} {
		t.Run(name, func(t *testing.T) {
			s, report, err := probeScripted(t, change)
			if err != nil || report.Err() != nil || report.count(Passed) != len(catalogue) {
				t.Fatalf("got %v, %v and\n%s", err, report.Err(), table(t, report))
			}
			if got, want := heardOf[wire.SDSReceipt](s), (wire.SDSReceipt{SDS: testNotice().SDS}); len(got) != 1 || got[0] != want {
				t.Errorf("got the receipts %v", got)
			}
			if texts := heardOf[wire.SDSRequest](s); len(texts) != 3 || len(texts[2].Text.Bytes()) != wire.MaxText {
				t.Errorf("got the texts %v", texts)
			}
			if starts, stops := len(heardOf[wire.MonitorRequest](s)), len(heardOf[wire.MonitorStop](s)); starts != 3 || stops != 2 {
				t.Errorf("got %d stops for %d requests, of which one was refused", stops, starts)
			}
		})
	}
}

// knowsOnlyThePrintedForm grants the 8-byte request, and does something else about the 9-byte one.
func knowsOnlyThePrintedForm(otherwise func(*scripted, wire.MonitorRequest)) func(*scripted) {
	return func(s *scripted) {
		s.hears = func(m wire.Message) bool {
			request, ok := m.(wire.MonitorRequest)
			if ok && request.NoSubtype {
				s.grant(request)
			} else if ok {
				otherwise(s, request)
			}
			return !ok
		}
	}
}

func misread(s *scripted, m wire.MonitorRequest) {
	s.grant(wire.MonitorRequest{Monitor: 1<<24 | m.Monitor>>8, Monitored: m.Monitor<<24 | m.Monitored>>8})
}

func TestAcceptedFormsPassWithANote(t *testing.T) {
	for _, form := range []struct {
		check  check
		note   string
		change func(*scripted)
	}{
		{checkNotice, "the 160-byte form", func(*scripted) {}},
		{checkNotice, "the 161-byte form", lengthen("sds_notice", 3)},
		{checkNoticePadding, "padded with other bytes", overwrite("sds_notice", 159, 0xCC)},
		{checkNoticePadding, "counts a terminating NUL", overwrite("sds_notice", 9, 9)},
		{checkTrainPadding, "padded with spaces", overwrite("train_update", 8, []byte("     ")...)},
		{checkTrainPadding, "padded in front", overwrite("train_update", 3, 0)},
		{checkRadioUpdate, "sent as ffffffff", overwrite("radio_update", 8, 0xFF, 0xFF, 0xFF, 0xFF)},
		{checkRadioUpdate, "sent as 00ffffff", overwrite("radio_update", 8, 0, 0xFF, 0xFF, 0xFF)},
		{checkRegroup, "the group is sent as 0", overwrite("regroup_confirm", 5, 0, 0, 0, 0)},
		{checkRegroup, "does not report success", overwrite("regroup_confirm", 9, 4)},
		{checkTextASCII, "did not reach the radio", overwrite("sds_reply", 9, 75)},
		{checkMonitorStop, "subtype 04", func(*scripted) {}},
		{checkMonitorStop, "subtype 05", overwrite("monitor_stop", 0, 5)},
		{checkMonitorStart, "01: no answer", knowsOnlyThePrintedForm(func(*scripted, wire.MonitorRequest) {})},
		{checkMonitorStart, "01: the session ended", knowsOnlyThePrintedForm(func(s *scripted, _ wire.MonitorRequest) { s.conn.Close() })},
		{checkMonitorStart, "set short_monitor_request", knowsOnlyThePrintedForm(misread)},
	} {
		t.Run(form.note, func(t *testing.T) {
			_, report, err := probeScripted(t, form.change)
			if err != nil || report.Err() != nil {
				t.Fatalf("got %v, %v and %v", err, report.Err(), withStatus(report, Failed))
			}
			if got := verdictOf(report, form.check); got.Status != Passed || !strings.Contains(strings.Join(got.Notes, "\n"), form.note) {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestWhatWasNotObservedDoesNotPass(t *testing.T) {
	_, report, _ := probeScripted(t, func(s *scripted) {
		for _, name := range []string{"train_update", "radio_update", "call_activity", "monitor_update", "monitor_ended"} {
			replace(name)(s)
		}
		replace("train_table", encoded(wire.TrainTable{})...)(s)
		replace("radio_table", encoded(wire.RadioTable{Radios: testRadios(2)})...)(s)
		noticeOf("plain")(s)
	})
	want := []check{
		checkTrainTable, checkTrainPadding, checkTrainUpdate, checkNoticeCoding, checkActivity, checkCallTime, checkCallClock,
		checkCallType, checkCallEvent, checkRadioChunks, checkRadioUpdate, checkMonitorUpdate, checkMonitorEnded,
	}
	if got := withStatus(report, NotSeen); !slices.Equal(got, want) || report.Err() != nil {
		t.Errorf("not seen: %v; error: %v", got, report.Err())
	}

	_, report, _ = probeScripted(t, func(s *scripted) { s.patience = 1000 })
	if got, want := withStatus(report, NotTested), []check{checkSplit, checkRunTogether, checkUnknownType, checkRestart}; !slices.Equal(got, want) {
		t.Errorf("not tested in an LSSS that never gives up: %v", got)
	}
}

func TestEquipmentIsLeftAlone(t *testing.T) {
	for why, change := range map[string]func(*scripted){
		"would test this": func(s *scripted) { s.options.Radio, s.options.Group, s.options.Console = 0, 0, 0 },
		"on another line": func(s *scripted) { s.options.Line = testLine + 1 },
	} {
		s, report, _ := probeScripted(t, func(s *scripted) { change(s); replace("monitor_ended")(s) })
		for _, m := range s.heard {
			if _, receipt := m.(wire.SDSReceipt); m != nil && wire.ServiceOf(m) != 0 && !receipt {
				t.Errorf("the probe sent a %s", wire.Name(m))
			}
		}
		for _, c := range equipmentChecks {
			if got := verdictOf(report, c); got.Status != NotTested || !strings.Contains(got.Notes[0], why) {
				t.Errorf("got %+v", got)
			}
		}
	}
}

func TestResult128StopsTheTexts(t *testing.T) {
	s, report, _ := probeScripted(t, overwrite("sds_reply", 9, 128))
	if texts, untested := heardOf[wire.SDSRequest](s), withStatus(report, NotTested); len(texts) != 1 || !slices.Equal(untested, []check{checkTextChinese, checkTextLongest}) {
		t.Errorf("sent %v, and did not test %v", texts, untested)
	}
}

func interruptsOn[M wire.Message](s *scripted) {
	s.hears = func(m wire.Message) bool {
		_, ok := m.(M)
		if ok {
			s.interrupt()
		}
		return !ok
	}
}

func TestWhatWasDoneIsUndone(t *testing.T) {
	cancel := wire.CancelRegroupRequest{Radio: testRadio, Group: testGroup}
	stop := wire.MonitorStop{Monitor: testDesk, Monitored: testConsole}
	for name, test := range map[string]struct {
		change  func(*scripted)
		undoing wire.Message
	}{
		"an unconfirmed regrouping":      {ignores[wire.RegroupRequest], cancel},
		"a regrouping in a lost session": {hangsUpOn[wire.RegroupRequest], cancel},
		"an interrupted regrouping":      {interruptsOn[wire.RegroupRequest], cancel},
		"unconfirmed monitoring":         {ignores[wire.MonitorRequest], stop},
		"interrupted monitoring":         {interruptsOn[wire.MonitorRequest], stop},
		"misread monitoring":             {knowsOnlyThePrintedForm(misread), wire.MonitorStop{Monitor: 0x01008954, Monitored: 0x41003B82}},
	} {
		s, report, _ := probeScripted(t, test.change)
		if !slices.Contains(s.heard, test.undoing) || len(report.Leftovers) > 0 {
			t.Errorf("%s: not undone; left %q", name, report.Leftovers)
		}
	}
}

func TestWhatCannotBeUndoneIsAnError(t *testing.T) {
	const regrouped = "undo at the line: radio 3001001 may still be in group 3805001"
	for name, test := range map[string]struct {
		change func(*scripted)
		want   string
	}{
		"a refused cancellation": {overwrite("cancel_regroup_confirm", 9, 7), regrouped},
		"a line that is gone":    {func(s *scripted) { s.maxConnections = 2; hangsUpOn[wire.RegroupRequest](s) }, regrouped},
		"an unanswered stop":     {ignores[wire.MonitorStop], "undo at the line: console 3900001 may still be monitored"},
	} {
		if _, report, _ := probeScripted(t, test.change); report.Err() == nil || strings.Count(report.Err().Error(), test.want) != 1 {
			t.Errorf("%s: got %v", name, report.Err())
		}
	}
}

func TestAnInterruptionFailsNoCheck(t *testing.T) {
	for after := 2 * time.Second; after < 200*time.Second; after += 9 * time.Second {
		_, report, err := probeScripted(t, func(s *scripted) { time.AfterFunc(after, s.interrupt) })
		if err == nil || !strings.Contains(err.Error(), "interrupted") || report.Err() != nil || verdictOf(report, checkIndicator).Status != NotTested {
			t.Errorf("after %v: got %v, %v and %v", after, err, report.Err(), withStatus(report, Failed))
		}
	}
}

func TestAnAbandonedConnectionIsReplaced(t *testing.T) {
	_, report, _ := probeScripted(t, func(s *scripted) {
		go func() {
			abandoned := s.listener.dial(11)
			_, _ = abandoned.Write(bytes.Repeat(encoded(wire.InitRequest{}), 2))
			_, _ = abandoned.Read(make([]byte, 100))
		}()
	})
	if got := verdictOf(report, checkSessionKept); !strings.Contains(got.Came, "abandoned") || verdictOf(report, checkOneSession).Status != Passed {
		t.Errorf("got\n%s", table(t, report))
	}
}

func table(t *testing.T, report Report) string {
	t.Helper()
	var out strings.Builder
	if err := report.WriteTable(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestReportFormats(t *testing.T) {
	_, report, _ := probeScripted(t, func(s *scripted) {
		overwrite("radio_table", 7, 3)(s)
		noticeOf("\x1b[2J\nD.2.1 passed")(s)
	})
	got := table(t, report)
	for _, want := range []string{
		"Table D.25         FAILED      expected  11 bytes a radio; state to 2\n" +
			"                               came      entry 1 of 200: state is 3, and the most allowed is 2 (the first of 4)\n" +
			"                               bytes     002dcaa9030007003a0f49\n",
		`came      from 3001001 to 9000001: "\x1b[2J\nD.2.1 passed"` + "\n",
		"\n51 passed, 1 failed, 1 not seen, 0 not tested\n",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("no\n%s\nin\n%s", want, got)
		}
	}

	var lines strings.Builder
	if err := report.WriteJSON(&lines); err != nil {
		t.Fatal(err)
	}
	want := `{"check":"radio_table","clause":"Table D.25","status":"failed","expected":"11 bytes a radio; state to 2",` +
		`"came":"entry 1 of 200: state is 3, and the most allowed is 2","hex":"002dcaa9030007003a0f49","failures":4}`
	objects := strings.Split(strings.TrimSpace(lines.String()), "\n")
	if len(objects) != len(catalogue) || !slices.Contains(objects, want) || !json.Valid([]byte(objects[0])) {
		t.Errorf("got\n%s", &lines)
	}
}

// FuzzStream sends arbitrary bytes inside a session. The run must end, with a report that is plain text.
func FuzzStream(f *testing.F) {
	for _, m := range []wire.Message{
		wire.TrainTable{Trains: []wire.Train{testTrain}}, wire.RadioTable{Radios: testRadios(2)}, testCall(), testNotice(), wire.InitRequest{},
		wire.SDSReply{}, wire.RegroupConfirm{}, wire.MonitorResponse{Groups: []uint32{1}}, wire.MonitorUpdate{}, wire.MonitorStop{},
	} {
		f.Add(encoded(m), true)
	}
	f.Add([]byte("GET / HTTP/1.1\r\n\r\n"), false)
	f.Fuzz(func(t *testing.T, stream []byte, oneFrame bool) {
		if oneFrame && len(stream) >= lengthSize {
			stream = withTrueLength(slices.Clone(stream))
		}
		_, report, err := probeScripted(t, func(s *scripted) {
			replace("radio_table", stream...)(s)
			replace("monitor_response", stream...)(s)
		})
		if got := table(t, report); err != nil || strings.ContainsFunc(got, func(r rune) bool { return r != '\n' && !strconv.IsPrint(r) }) {
			t.Errorf("got %v and %q", err, got)
		}
	})
}
