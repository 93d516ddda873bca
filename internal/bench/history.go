package bench

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/recorder"
	"github.com/crossline-dispatch/crossline/switching"
)

// The made-up metro whose year is searched.
const (
	historyLines = 12
	groupsOnLine = 20
	radiosOnLine = 1000
	trainsOnLine = 60 // the first radios are their cabs, two to a train
	desksOnLine  = 2
	historyTime  = 365 * 24 * time.Hour

	incidentPeriod = 48 * time.Hour
	incidentTime   = 3 * time.Hour
)

var historyEnd = time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)

// historyMix is how many of each kind there are among 10,000 records.
var historyMix = []struct {
	kind  recorder.Kind
	share int
}{
	{recorder.KindMessage, 4000}, {recorder.KindMovement, 2200}, {recorder.KindCall, 1500}, {recorder.KindActivity, 1500},
	{recorder.KindAction, 500}, {recorder.KindLineRecording, 240}, {recorder.KindPositions, 50}, {recorder.KindEmergency, 10},
}

var (
	stationNames = strings.Fields("五四广场 青岛北站 李村 台东 燕儿岛路 麦岛 苗岭路 海泊桥 错埠岭 人民会堂 辽阳东路 井冈山路")
	staffNames   = strings.Fields("站务 保安 保洁 工务 供电 信号 车辆 客运")
	messageForms = []string{
		"%s至下一站区间限速%dkm/h，请司机确认后回复", "列车在%s站扣车%d分钟，做好乘客广播", "%s站%d号屏蔽门故障，请站务人员到场处理",
		"收到，%s站上行已出清，晚点%d秒", "请到%s站%d号出入口协助乘客", "%s折返线%d道信号恢复，按图行车",
		"Hold at %s for %d minutes and inform passengers", "Door fault at %s, car %d isolated, proceeding", "Speed limit beyond %s is %d km/h until further notice",
	}
)

// A history makes up records and the things to search them for. The same seed gives the same ones.
type history struct{ *rand.Rand }

func newHistory(seed uint64) history { return history{rand.New(rand.NewPCG(seed, 0))} }

// skewed favours low numbers, as traffic favours some lines, groups and radios.
func (h history) skewed(n int) int { return min(h.IntN(n), h.IntN(n)) }

func pick[T any](h history, list []T) T { return list[h.IntN(len(list))] }

func (h history) line() switching.LineID { return switching.LineID(1 + h.skewed(historyLines)) }

func (h history) otherLine(than switching.LineID) switching.LineID {
	for {
		if line := h.line(); line != than {
			return line
		}
	}
}

func firstNumberOf(line switching.LineID) int { return int(line) * 100_000 }

func (h history) group(line switching.LineID) recorder.Party {
	i := h.skewed(1 + h.skewed(groupsOnLine))
	return recorder.Party{Number: switching.Number(firstNumberOf(line) + 90_000 + i), Name: fmt.Sprintf("%d号线行车%d组", line, i+1)}
}

func (h history) desk(line switching.LineID) recorder.Party {
	i := (int(line)-1)*desksOnLine + h.IntN(desksOnLine) + 1
	return recorder.Party{Number: switching.Number(9_000_000 + i), Name: fmt.Sprintf("调度%02d台", i), User: fmt.Sprintf("dispatcher%02d%c", i, 'a'+h.IntN(4))}
}

func (h history) cab(line switching.LineID) recorder.Party {
	i := h.IntN(2 * trainsOnLine)
	unit := int(line)*100 + i/2
	return recorder.Party{
		Number: switching.Number(firstNumberOf(line) + i), Name: fmt.Sprintf("列车%04d%c端", unit, 'A'+i%2), Line: line,
		Unit: uint16(unit), Service: fmt.Sprintf("%02d%03d", line, h.IntN(300)),
	}
}

func (h history) radio(line switching.LineID) recorder.Party {
	if h.IntN(3) > 0 {
		return h.cab(line)
	}
	i := 2*trainsOnLine + h.skewed(radiosOnLine-2*trainsOnLine)
	return recorder.Party{Number: switching.Number(firstNumberOf(line) + i), Name: fmt.Sprintf("%s%02d-%03d", staffNames[i%len(staffNames)], line, i), Line: line}
}

