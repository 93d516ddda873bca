package city

import (
	"time"

	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	huntNumber       = 9000100
	interchangeGroup = 8000001
	rescueGroup      = 8000002
)

// TETRA leaves the status codes from 32768 to each network.
const (
	requestToSpeak = 32768 + iota
	readyToDepart
	heldAtSignal
)

var consoleNumbers = switching.Range{First: 9000001, Last: 9000999}

// The numbers that every line has, counted from its million.
const (
	stationMaster = 1 + iota
	platformStaff
	technician
	patrol // roams
	cleaner
	lineConsole = 900

	controlGroup = 800001
	depotGroup   = 800002
	// Only the open lines have groups for trains.
	upGroup        = 800003
	downGroup      = 800004
	allTrainsGroup = 800005
)

var portableNames = []string{
	stationMaster: "值班站长 Station master",
	platformStaff: "站务员 Platform staff",
	technician:    "检修员 Technician",
	patrol:        "巡查员 Patrol",
	cleaner:       "保洁员 Cleaner",
}

const trainsOnLine = 6

// plan is what is fixed about a line. The names are invented.
type plan struct {
	simline.Config
	stations []string // in the up direction
}

var plans = []plan{
	{
		simline.Config{ID: 1, Name: "1号线 Line 1"},
		[]string{
			"白鹭湾 Egret Bay", "青石桥 Bluestone Bridge", "灯塔路 Lighthouse Road", "三川广场 Three Rivers Square",
			"书院街 Academy Street", "银杏园 Ginkgo Garden", "望云台 Cloudview Terrace", "北麓 North Foothill",
		},
	},
	{
		simline.Config{ID: 2, Name: "2号线 Line 2", TCP: true, MuLaw: true, PacketTime: 30 * time.Millisecond},
		[]string{
			"芦花渡 Reed Ferry", "织锦坊 Brocade Lane", "三川广场 Three Rivers Square", "铜钟巷 Bronze Bell Alley",
			"星河公园 Starlight Park", "茶山口 Tea Hill Gate", "东篱 East Hedge",
		},
	},
	{
		simline.Config{ID: 3, Name: "3号线 Line 3", Closed: &simline.Closed{
			Channels: 2, KeyUp: 240 * time.Millisecond, EchoTail: 160 * time.Millisecond, Noise: -55,
		}},
		[]string{
			"盐仓 Salt Store", "老船厂 Old Shipyard", "风筝坡 Kite Slope", "三川广场 Three Rivers Square",
			"莲心湖 Lotus Heart Lake", "南窑 South Kiln",
		},
	},
}

func (p plan) number(offset uint32) uint32 { return uint32(p.ID)*1_000_000 + offset }

// station numbers the stations of line 1 from 101, and so on.
func (p plan) station(index int) uint16 { return uint16(p.ID)*100 + uint16(index) + 1 }

// unit numbers the trains of line 1 from 101, and so on.
func (p plan) unit(index int) uint16 { return uint16(p.ID)*100 + uint16(index) + 1 }

func (p plan) cabRadios(index int) (front, rear uint32) {
	base := p.number(10 * uint32(p.unit(index)))
	return base + 1, base + 2
}

func (p plan) portable(role uint32) simline.Radio {
	radio := simline.Radio{Number: p.number(role), Station: p.station(int(role)), RingTime: ringTime}
	switch role {
	case stationMaster, platformStaff:
		radio.Group = interchangeGroup
	case patrol:
		radio.Group = rescueGroup
	case technician:
		radio.Group = p.number(depotGroup)
	}
	return radio
}
