package probe

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

func hangsUpOn[M wire.Message](s *scripted) {
	s.hears = func(m wire.Message) bool {
		if _, ok := m.(M); ok {
			s.conn.Close()
		}
		return true
	}
}

func ignores[M wire.Message](s *scripted) {
	s.hears = func(m wire.Message) bool { _, ok := m.(M); return !ok }
}

// inSession edits a message in one session only.
func inSession(session int, name string, edit func([]byte) []byte) func(*scripted) {
	return func(s *scripted) {
		s.edits[name] = func(frame []byte) []byte {
			if s.sessions == session {
				return edit(frame)
			}
			return frame
		}
	}
}

// spoilsReply changes the first byte of the text in replies that quote the marker.
func spoilsReply(marker string) func(*scripted) {
	return func(s *scripted) {
		text, _ := wire.NewText(marker)
		s.edits["sds_reply"] = func(frame []byte) []byte {
			if i := bytes.Index(frame, text.Bytes()); i >= 0 {
				copy(frame[i:], "??")
			}
			return frame
		}
	}
}

func noticeOf(text string) func(*scripted) {
	notice := testNotice()
	notice.Text = wire.RawText([]byte(text))
	return replace("sds_notice", encoded(notice)...)
}

// Each fault must fail its check and no other, with this in what came, and these bytes shown.
var faults = []struct {
	check     check
	came, hex string
	change    func(*scripted)
}{
	{checkFraming, "no header", "00030307060d0a0d0a", follow("monitor_ended", '\r', '\n', '\r', '\n')},
	{checkFraming, "stalled 5 bytes into a frame", "0009030706", replace("monitor_ended", 0, 9, testLine, 7, 6)},
	{checkSplit, "closed the connection, after replies in three pieces", "0003030104", func(s *scripted) {
		s.reads = func(_, read []byte) []byte { return read }
	}},
	{checkRunTogether, "closed the connection", "0005037f0102030003030104", func(s *scripted) {
		s.reads = func(buffered, read []byte) []byte {
			if len(buffered) == 0 && len(read) > 2 {
				return read[:min(len(read), 2+int(read[1]))]
			}
			return append(buffered, read...)
		}
	}},
	{checkLength, "as if it counted itself", "00050301", replace("init_request", 0, 5, testLine, 1, 1)},
	{checkLength, "left out part of the header", "00010301", replace("init_request", 0, 1, testLine, 1, 1)},
	{checkLength, "a length of 1", "00010307", replace("monitor_ended", 0, 1, testLine, 7, 6)},
	{checkLine, "line 3, and --line is 4", "0003030101", func(s *scripted) { s.options.Line = 4 }},
	{checkLine, "line 9, after line 3", "0003090706", replace("monitor_ended", 0, 3, 9, 7, 6)},
	{checkType, "type 0", "00020300", follow("train_update", 0, 2, testLine, 0)},
	{checkUnknownType, "closed the connection", "0005037f", func(s *scripted) {
		s.hears = func(m wire.Message) bool { return m != nil || s.conn.Close() != nil }
	}},
	{checkUnknownType, "its handshakes stopped", "0005037f", func(s *scripted) {
		s.hears = func(m wire.Message) bool {
			if m == nil {
				s.patience = 100
				inSession(s.sessions, "handshake", func([]byte) []byte { return nil })(s)
			}
			return true
		}
	}},
	{checkSubtype, "subtype 4 of type 1", "0003030104", follow("train_update", encoded(wire.HandshakeReply{})...)},
	{checkSubtype, "type 2 with no subtype", "00020302", follow("train_update", 0, 2, testLine, 2)},
	{checkByteOrder, "first length", "03000301", replace("init_request", 3, 0, testLine, 1, 1)},
	{checkByteOrder, "count of 200 radios", "01c800", func(s *scripted) {
		s.edits["radio_table"] = func(frame []byte) []byte { frame[5], frame[6] = frame[6], frame[5]; return frame }
	}},
	{checkOneSession, "a second connection", "", func(s *scripted) {
		s.edits["train_update"] = func(frame []byte) []byte { s.listener.dial(11); return frame }
	}},
	{checkReconnect, "no init request in 1m0s", "", func(s *scripted) { s.maxConnections = 2 }},
	{checkSessionKept, "closed the connection after 20s", "", func(s *scripted) {
		s.hears = func(m wire.Message) bool { return m != wire.HandshakeReply{} || s.sessions > 1 }
	}},
	{checkInit, "the body has 2 bytes and should have 1", "000403010100", lengthen("init_request", 0)},
	{checkInit, "no init request", "", replace("init_request")},
	{checkInitRepeated, "no second request", "", func(s *scripted) { s.initPeriod = time.Hour }},
	{checkInitRepeated, "1s, outside 2s to 10s", "", func(s *scripted) { s.initPeriod = time.Second }},
	{checkInitFirst, "type 1 with no session", "0003030103", func(s *scripted) {
		s.edits["init_request"] = func(frame []byte) []byte {
			if s.sessions == 0 {
				return append(encoded(wire.Handshake{}), frame...)
			}
			return frame
		}
	}},
	{checkInitStops, "5s into the session", "0003030101", follow("handshake", encoded(wire.InitRequest{})...)},
	{checkIndicator, "trains, when the indicator was 0800", "00220302", func(s *scripted) { s.ignoresIndicator = true }},
	{checkHandshake, "3s, and --period is 5s", "", func(s *scripted) { s.options.Period, s.period = 5*time.Second, 3*time.Second }},
	{checkHandshake, "10s, after one of 5s", "0003030103", func(s *scripted) {
		s.edits["handshake"] = func(frame []byte) []byte {
			if s.sessions == 1 && s.handshakes == 4 {
				return nil
			}
			return frame
		}
	}},
	{checkHandshake, "no handshake for", "", func(s *scripted) { s.patience = 1000; replace("handshake")(s) }},
	{checkHandshake, "the body has 2 bytes", "000403010300", lengthen("handshake", 0)},
	{checkGiveUp, "10s after the last reply", "", func(s *scripted) { s.patience = 1 }},
	{checkGiveUp, "still in the session after 25s and 5 unanswered", "", func(s *scripted) { s.patience = 5 }},
	{checkRestart, "no init request in 1m0s", "", func(s *scripted) { s.maxConnections = 1 }},
	{checkFreshTables, "no table of radios", "", inSession(2, "radio_table", func([]byte) []byte { return nil })},
	{checkFreshTables, "an update of trains before", "0012030202", inSession(2, "train_table", func(frame []byte) []byte {
		return append(encoded(wire.TrainUpdate{Train: testTrain}), frame...)
	})},

	{checkTrainsFirst, "an update before any table", "0012030202", replace("train_table")},
	{checkTrainsFirst, "no table in 15s", "", func(s *scripted) { replace("train_table")(s); replace("train_update")(s) }},
	{checkTrainTable, "entry 2 of 2: unit is 1024", "040031303130300000000000010003", overwrite("train_table", 17, 4, 0)},
	{checkTrainTable, "a count of 3, and 30 bytes", "002203020103", overwrite("train_table", 1, 3)},
	{checkTrainTable, "no count", "0003030201", replace("train_table", 0, 3, testLine, 2, 1)},
	{checkTrainPadding, "the digit 0", "31303130303030303030", overwrite("train_update", 8, []byte("00000")...)},
	{checkTrainPadding, "other bytes after a NUL", "313031303000cc", overwrite("train_update", 9, 0xCC)},
	{checkTrainUpdate, "direction is 5", "050003", overwrite("train_update", 13, 5)},
	{checkTrainUpdate, `"\x1b0100"`, "1b30", overwrite("train_update", 3, 0x1B)},

	{checkSSI, "entry 1 of 200: the SSI 012dcaa9", "012dcaa9000007003a0f49", overwrite("radio_table", 3, 1)},
	{checkSSI, "a message of sds", "ff2dcaa9", overwrite("sds_reply", 1, 0xFF)},
	{checkSSI, "a message of activity", "ff3a0f49", overwrite("call_activity", 19, 0xFF)},
	{checkSSI, "a message of monitor", "ff3a0f4a", overwrite("monitor_update", 6, 0xFF)},
	{checkTextASCII, `text "??ossline`, "3f3f6f73", spoilsReply("Crossline")},
	{checkTextChinese, `text "??口测试`, "3f3fbfda", spoilsReply("接口")},
	{checkTextLongest, "no answer in 15s", "", func(s *scripted) {
		s.hears = func(m wire.Message) bool {
			request, ok := m.(wire.SDSRequest)
			return !ok || len(request.Text.Bytes()) < wire.MaxText
		}
	}},
	{checkReply, "the body has 162 bytes and should have 161", "00a4030302", lengthen("sds_reply", 0)},
	{checkResult, "result 85", "0089544155", overwrite("sds_reply", 9, 85)},
	{checkNotice, "is 141, and the most allowed is 140", "8d", overwrite("sds_notice", 9, 141)},
	{checkNoticePadding, "a length of 140 for 8 bytes", "8c", overwrite("sds_notice", 9, 140)},
	{checkNoticeCoding, `UTF-8: "积水"`, "e7a7afe6b0b4", noticeOf("积水")},
	{checkNoticeCoding, "not GB 18030", "03bbfdcb", noticeOf("\xbb\xfd\xcb")},
	{checkReceipt, "closed the connection after a receipt", "", hangsUpOn[wire.SDSReceipt]},

	{checkActivity, "the body has 41 bytes and should have 40", "002b0304", lengthen("call_activity", 0)},
	{checkCallTime, `"2000-01-01 08:"`, "323030302d", overwrite("call_activity", 0, []byte("2000-01-01 08:")...)},
	{checkCallClock, "an offset of 8h0m0s, read in UTC", "002a0304", func(s *scripted) { s.options.Zone = time.UTC }},
	{checkCallType, "type 6", "06002dcaa9", overwrite("call_activity", 14, 6)},
	{checkCallEvent, "event 4", "003a0f4904", overwrite("call_activity", 23, 4)},

	{checkRegroup, "no matching answer, but radio 3000832", "002dca00", overwrite("regroup_confirm", 4, 0)},
	{checkCancel, "no answer in 15s", "", ignores[wire.CancelRegroupRequest]},
	{checkRegroupCode, "code 0", "003a0f4900", overwrite("regroup_confirm", 9, 0)},
	{checkRegroupCode, "code 2 (regrouped) in a cancel_regroup_confirm", "003a0f4902", overwrite("cancel_regroup_confirm", 9, 2)},

	{checkRadiosFirst, "an update before any table", "000e030602", replace("radio_table")},
	{checkRadioTable, "entry 1 of 200: state is 3", "002dcaa9030007003a0f49", overwrite("radio_table", 7, 3)},
	{checkRadioTable, "a count of 200, and 2201 bytes", "089e03060100c8", lengthen("radio_table", 0)},
	{checkRadioChunks, "201 radios in one message", "0100c9", func(s *scripted) {
		s.edits["radio_table"] = func(frame []byte) []byte {
			frame[6]++
			return withTrueLength(append(frame, frame[7:7+radioSize]...))
		}
	}},
	{checkRadioUpdate, "state is 3", "002dcaa903", overwrite("radio_update", 5, 3)},

	{checkMonitorStart, "either form", "", ignores[wire.MonitorRequest]},
	{checkMonitorResponse, "result is 2", "003b826102", overwrite("monitor_response", 9, 2)},
	{checkMonitorResponse, "refused, with 1 groups", "000101003a0f49", overwrite("monitor_response", 9, 0, 1)},
	{checkMonitorResponse, "the body has 8 bytes", "000a030702", replace("monitor_response", 0, 10, testLine, 7, 2, 0, 0, 0, 0, 0, 0, 0)},
	{checkMonitorCause, "cause 3", "003b82610003", overwrite("monitor_response", 10, 3)},
	{checkMonitorUpdate, "for console 3900001", "03003b8261", overwrite("monitor_update", 1, 0, 0x3B, 0x82, 0x61)},
	{checkMonitorStop, "no answer in 15s", "", ignores[wire.MonitorStop]},
	{checkMonitorStop, "an update after the stop", "000c030703", follow("monitor_stop", encoded(wire.MonitorUpdate{Monitor: testDesk})...)},
	{checkMonitorEnded, "the body has 2 bytes", "000403070600", lengthen("monitor_ended", 0)},
}

func TestEachFaultFailsExactlyItsCheck(t *testing.T) {
	for _, fault := range faults {
		t.Run(string(fault.check), func(t *testing.T) {
			_, report, err := probeScripted(t, fault.change)
			if err != nil {
				t.Fatal(err)
			}
			if failed := withStatus(report, Failed); !slices.Equal(failed, []check{fault.check}) {
				t.Errorf("these failed: %v", failed)
			}
			if got := verdictOf(report, fault.check); !strings.Contains(got.Came, fault.came) || !strings.Contains(got.Hex, fault.hex) {
				t.Errorf("got %q with the bytes %s, want %q and %s", got.Came, got.Hex, fault.came, fault.hex)
			}
			if report.Err() == nil {
				t.Error("the report gives no error")
			}
		})
	}
}

func TestEveryCheckHasAFault(t *testing.T) {
	covered := map[check]bool{}
	for _, fault := range faults {
		covered[fault.check] = true
	}
	for _, entry := range catalogue {
		if !covered[entry.check] {
			t.Errorf("nothing makes %s fail", entry.check)
		}
	}
}