func (h history) position(line switching.LineID) recorder.Position {
	cab, station := h.cab(line), h.IntN(len(stationNames))
	return recorder.Position{Key: fmt.Sprint(cab.Unit), Unit: cab.Unit, Service: cab.Service, Station: uint16(station + 1), StationName: stationNames[station]}
}

func (h history) message() string {
	return fmt.Sprintf(pick(h, messageForms), pick(h, stationNames), 1+h.IntN(80))
}

// incidentAt returns the incident of a time's two days, its line, and whether it is open then.
func incidentAt(at time.Time) (id string, line switching.LineID, open bool) {
	age := historyEnd.Sub(at)
	n := int(age / incidentPeriod)
	return fmt.Sprint("i1-", n+1), switching.LineID(1 + n%historyLines), age%incidentPeriod < incidentTime
}

func (h history) kind() recorder.Kind {
	n := h.IntN(10_000)
	for _, part := range historyMix {
		if n -= part.share; n < 0 {
			return part.kind
		}
	}
	return recorder.KindMessage
}

// record returns the i-th of a number of records that are spread evenly over the year.
func (h history) record(kind recorder.Kind, i, count int) recorder.Record {
	line := h.line()
	r := recorder.Record{Kind: kind, Start: historyEnd.Add(-historyTime / time.Duration(count) * time.Duration(count-i)), Lines: []switching.LineID{line}}
	switch kind {
	case recorder.KindMessage:
		h.address(&r, line)
		r.Text, r.End, r.Outcome = h.message(), r.Start.Add(time.Second), fmt.Sprintf("line %d: delivered", line)
	case recorder.KindCall, recorder.KindLineRecording:
		h.address(&r, line)
		h.converse(&r, line)
	case recorder.KindActivity:
		r.From, r.To = h.radio(line), h.group(line)
		r.Groups, r.Text, r.Outcome = []switching.Number{r.To.Number}, fmt.Sprintf("group call %024x", h.Uint64()), "pressed"
	case recorder.KindMovement:
		r.Trains = []recorder.Position{h.position(line)}
	case recorder.KindPositions:
		for range trainsOnLine / 2 {
			r.Trains = append(r.Trains, h.position(line))
		}
	case recorder.KindEmergency:
		desk := h.desk(line)
		r.From, r.To, r.Parties, r.User = h.cab(line), h.group(line), []recorder.Party{desk}, desk.User
		r.Groups, r.Emergency, r.Outcome = []switching.Number{r.To.Number}, true, "acknowledged"
	default:
		r.From, r.Lines = h.desk(line), nil
		r.User, r.From.User, r.Text, r.Outcome = r.From.User, "", fmt.Sprintf(`PlaceCall {"targets":[{"number":%d}]}`, h.radio(line).Number), "done"
	}
	if id, on, open := incidentAt(r.Start); open && (kind == recorder.KindAction || slices.Contains(r.Lines, on)) {
		r.Incidents = []string{id}
	}
	return r
}

// address gives a message or a call its two ends. One in fifty crosses to another line.
func (h history) address(r *recorder.Record, line switching.LineID) {
	switch r.From, r.To = h.radio(line), h.desk(line); h.IntN(4) {
	case 0:
		r.From, r.To = r.To, r.From
	case 1, 2:
		r.To = h.group(line)
		r.Groups = []switching.Number{r.To.Number}
	}
	if h.IntN(50) == 0 {
		other := h.otherLine(line)
		r.From, r.Lines = h.radio(other), append(r.Lines, other)
	}
}

func (h history) converse(r *recorder.Record, line switching.LineID) {
	r.Parties, r.Emergency, r.Outcome = []recorder.Party{r.From, r.To}, h.IntN(200) == 0, "hung_up"
	if r.Kind == recorder.KindCall && len(r.Groups) > 0 {
		r.Parties = append(r.Parties, h.desk(line), h.radio(line))
	}
	at := 0
	for range 1 + h.IntN(7) {
		burst := recorder.Burst{Party: h.IntN(len(r.Parties)), From: at + h.IntN(2000)}
		at = burst.From + 1000 + h.IntN(6000)
		burst.To = at
		r.Bursts = append(r.Bursts, burst)
	}
	r.End = r.At(at)
	r.Audio = &recorder.Audio{File: r.Start.Format("2006/01/02/c1-150405.tape"), Size: int64(8 * at), SHA256: strings.Repeat(fmt.Sprintf("%016x", h.Uint64()), 4)}
}
