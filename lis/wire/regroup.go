package wire

// RegroupResult is the outcome of a regrouping or of its cancellation (table D.24).
type RegroupResult uint8

// The codes of table D.24.
const (
	RegroupFailed RegroupResult = 1 + iota
	RegroupDone
	RegroupFailedEncryption
	RegroupFailedCapacity
	CancelFailedDetached
	CancelDone
	CancelFailed1
	CancelFailed2
)

var regroupResultNames = map[RegroupResult]string{
	RegroupFailed:           "regroup failed, cause unknown",
	RegroupDone:             "regrouped",
	RegroupFailedEncryption: "regroup failed, encryption",
	RegroupFailedCapacity:   "regroup failed, capacity",
	CancelFailedDetached:    "cancel failed, but group detached",
	CancelDone:              "cancelled",
	CancelFailed1:           "cancel failed, unknown cause 1",
	CancelFailed2:           "cancel failed, unknown cause 2",
}

func (r RegroupResult) String() string { return codeName(regroupResultNames, r) }

// RegroupRequest asks the line to put a radio in a group (table D.20).
type RegroupRequest struct{ Radio, Group uint32 }

// RegroupConfirm answers a [RegroupRequest] (table D.21). Its group may be 0, for not valid.
type RegroupConfirm struct {
	Radio, Group uint32
	Result       RegroupResult
}

// CancelRegroupRequest asks the line to take a radio out of a group again (table D.22).
type CancelRegroupRequest struct{ Radio, Group uint32 }

// CancelRegroupConfirm answers a [CancelRegroupRequest] (table D.23). Its group may be 0, for not valid.
type CancelRegroupConfirm struct {
	Radio, Group uint32
	Result       RegroupResult
}

const (
	subtypeRegroupRequest = 1 + iota
	subtypeRegroupConfirm
	subtypeCancelRegroupRequest
	subtypeCancelRegroupConfirm
)

func (RegroupRequest) kind() kind       { return kind{typeRegroup, "regroup_request"} }
func (RegroupConfirm) kind() kind       { return kind{typeRegroup, "regroup_confirm"} }
func (CancelRegroupRequest) kind() kind { return kind{typeRegroup, "cancel_regroup_request"} }
func (CancelRegroupConfirm) kind() kind { return kind{typeRegroup, "cancel_regroup_confirm"} }

func (m RegroupRequest) write(w *bodyWriter) { w.regroup(subtypeRegroupRequest, m.Radio, m.Group) }

func (m RegroupConfirm) write(w *bodyWriter) {
	w.regroup(subtypeRegroupConfirm, m.Radio, m.Group)
	w.uint8(uint8(m.Result))
}

func (m CancelRegroupRequest) write(w *bodyWriter) {
	w.regroup(subtypeCancelRegroupRequest, m.Radio, m.Group)
}

func (m CancelRegroupConfirm) write(w *bodyWriter) {
	w.regroup(subtypeCancelRegroupConfirm, m.Radio, m.Group)
	w.uint8(uint8(m.Result))
}

func (w *bodyWriter) regroup(subtype byte, radio, group uint32) {
	w.uint8(subtype)
	w.ssi("radio", radio)
	w.ssi("group", group)
}

func parseRegroup(r *bodyReader) Message {
	subtype, radio, group := r.uint8(), r.ssi("radio"), r.ssi("group")
	switch subtype {
	case subtypeRegroupRequest:
		return RegroupRequest{radio, group}
	case subtypeRegroupConfirm:
		return RegroupConfirm{radio, group, RegroupResult(r.uint8())}
	case subtypeCancelRegroupRequest:
		return CancelRegroupRequest{radio, group}
	case subtypeCancelRegroupConfirm:
		return CancelRegroupConfirm{radio, group, RegroupResult(r.uint8())}
	}
	return nil
}
