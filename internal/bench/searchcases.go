package bench

import (
	"fmt"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/crossline-dispatch/crossline/internal/accounts"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	narrowLine = 7

	lineUser    = "one-line"
	groupsUser  = "two-groups"
	mixedUser   = "line-and-group"
	hearingUser = "hears-one-line"
)

// searchUsers are dispatchers with narrow rights.
func searchUsers() []*pb.User {
	roles, line := []pb.Role{pb.Role_ROLE_DISPATCHER}, []uint32{narrowLine}
	groups := []uint32{uint32(firstNumberOf(3) + 90_000), uint32(firstNumberOf(11) + 90_009)}
	return []*pb.User{
		{Name: lineUser, Roles: roles, See: &pb.Scope{Lines: line}},
		{Name: groupsUser, Roles: roles, See: &pb.Scope{Groups: groups}},
		{Name: mixedUser, Roles: roles, See: &pb.Scope{Lines: line, Groups: groups[1:]}},
		{Name: hearingUser, Roles: roles, Hear: &pb.Scope{Lines: line}},
	}
}

// A criterion sets a field of a filter to something that is found on a line.
type criterion func(h history, line switching.LineID, f *pb.RecordFilter)

// A searchCase is one kind of search.
type searchCase struct {
	name, user string
	criteria   []criterion
}

func (c searchCase) filter(h history) *pb.RecordFilter {
	f, line := &pb.RecordFilter{}, h.line()
	for _, set := range c.criteria {
		set(h, line, f)
	}
	return f
}

func byKind(kinds ...string) criterion {
	return func(h history, _ switching.LineID, f *pb.RecordFilter) { f.Kinds = []string{pick(h, kinds)} }
}

func byText(texts ...string) criterion {
	return func(h history, _ switching.LineID, f *pb.RecordFilter) { f.Text = pick(h, texts) }
}

func byTime(length time.Duration) criterion {
	return func(h history, _ switching.LineID, f *pb.RecordFilter) {
		end := historyEnd.Add(-time.Duration(h.Int64N(int64(historyTime - length))))
		f.StartTime, f.EndTime = timestamppb.New(end.Add(-length)), timestamppb.New(end)
	}
}

// elsewhere takes a criterion's value from another line, so that it seldom meets the others.
func elsewhere(set criterion) criterion {
	return func(h history, line switching.LineID, f *pb.RecordFilter) { set(h, h.otherLine(line), f) }
}

func byLine(_ history, l switching.LineID, f *pb.RecordFilter) { f.Lines = append(f.Lines, uint32(l)) }

func byGroup(h history, l switching.LineID, f *pb.RecordFilter) {
	f.Groups = append(f.Groups, uint32(h.group(l).Number))
}

func byRadio(h history, l switching.LineID, f *pb.RecordFilter) {
	f.Radios = append(f.Radios, uint32(h.radio(l).Number))
}

func byDesk(h history, l switching.LineID, f *pb.RecordFilter) {
	f.Desks = append(f.Desks, uint32(h.desk(l).Number))
}

func byName(h history, l switching.LineID, f *pb.RecordFilter)      { f.Name = h.radio(l).Name }
func byUnit(h history, l switching.LineID, f *pb.RecordFilter)      { f.Unit = uint32(h.cab(l).Unit) }
func byService(h history, l switching.LineID, f *pb.RecordFilter)   { f.ServiceNumber = h.cab(l).Service }
func byUser(h history, l switching.LineID, f *pb.RecordFilter)      { f.User = h.desk(l).User }
func byEmergency(_ history, _ switching.LineID, f *pb.RecordFilter) { f.Emergency = true }

// byManyNames matches all of a line's cabs, or all of one trade there.
func byManyNames(h history, l switching.LineID, f *pb.RecordFilter) {
	f.Name = fmt.Sprintf("%s%02d", pick(h, []string{"列车", "站务"}), l)
}

