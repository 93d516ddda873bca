package probe

// check names one verdict of the report.
type check string

const (
	checkFraming      check = "framing"
	checkSplit        check = "split_frames"
	checkRunTogether  check = "run_together_frames"
	checkLength       check = "length"
	checkLine         check = "line_id"
	checkType         check = "type"
	checkUnknownType  check = "unknown_type"
	checkSubtype      check = "subtype"
	checkByteOrder    check = "byte_order"
	checkOneSession   check = "one_session"
	checkReconnect    check = "reconnect"
	checkSessionKept  check = "session_kept"
	checkInit         check = "init_request"
	checkInitRepeated check = "init_repeated"
	checkInitFirst    check = "init_first"
	checkInitStops    check = "init_stops"
	checkIndicator    check = "service_indicator"
	checkHandshake    check = "handshake"
	checkGiveUp       check = "give_up"
	checkRestart      check = "restart"
	checkFreshTables  check = "fresh_tables"

	checkTrainsFirst  check = "train_table_first"
	checkTrainTable   check = "train_table"
	checkTrainPadding check = "train_padding"
	checkTrainUpdate  check = "train_update"

	checkSSI           check = "ssi_high_byte"
	checkTextASCII     check = "sds_ascii"
	checkTextChinese   check = "sds_chinese"
	checkTextLongest   check = "sds_140_bytes"
	checkReply         check = "sds_reply"
	checkResult        check = "sds_result"
	checkNotice        check = "sds_notice"
	checkNoticePadding check = "sds_notice_padding"
	checkNoticeCoding  check = "sds_notice_coding"
	checkReceipt       check = "sds_receipt"

	checkActivity  check = "call_activity"
	checkCallTime  check = "call_time"
	checkCallClock check = "call_clock"
	checkCallType  check = "call_type"
	checkCallEvent check = "call_event"

	checkRegroup     check = "regroup"
	checkCancel      check = "cancel_regroup"
	checkRegroupCode check = "regroup_code"

	checkRadiosFirst check = "radio_table_first"
	checkRadioTable  check = "radio_table"
	checkRadioChunks check = "radio_chunks"
	checkRadioUpdate check = "radio_update"

	checkMonitorStart    check = "monitor_start"
	checkMonitorResponse check = "monitor_response"
	checkMonitorCause    check = "monitor_cause"
	checkMonitorUpdate   check = "monitor_update"
	checkMonitorStop     check = "monitor_stop"
	checkMonitorEnded    check = "monitor_ended"
)

const (
	sendText = "send a text from a radio to a network desk"
	makeCall = "make a call on the line"
)

