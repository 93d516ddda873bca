package directory

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/switching"
)

// Import is a file to import, and how.
type Import struct {
	Kind    Kind
	File    []byte
	Replace bool // remove the entries that the file does not list
	DryRun  bool
}

// Import adds and updates entries. If any row is wrong it changes nothing and returns [FileError].
func (s *Store) Import(ctx context.Context, in Import) (Outcome, error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	before := s.Book()
	after := *before
	file, err := readSheet(in.File, in.Kind)
	if err != nil {
		return Outcome{}, err
	}
	var d difference
	switch in.Kind {
	case Groups:
		after.groups = merge(before.groups, file, in.Replace, before.readGroup, before.checkGroups)
		d = compare(before.groups, after.groups)
	case Radios:
		after.radios = merge(before.radios, file, in.Replace, before.readRadio, nil)
		d = compare(before.radios, after.radios)
	case Trains:
		after.trains = merge(before.trains, file, in.Replace, before.readTrain, nil)
		d = compare(before.trains, after.trains)
	case Stations:
		after.stations = before.mergeStations(file, in.Replace)
		d = compare(before.stations, after.stations)
	}
	if err := file.err(); err != nil {
		return Outcome{}, err
	}
	d.Ignored = file.ignored
	if !in.DryRun {
		d.Changes = nil
		if err := s.save(ctx, in.Kind, d); err != nil {
			return Outcome{}, fmt.Errorf("saving the directory: %w", err)
		}
		s.publish(&after)
	}
	return d.Outcome, nil
}

// merge reads a file over a table. The check, if any, sees the result and the row of each new entry.
func merge[E entry](old map[key]E, sheet *sheet, replace bool, read func(row) E, check func(map[key]E, map[key]row)) map[key]E {
	merged, rows := map[key]E{}, map[key]row{}
	if !replace {
		maps.Copy(merged, old)
	}
	for _, r := range sheet.rows {
		faults := len(sheet.faults)
		e := read(r)
		if first, twice := rows[e.key()]; twice && faults == len(sheet.faults) {
			r.fail(sheet.keyColumn, "the same entry is in row %d", first.number)
		}
		merged[e.key()], rows[e.key()] = e, r
	}
	if check != nil && len(sheet.faults) == 0 {
		check(merged, rows)
	}
	if len(merged) > maxRows {
		sheet.faults = append(sheet.faults, fmt.Sprintf("the table would have more than %d entries", maxRows))
	}
	return merged
}

var (
	nameColumn = column{"name", false, []string{"名称", "名字", "组名", "站名", "车站名称"}}
	lineColumn = column{"line", true, []string{"lineid", "线路", "线路id", "线路号"}}

	// The first column of each table tells its entries apart.
	tableColumns = map[Kind][]column{
		Groups: {
			{"number", true, []string{"group", "gssi", "号码", "组号", "通话组"}},
			nameColumn,
			{"lines", true, []string{"line", "线路"}},
			{"ready", false, []string{"常通"}},
			{"trains", false, []string{"列车"}},
			{"folder", false, []string{"文件夹", "分组"}},
		},
		Radios: {
			{"number", true, []string{"radio", "issi", "号码", "电台", "电台号码"}},
			nameColumn,
			{"services", false, []string{"rights", "业务", "权限"}},
		},
		Trains: {
			{"unit", true, []string{"车组号", "车组"}},
			lineColumn,
			{"front_radio", true, []string{"front", "头端电台", "车头电台"}},
			{"rear_radio", false, []string{"rear", "尾端电台", "车尾电台"}},
		},
		Stations: {
			{"station", true, []string{"number", "车站编号", "车站", "编号"}},
			lineColumn,
			nameColumn,
			{"latitude", false, []string{"lat", "纬度", "纬度度", "latitudedegrees"}},
			{"longitude", false, []string{"lon", "lng", "long", "经度", "经度度", "longitudedegrees"}},
		},
	}
)

var trainSets = map[string]switching.TrainSet{
	"up": switching.UpTrains, "down": switching.DownTrains, "all": switching.AllTrains,
	"上行": switching.UpTrains, "下行": switching.DownTrains, "全部": switching.AllTrains,
}

func (b *Book) readLine(r row, column, text string) switching.LineID {
	id := switching.LineID(r.whole(column, text, 1, math.MaxUint8))
	if id != 0 && !slices.ContainsFunc(b.site.Lines, func(l config.Line) bool { return l.ID == id }) {
		r.fail(column, "the site has no line %d", id)
	}
	return id
}

// readNumber reads a number that a line's radio or group may have.
func (b *Book) readNumber(r row, column, text string) switching.Number {
	n := switching.Number(r.whole(column, text, 1, uint64(switching.MaxNumber)))
	if b.site.ConsoleNumbers.Contains(n) {
		r.fail(column, "%d is a console number", n)
	} else if b.site.DynamicNumbers.Contains(n) {
		r.fail(column, "%d is among the site's dynamic_numbers", n)
	}
	return n
}