func byIncident(h history, _ switching.LineID, f *pb.RecordFilter) {
	f.IncidentId, _, _ = incidentAt(historyEnd.Add(-time.Duration(h.Int64N(int64(historyTime)))))
}

// absentRadio is a number that no record has.
const absentRadio = 8_765_432

func byAbsentRadio(_ history, _ switching.LineID, f *pb.RecordFilter) {
	f.Radios = []uint32{absentRadio}
}

func byRareText(h history, _ switching.LineID, f *pb.RecordFilter) {
	f.Text = fmt.Sprintf("%s站%d号屏蔽门", pick(h, stationNames), 1+h.IntN(80))
}

const (
	absentRadioCase = "radio that is nowhere"
	absentTextCase  = "text that is nowhere"
	absentText      = "隧道进水"
)

func searchCases() []searchCase {
	const day = 24 * time.Hour
	as := func(user, name string, criteria ...criterion) searchCase { return searchCase{name, user, criteria} }
	all := func(name string, criteria ...criterion) searchCase { return as(accounts.Admin, name, criteria...) }
	anyKind := byKind("call", "line_recording", "message", "activity", "movement", "positions", "emergency", "action")
	commonText := byText("限速", "屏蔽门故障", "door FAULT", "km/h")
	return []searchCase{
		all("everything"),
		all("an old hour", byTime(time.Hour)),
		all("kind", anyKind),
		all("line", byLine),
		all("group", byGroup),
		all("radio", byRadio),
		all("desk", byDesk),
		all("user", byUser),
		all("name", byName),
		all("part of over 100 names", byManyNames),
		all("unit", byUnit),
		all("service", byService),
		all("emergency", byEmergency),
		all("incident", byIncident),
		all(absentRadioCase, byAbsentRadio),
		all("kind, line and an old day", anyKind, byLine, byTime(day)),
		all("three groups and an old month", byGroup, elsewhere(byGroup), elsewhere(byGroup), byTime(30*day)),
		all("radio and group", byRadio, byGroup),
		all("unit and service", byUnit, byService),
		all("desk and group", byDesk, byGroup),
		all("emergency, line and kind", byEmergency, byLine, byKind("call")),
		all("incident and line", byIncident, byLine),
		all("all filters at once", byKind("call"), byLine, byGroup, byRadio, byDesk, byUser, byManyNames, byUnit, byService, byTime(300*day)),
		all("group and another line", byGroup, elsewhere(byLine)),
		all("desk and another line's group", byDesk, elsewhere(byGroup)),
		all("desk and another line's user", byDesk, elsewhere(byUser)),
		all("many names and another line", byManyNames, elsewhere(byLine)),
		all("many names and another line's desk", byManyNames, elsewhere(byDesk)),
		all("desk and a kind without desks", byDesk, byKind("movement", "activity")),
		all("line and a kind without lines", byLine, byKind("action")),
		as(lineUser, "sees one line: everything"),
		as(lineUser, "sees one line: any line", byLine),
		as(lineUser, "sees one line: any group", byGroup),
		as(groupsUser, "sees two groups: any kind", anyKind),
		as(groupsUser, "sees two groups: any desk", byDesk),
		as(mixedUser, "sees a line and a group: any line", byLine),
		as(hearingUser, "hears one line: any line's messages", byKind("message"), byLine),
		as(hearingUser, "may not audit: actions", byKind("action")),
		all("common text", commonText),
		all("rare text", byRareText),
		all(absentTextCase, byText(absentText)),
		all("text of one character, nowhere", byText("涝", "ж")),
		all("rare text and line", byRareText, byLine),
		all("rare text and desk", byRareText, byDesk),
		all("text and an old day", commonText, byTime(day)),
		all("text, desk and another line's group", commonText, byDesk, elsewhere(byGroup)),
		as(lineUser, "sees one line: rare text", byRareText),
		as(hearingUser, "hears one line: rare text", byRareText),
	}
}