// catalogue is the report's order. A check with a way to provoke it is one that the probe can only watch for.
var catalogue = []struct {
	check                     check
	clause, expected, provoke string
}{
	{checkFraming, "D.2.1", "the stream is whole frames and nothing else", ""},
	{checkSplit, "D.2.1", "it reads a frame that arrives in pieces", ""},
	{checkRunTogether, "D.2.1", "it reads both of two frames that arrive together", ""},
	{checkLength, "D.2.2", "the length counts line id, type and body", ""},
	{checkLine, "D.2.3", "every frame has the line's id", ""},
	{checkType, "Table D.2", "every type is from 1 to 7", ""},
	{checkUnknownType, "Table D.2", "it skips a frame of unknown type", ""},
	{checkSubtype, "D.2.5", "every subtype is one that a line sends", ""},
	{checkByteOrder, "D.2.6", "lengths and counts have the high byte first", ""},
	{checkOneSession, "D.3.1.1 a", "one connection at a time", ""},
	{checkReconnect, "D.3.1.1 c", "a new session after the LIS closes the connection", ""},
	{checkSessionKept, "D.3.1.1 d", "the session lasts while handshakes are answered", ""},
	{checkInit, "Table D.3", "an init request with a body of 1 byte", ""},
	{checkInitRepeated, "D.3.1.2.2 a", "an unanswered init request is repeated each period", ""},
	{checkInitFirst, "D.3.1.2.2 b", "nothing else before the init response", ""},
	{checkInitStops, "D.3.1.2.2 c", "no init request during a session", ""},
	{checkIndicator, "Tables D.4, D.5", "nothing of a service that is switched off", ""},
	{checkHandshake, "Table D.6", "a handshake with a body of 1 byte, each period", ""},
	{checkGiveUp, "D.3.1.5", "it gives up after three periods without a reply", ""},
	{checkRestart, "D.3.1.5", "having given up, it starts again with an init request", ""},
	{checkFreshTables, "D.3.1.5", "a new session starts with the tables again", ""},
	{checkTrainsFirst, "D.3.2", "a train table, before any train update", ""},
	{checkTrainTable, "Table D.8", "15 bytes a train; unit to 1023, ASCII service, direction to 4", "give the line a train"},
	{checkTrainPadding, "D.3.2.1.4", "a short service number is padded with NULs or spaces", "give a train a service number"},
	{checkTrainUpdate, "Table D.9", "16 bytes; unit to 1023, ASCII service, direction to 4", "move a train"},
	{checkSSI, "D.3.3.1", "the high byte of every SSI is 0", "give the line a radio"},
	{checkTextASCII, "Table D.11", "an ASCII text draws a reply with its destination, source and text", ""},
	{checkTextChinese, "Table D.11", "a Chinese text draws such a reply", ""},
	{checkTextLongest, "Table D.11", "a text of 140 bytes draws such a reply", ""},
	{checkReply, "Table D.12", "a reply has 161 bytes, with a text of up to 140", ""},
	{checkResult, "Table D.13", "every result is a listed code", ""},
	{checkNotice, "Table D.14", "a notice has 160 or 161 bytes, with a text of up to 140", sendText},
	{checkNoticePadding, "Table D.14", "the length byte counts the text and not its padding", sendText},
	{checkNoticeCoding, "Table D.14", "Chinese text is GBK or GB 18030", sendText + ", in Chinese"},
	{checkReceipt, "Tables D.15, D.16", "the session goes on after a receipt", sendText},
	{checkActivity, "Table D.17", "call activity has 40 bytes", makeCall},
	{checkCallTime, "Table D.17", "the time is YYYYMMDDhhmmss", makeCall},
	{checkCallClock, "Table D.17", "the time is within " + clockTolerance.String() + " of this machine's", makeCall},
	{checkCallType, "Table D.18", "every call type is from 0 to 5", makeCall},
	{checkCallEvent, "Table D.19", "every event is from 0 to 3", makeCall},
	{checkRegroup, "Tables D.20, D.21", "a regrouping is confirmed with its radio, and its group or 0", ""},
	{checkCancel, "Tables D.22, D.23", "a cancellation is confirmed with its radio, and its group or 0", ""},
	{checkRegroupCode, "Table D.24", "codes 1 to 4 for a regrouping, 5 to 8 for a cancellation", ""},
	{checkRadiosFirst, "D.3.6", "a radio table, before any radio update", ""},
	{checkRadioTable, "Table D.25", "11 bytes a radio; state to 2", "give the line a radio"},
	{checkRadioChunks, "Table D.25", "over 200 radios come in chunks of at most 200", "give the line over 200 radios"},
	{checkRadioUpdate, "Table D.26", "12 bytes; state to 2", "switch a radio on or off"},
	{checkMonitorStart, "Table D.27", "a request, with or without a subtype, is answered with its numbers", ""},
	{checkMonitorResponse, "Table D.28", "12 bytes and 4 a group; result 0 or 1; no groups in a refusal", ""},
	{checkMonitorCause, "Table D.29", "a refusal has cause 1 or 2", "give --console a console that is switched off"},
	{checkMonitorUpdate, "Table D.30", "10 bytes, for the console that monitors; state to 3", "load or select a group at the monitored console"},
	{checkMonitorStop, "Tables D.31, D.32", "a stop is answered with its numbers, and updates end", ""},
	{checkMonitorEnded, "Table D.33", "the notice that monitoring has ended has 1 byte", "switch the monitored console off"},
}
