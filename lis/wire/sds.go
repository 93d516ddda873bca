package wire

// SDS is a short data message. A reply has no id, and repeats all of this to say which it answers.
type SDS struct {
	Destination uint32 // a radio, a group or a console
	Source      uint32
	Text        Text // at most MaxText bytes
}

// SDSRequest asks the line to send a message (table D.11).
type SDSRequest struct{ SDS }

// SDSReply tells the LIS what became of an [SDSRequest] (table D.12). One request may draw several.
type SDSReply struct {
	SDS
	Result SDSResult
}

// SDSNotice hands the LIS a message from the line (table D.14).
type SDSNotice struct {
	SDS
	// RepeatedSubtype marks the 161-byte body of the table as printed, whose last row is a misprint.
	RepeatedSubtype bool
}

// SDSReceipt tells the line what became of an [SDSNotice] (table D.15).
type SDSReceipt struct {
	SDS
	Result ReceiptResult
}

const (
	subtypeSDSRequest = 1 + iota
	subtypeSDSReply
	subtypeSDSNotice
	subtypeSDSReceipt

	textFieldSize = 150
)

func (SDSRequest) kind() kind { return kind{typeSDS, "sds_request"} }
func (SDSReply) kind() kind   { return kind{typeSDS, "sds_reply"} }
func (SDSNotice) kind() kind  { return kind{typeSDS, "sds_notice"} }
func (SDSReceipt) kind() kind { return kind{typeSDS, "sds_receipt"} }

func (m SDSRequest) write(w *bodyWriter) { w.sds(subtypeSDSRequest, m.SDS) }
func (m SDSReply) write(w *bodyWriter)   { w.sds(subtypeSDSReply, m.SDS, byte(m.Result)) }
func (m SDSReceipt) write(w *bodyWriter) { w.sds(subtypeSDSReceipt, m.SDS, byte(m.Result)) }

func (m SDSNotice) write(w *bodyWriter) {
	w.sds(subtypeSDSNotice, m.SDS)
	if m.RepeatedSubtype {
		w.uint8(subtypeSDSNotice)
	}
}

// sds writes subtype (1), destination (4), source (4), result (1, in replies), length (1), text (150).
func (w *bodyWriter) sds(subtype byte, m SDS, result ...byte) {
	w.uint8(subtype)
	w.ssi("destination", m.Destination)
	w.ssi("source", m.Source)
	w.bytes = append(w.bytes, result...)
	w.atMost("the text's length in bytes", int64(len(m.Text.raw)), MaxText)
	w.uint8(uint8(len(m.Text.raw)))
	w.padded(m.Text.raw, textFieldSize)
}

func parseSDS(r *bodyReader) Message {
	subtype := r.uint8()
	if subtype < subtypeSDSRequest || subtype > subtypeSDSReceipt {
		return nil
	}
	m := SDS{Destination: r.ssi("destination"), Source: r.ssi("source")}
	var result uint8
	if subtype == subtypeSDSReply || subtype == subtypeSDSReceipt {
		result = r.uint8()
	}
	length := r.uint8()
	r.atMost("the text's length in bytes", int64(length), MaxText)
	m.Text = RawText(r.take(textFieldSize)[:min(length, MaxText)])

	switch subtype {
	case subtypeSDSRequest:
		return SDSRequest{m}
	case subtypeSDSReply:
		return SDSReply{m, SDSResult(result)}
	case subtypeSDSReceipt:
		return SDSReceipt{m, ReceiptResult(result)}
	}
	notice := SDSNotice{SDS: m, RepeatedSubtype: len(r.rest) == 1}
	if notice.RepeatedSubtype {
		r.take(1)
	}
	return notice
}
