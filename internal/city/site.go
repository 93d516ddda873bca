package city

import (
	"fmt"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/directory"
)

// Site returns the default site with the city's lines, desks, hunt number and message presets. The
// caller sets the data folder, the map layer and the listeners.
func (c *City) Site() config.Site {
	site := config.Default()
	site.ConsoleNumbers = consoleNumbers
	site.Desks = []config.Desk{
		{Number: 9000001, Name: "行车调度 Traffic desk"},
		{Number: 9000002, Name: "客运调度 Passenger desk"},
		{Number: 9000003, Name: "值班主任 Duty manager"},
	}
	hunt := config.HuntNumber{Number: huntNumber, Name: "线网中心 NOC"}
	for _, desk := range site.Desks {
		hunt.Desks = append(hunt.Desks, desk.Number)
	}
	site.HuntNumbers = []config.HuntNumber{hunt}
	site.Messages.Templates = []config.Template{
		{Name: "limit", Text: "{section}限速{speed}km/h"},
		{Name: "hold", Text: "请在{station}扣车，等待命令。"},
		{Name: "resume", Text: "恢复正常运行。Resume normal running."},
	}
	site.Messages.Statuses = []config.Status{
		{Code: 0, Meaning: "紧急 Emergency", Emergency: true},
		{Code: requestToSpeak, Meaning: "请求通话 Request to speak"},
		{Code: readyToDepart, Meaning: "准备发车 Ready to depart"},
		{Code: heldAtSignal, Meaning: "信号机前停车 Held at a signal"},
	}
	for _, l := range c.lines {
		site.Lines = append(site.Lines, l.Site())
	}
	for _, l := range c.field {
		site.Lines = append(site.Lines, l.Line)
	}
	return site
}

// Directory returns the city's groups, radios, trains and stations as CSV files to import.
func (c *City) Directory() []directory.Import {
	groups := fmt.Appendf(nil, "number,name,lines,ready,trains\n%d,换乘站联动 Interchange,1 2 3,yes,\n%d,抢险 Rescue,1 2 3,no,\n",
		interchangeGroup, rescueGroup)
	radios := []byte("number,name\n")
	trains := []byte("line,unit,front_radio,rear_radio\n")
	stations := []byte("line,station,name,latitude,longitude\n")
	for _, p := range plans {
		ready := "yes"
		if p.Closed != nil { // the interchange group has one of its two channels, and the other stays free
			ready = "no"
		}
		groups = fmt.Appendf(groups, "%d,%d号线行调 Line %[2]d control,%[2]d,%s,\n", p.number(controlGroup), p.ID, ready)
		groups = fmt.Appendf(groups, "%d,%d号线车辆段 Line %[2]d depot,%[2]d,no,\n", p.number(depotGroup), p.ID)
		if p.Closed == nil {
			groups = fmt.Appendf(groups, "%d,%d号线上行 Line %[2]d up trains,%[2]d,no,up\n", p.number(upGroup), p.ID)
			groups = fmt.Appendf(groups, "%d,%d号线下行 Line %[2]d down trains,%[2]d,no,down\n", p.number(downGroup), p.ID)
			groups = fmt.Appendf(groups, "%d,%d号线全部列车 Line %[2]d all trains,%[2]d,no,all\n", p.number(allTrainsGroup), p.ID)
		}
		for role := uint32(stationMaster); role <= cleaner; role++ {
			radios = fmt.Appendf(radios, "%d,%d号线%s\n", p.number(role), p.ID, portableNames[role])
		}
		for i := range trainsOnLine {
			front, rear := p.cabRadios(i)
			radios = fmt.Appendf(radios, "%d,%d车前端 Unit %[2]d front\n%d,%[2]d车后端 Unit %[2]d rear\n", front, p.unit(i), rear)
			trains = fmt.Appendf(trains, "%d,%d,%d,%d\n", p.ID, p.unit(i), front, rear)
		}
		for i, s := range p.stations {
			stations = fmt.Appendf(stations, "%d,%d,%s,%v,%v\n", p.ID, p.station(i), s.name, s.latitude, s.longitude)
		}
	}
	for _, l := range c.field {
		groups = fmt.Appendf(groups, "%d,%s,%d,no,\n", l.groupNumber(), l.group, l.ID)
		for i, name := range l.names {
			radios = fmt.Appendf(radios, "%d,%s\n", l.terminal(i), name)
		}
	}
	return []directory.Import{
		{Kind: directory.Groups, File: groups}, {Kind: directory.Radios, File: radios},
		{Kind: directory.Trains, File: trains}, {Kind: directory.Stations, File: stations},
	}
}