func (b *Book) readRadioNumber(r row, column string) switching.Number {
	n := b.readNumber(r, column, r.cell(column))
	_, hasHome := b.Home(n)
	if _, isGroup := b.groups[key(n)]; isGroup {
		r.fail(column, "%d is a group", n)
	} else if n != 0 && !b.site.ConsoleNumbers.Contains(n) && !hasHome {
		r.fail(column, "%d is in no line's numbers", n)
	}
	return n
}

func (b *Book) readGroup(r row) Group {
	number := b.readNumber(r, "number", r.cell("number"))
	old := b.groups[key(number)]
	group := Group{Number: number, Name: r.label("name", old.Name), Ready: old.Ready, Trains: old.Trains, Folder: r.label("folder", old.Folder)}
	if r.has("ready") {
		group.Ready = r.truth("ready")
	}
	if text := strings.ToLower(r.cell("trains")); r.has("trains") {
		if group.Trains = trainSets[text]; group.Trains == 0 && text != "" {
			r.fail("trains", "%.40q is not one of up, down, all", text)
		}
	}
	if _, isRadio := b.radios[key(group.Number)]; isRadio {
		r.fail("number", "%d is a radio", group.Number)
	}
	for _, item := range r.list("lines") {
		id, local, hasLocal := strings.Cut(item, ":")
		l := GroupLine{Line: b.readLine(r, "lines", id)}
		if kind := b.lines[l.Line].Kind; kind == "sip" {
			r.fail("lines", "line %d has SIP phones, which call into a group and are not called by it", l.Line)
		}
		if hasLocal {
			l.Local = b.readNumber(r, "lines", local)
		}
		if l.Line != 0 && slices.ContainsFunc(group.Lines, func(other GroupLine) bool { return other.Line == l.Line }) {
			r.fail("lines", "line %d is there twice", l.Line)
		}
		group.Lines = append(group.Lines, l)
	}
	if len(group.Lines) == 0 {
		r.fail("lines", "the group is on no line")
	}
	return group
}

// checkGroups refuses two groups that a line would know by one number, or use for the same trains.
func (b *Book) checkGroups(groups map[key]Group, rows map[key]row) {
	numbers, trains := map[key]Group{}, map[key]Group{}
	for _, group := range sorted(groups) {
		claim := func(claims map[key]Group, k key, column, what string) {
			if other, taken := claims[k]; taken {
				r, inFile := rows[group.key()]
				if !inFile {
					r, inFile = rows[other.key()]
				}
				if inFile {
					r.fail(column, "groups %d and %d would both be %s", other.Number, group.Number, what)
				}
			}
			claims[k] = group
		}
		for _, l := range group.Lines {
			translated, _ := b.lines[l.Line].ToLocal(group.Number)
			local := cmp.Or(l.Local, translated)
			claim(numbers, onLine(l.Line, local), "lines", fmt.Sprintf("%d on line %d", local, l.Line))
			if group.Trains != 0 {
				claim(trains, onLine(l.Line, uint16(group.Trains)), "trains", fmt.Sprintf("for the same trains of line %d", l.Line))
			}
		}
	}
}

func (b *Book) readRadio(r row) Radio {
	number := b.readRadioNumber(r, "number")
	old := b.radios[key(number)]
	radio := Radio{Number: number, Name: r.label("name", old.Name), Services: old.Services}
	if r.has("services") {
		radio.Services = r.list("services")
	}
	if slices.Equal(radio.Services, []string{"none"}) {
		radio.Services = []string{}
	}
	if _, err := config.ParseRights(radio.Services); err != nil {
		r.fail("services", "%v, or none", err)
	}
	return radio
}

func (b *Book) readTrain(r row) Train {
	train := Train{
		Line:       b.readLine(r, "line", r.cell("line")),
		Unit:       uint16(r.whole("unit", r.cell("unit"), 1, 1023)),
		FrontRadio: b.readRadioNumber(r, "front_radio"),
	}
	if !r.has("rear_radio") {
		train.RearRadio = b.trains[train.key()].RearRadio
	} else if r.cell("rear_radio") != "" {
		train.RearRadio = b.readRadioNumber(r, "rear_radio")
	}
	return train
}

// mergeStations replaces the stations of each line that the file names, since their order is the file's.
func (b *Book) mergeStations(file *sheet, replace bool) map[key]Station {
	count := map[switching.LineID]int{}
	stations := merge(nil, file, true, func(r row) Station {
		line := b.readLine(r, "line", r.cell("line"))
		count[line]++
		number := uint16(r.whole("station", r.cell("station"), 0, math.MaxUint16))
		old := b.stations[onLine(line, number)]
		station := Station{line, number, r.label("name", old.Name), count[line], r.degrees("latitude", 90, old.Latitude), r.degrees("longitude", 180, old.Longitude)}
		if r.has("latitude") != r.has("longitude") && r.cell("latitude")+r.cell("longitude") == "" {
			station.Latitude, station.Longitude = old.Latitude, old.Longitude // half a place says nothing
		} else if (r.cell("latitude") == "") != (r.cell("longitude") == "") {
			r.fail("latitude", "a place needs both latitude and longitude")
		}
		return station
	}, nil)
	for k, station := range b.stations {
		if !replace && count[station.Line] == 0 {
			stations[k] = station
		}
	}
	return stations
}
