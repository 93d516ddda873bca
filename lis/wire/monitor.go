package wire

// MaxMonitoredGroups is the most groups in a [MonitorResponse].
const MaxMonitoredGroups = 255

// MonitorCause says why monitoring was refused (table D.29).
type MonitorCause uint8

// The codes of table D.29, and the 0 that goes with success.
const (
	CauseNone MonitorCause = iota
	CauseConsoleSilent
	CauseInternalFailure
)

var monitorCauseNames = map[MonitorCause]string{
	CauseNone:            "none",
	CauseConsoleSilent:   "console not responding",
	CauseInternalFailure: "internal failure",
}

func (c MonitorCause) String() string { return codeName(monitorCauseNames, c) }

// GroupState says what a monitored console has done with a group (table D.30).
type GroupState uint8

// The codes of table D.30.
const (
	GroupPrimary GroupState = iota
	GroupSecondary
	GroupLoaded
	GroupUnloaded
)

var groupStateNames = map[GroupState]string{
	GroupPrimary:   "primary",
	GroupSecondary: "secondary",
	GroupLoaded:    "loaded",
	GroupUnloaded:  "unloaded",
}

func (s GroupState) String() string { return codeName(groupStateNames, s) }

// MonitorRequest asks to follow the groups of one of the line's consoles (table D.27).
type MonitorRequest struct {
	Monitor   uint32 // the console that listens
	Monitored uint32 // the line's console
	// NoSubtype marks the 8-byte body of the table as printed, which lacks its subtype row.
	NoSubtype bool
}

// MonitorResponse answers a [MonitorRequest] with the console's groups (table D.28).
type MonitorResponse struct {
	Monitor, Monitored uint32
	OK                 bool
	Cause              MonitorCause
	Groups             []uint32
}

// MonitorUpdate reports a change in a monitored console's groups (table D.30).
type MonitorUpdate struct {
	Monitor uint32
	State   GroupState
	Group   uint32
}

// MonitorStop ends monitoring. The LIS's request and the line's response are the same bytes
// (tables D.31 and D.32).
type MonitorStop struct {
	Monitor, Monitored uint32
	// Subtype5 marks a response that uses the free subtype 0x05 in place of the printed 0x04.
	Subtype5 bool
}

// MonitorEnded says that the line has ended all monitoring (table D.33).
type MonitorEnded struct{}

const (
	subtypeMonitorRequest = 1 + iota
	subtypeMonitorResponse
	subtypeMonitorUpdate
	subtypeMonitorStop
	subtypeMonitorStopped
	subtypeMonitorEnded

	// No other monitoring message has this size.
	requestSizeWithoutSubtype = 8
)

func (MonitorRequest) kind() kind  { return kind{typeMonitor, "monitor_request"} }
func (MonitorResponse) kind() kind { return kind{typeMonitor, "monitor_response"} }
func (MonitorUpdate) kind() kind   { return kind{typeMonitor, "monitor_update"} }
func (MonitorStop) kind() kind     { return kind{typeMonitor, "monitor_stop"} }
func (MonitorEnded) kind() kind    { return kind{typeMonitor, "monitor_ended"} }

func (m MonitorRequest) write(w *bodyWriter) {
	if !m.NoSubtype {
		w.uint8(subtypeMonitorRequest)
	}
	w.uint32(m.Monitor)
	w.uint32(m.Monitored)
}

func (m MonitorResponse) write(w *bodyWriter) {
	w.uint8(subtypeMonitorResponse)
	w.uint32(m.Monitor)
	w.uint32(m.Monitored)
	if m.OK {
		w.uint8(1)
	} else {
		w.uint8(0)
	}
	w.uint8(uint8(m.Cause))
	w.atMost("the number of groups", int64(len(m.Groups)), MaxMonitoredGroups)
	w.uint8(uint8(len(m.Groups)))
	for _, group := range m.Groups {
		w.ssi("group", group)
	}
}

func (m MonitorUpdate) write(w *bodyWriter) {
	w.uint8(subtypeMonitorUpdate)
	w.uint32(m.Monitor)
	w.atMost("state", int64(m.State), int64(GroupUnloaded))
	w.uint8(uint8(m.State))
	w.ssi("group", m.Group)
}

func (m MonitorStop) write(w *bodyWriter) {
	if m.Subtype5 {
		w.uint8(subtypeMonitorStopped)
	} else {
		w.uint8(subtypeMonitorStop)
	}
	w.uint32(m.Monitor)
	w.uint32(m.Monitored)
}

func (MonitorEnded) write(w *bodyWriter) { w.uint8(subtypeMonitorEnded) }

func parseMonitor(r *bodyReader) Message {
	if len(r.rest) == requestSizeWithoutSubtype {
		return MonitorRequest{Monitor: r.uint32(), Monitored: r.uint32(), NoSubtype: true}
	}
	switch subtype := r.uint8(); subtype {
	case subtypeMonitorRequest:
		return MonitorRequest{Monitor: r.uint32(), Monitored: r.uint32()}
	case subtypeMonitorResponse:
		return parseMonitorResponse(r)
	case subtypeMonitorUpdate:
		m := MonitorUpdate{Monitor: r.uint32(), State: GroupState(r.uint8()), Group: r.ssi("group")}
		r.atMost("state", int64(m.State), int64(GroupUnloaded))
		return m
	case subtypeMonitorStop, subtypeMonitorStopped:
		return MonitorStop{Monitor: r.uint32(), Monitored: r.uint32(), Subtype5: subtype == subtypeMonitorStopped}
	case subtypeMonitorEnded:
		return MonitorEnded{}
	}
	return nil
}

func parseMonitorResponse(r *bodyReader) MonitorResponse {
	m := MonitorResponse{Monitor: r.uint32(), Monitored: r.uint32()}
	result := r.uint8()
	r.atMost("result", int64(result), 1)
	m.OK, m.Cause = result == 1, MonitorCause(r.uint8())
	for range r.uint8() {
		m.Groups = append(m.Groups, r.ssi("group"))
	}
	return m
}
