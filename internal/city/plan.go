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

// plan is what is fixed about a line. The names and places are invented.
type plan struct {
	simline.Config
	stations []station // in the up direction
}

type station struct {
	name string
	point
}

var (
	bluestoneBridge   = point{36.631, 116.992}
	lighthouseRoad    = point{36.641, 116.998}
	threeRiversSquare = point{36.650, 117.000}
)

var plans = []plan{
	{
		simline.Config{ID: 1, Name: "1号线 Line 1"},
		[]station{
			{"白鹭湾 Egret Bay", point{36.622, 116.986}},
			{"青石桥 Bluestone Bridge", bluestoneBridge},
			{"灯塔路 Lighthouse Road", lighthouseRoad},
			{"三川广场 Three Rivers Square", threeRiversSquare},
			{"书院街 Academy Street", point{36.659, 117.001}},
			{"银杏园 Ginkgo Garden", point{36.667, 117.007}},
			{"望云台 Cloudview Terrace", point{36.675, 117.014}},
			{"北麓 North Foothill", point{36.684, 117.017}},
		},
	},
	{
		simline.Config{ID: 2, Name: "2号线 Line 2", TCP: true, MuLaw: true, PacketTime: 30 * time.Millisecond},
		[]station{
			{"芦花渡 Reed Ferry", point{36.654, 116.969}},
			{"织锦坊 Brocade Lane", point{36.652, 116.984}},
			{"三川广场 Three Rivers Square", threeRiversSquare},
			{"铜钟巷 Bronze Bell Alley", point{36.649, 117.015}},
			{"星河公园 Starlight Park", point{36.647, 117.030}},
			{"茶山口 Tea Hill Gate", point{36.650, 117.044}},
			{"东篱 East Hedge", point{36.654, 117.058}},
		},
	},
	{
		simline.Config{ID: 3, Name: "3号线 Line 3", Closed: &simline.Closed{
			Channels: 2, KeyUp: 240 * time.Millisecond, EchoTail: 160 * time.Millisecond, Noise: -55,
		}},
		[]station{
			{"盐仓 Salt Store", point{36.677, 116.968}},
			{"老船厂 Old Shipyard", point{36.669, 116.977}},
			{"风筝坡 Kite Slope", point{36.660, 116.988}},
			{"三川广场 Three Rivers Square", threeRiversSquare},
			{"莲心湖 Lotus Heart Lake", point{36.638, 117.014}},
			{"南窑 South Kiln", point{36.627, 117.027}},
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
