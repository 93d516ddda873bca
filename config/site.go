// Package config loads and validates the site file. docs/site-file.md describes each key.
package config

import (
	"fmt"
	"net/netip"
	"slices"
	"time"
	_ "time/tzdata" // a server may have no zone files

	"github.com/crossline-dispatch/crossline/switching"
)

// Site is the site file, with its defaults filled in.
type Site struct {
	// Path is the file that it was loaded from, if any.
	Path string `mapstructure:"-"`

	DataDir        string          `mapstructure:"data_dir"`
	TimeZone       *time.Location  `mapstructure:"time_zone"`
	Listen         Listen          `mapstructure:"listen"`
	TLS            TLS             `mapstructure:"tls"`
	ConsoleNumbers switching.Range `mapstructure:"console_numbers"`
	Desks          []Desk          `mapstructure:"desks"`
	HuntNumbers    []HuntNumber    `mapstructure:"hunt_numbers"`
	DynamicNumbers switching.Range `mapstructure:"dynamic_numbers"`
	MonitorOnly    bool            `mapstructure:"monitor_only"`
	Calls          Calls           `mapstructure:"calls"`
	Messages       Messages        `mapstructure:"messages"`
	Recording      Recording       `mapstructure:"recording"`
	Alarms         Alarms          `mapstructure:"alarms"`
	Clock          Clock           `mapstructure:"clock"`
	MapLayer       string          `mapstructure:"map_layer"` // a GeoJSON file
	Cluster        *Cluster        `mapstructure:"cluster"`   // nil on a single machine
	Lines          []Line          `mapstructure:"lines"`
}

// Listen holds the server's addresses. Port 0 lets the system choose.
type Listen struct {
	LIS  netip.AddrPort `mapstructure:"lis"`
	GRPC netip.AddrPort `mapstructure:"grpc"`
	HTTP netip.AddrPort `mapstructure:"http"`
	SIP  netip.AddrPort `mapstructure:"sip"`
	RTP  Ports          `mapstructure:"rtp"`
	// WebRTC is the UDP port of browsers' audio. If it is zero, it has the address and the number of HTTP.
	WebRTC netip.AddrPort `mapstructure:"webrtc"`
}

// Ports is a range of UDP ports on one address, with both ends included.
type Ports struct {
	Addr        netip.Addr
	First, Last uint16
}

func (p Ports) String() string {
	return fmt.Sprintf("%v-%d", netip.AddrPortFrom(p.Addr, p.First), p.Last)
}

// TLS names the PEM files for gRPC and HTTP off loopback, and for lines that use TLS. Without them the server makes its own.
type TLS struct {
	Certificate string `mapstructure:"certificate"`
	Key         string `mapstructure:"key"`
}

// Desk gives a console number a name.
type Desk struct {
	Number switching.Number `mapstructure:"number"`
	Name   string           `mapstructure:"name"`
}

// HuntNumber is a console number that rings several desks.
type HuntNumber struct {
	Number switching.Number   `mapstructure:"number"`
	Name   string             `mapstructure:"name"`
	Desks  []switching.Number `mapstructure:"desks"`
}

// Calls holds the rules for calls; see [switching.Rules].
type Calls struct {
	Ring         time.Duration `mapstructure:"ring"`
	Hang         time.Duration `mapstructure:"hang"`
	MaxBurst     time.Duration `mapstructure:"max_burst"`
	SilentTalker time.Duration `mapstructure:"silent_talker"`
	FloorQueue   int           `mapstructure:"floor_queue"`
	Escalation   time.Duration `mapstructure:"escalation"`
}

// Messages holds the rules for short data.
type Messages struct {
	Expiry    time.Duration `mapstructure:"expiry"`
	Templates []Template    `mapstructure:"templates"`
	Statuses  []Status      `mapstructure:"statuses"`
}

// Template is a ready-made text, with blanks written as {name}.
type Template struct {
	Name string `mapstructure:"name"`
	Text string `mapstructure:"text"`
}

// Status gives a 16-bit status message its meaning.
type Status struct {
	Code      uint16 `mapstructure:"code"`
	Meaning   string `mapstructure:"meaning"`
	Emergency bool   `mapstructure:"emergency"`
}

// Recording says which calls to record and for how long.
type Recording struct {
	AllCalls   bool   `mapstructure:"all_calls"`
	KeepDays   int    `mapstructure:"keep_days"`
	BufferMiB  int    `mapstructure:"buffer_mib"`
	LowDiskMiB int    `mapstructure:"low_disk_mib"`
	HeadsDir   string `mapstructure:"heads_dir"`
}

// Line is one line. LSSS, Trunk or Phones is nil if it has none.
type Line struct {
	ID        switching.LineID  `mapstructure:"id"`
	Name      string            `mapstructure:"name"`
	Kind      string            `mapstructure:"kind"`
	Numbers   []switching.Range `mapstructure:"numbers"`
	Services  []string          `mapstructure:"services"`
	Translate []Translation     `mapstructure:"translate"`
	Aliases   []Translation     `mapstructure:"aliases"` // of visitors; they come before Translate
	LSSS      *LSSS             `mapstructure:"lsss"`
	Trunk     *Trunk            `mapstructure:"trunk"`
	Phones    *Phones           `mapstructure:"phones"`

	Recordings *Recordings `mapstructure:"recordings"` // nil if its own recorder is not taken in

	// DeliverTo gets what field terminals send to nobody in particular. Zero stands for every desk.
	DeliverTo switching.Number `mapstructure:"deliver_to"`
	// Terminals are the site's own BeiDou terminals, and Cards are the teams'.
	Terminals []string `mapstructure:"terminals"`
	Cards     []Card   `mapstructure:"cards"`
	BeiDou    BeiDou   `mapstructure:"beidou"`

	Mesh       *Mesh       `mapstructure:"mesh"`
	Narrowband *Narrowband `mapstructure:"narrowband"`
}

// LSSSService is one of the services of table D.5.
type LSSSService string

// The services of table D.5.
const (
	ServiceTrains   LSSSService = "trains"
	ServiceSDS      LSSSService = "sds"
	ServiceActivity LSSSService = "activity"
	ServiceRegroup  LSSSService = "regroup"
	ServiceRadios   LSSSService = "radios"
	ServiceMonitor  LSSSService = "monitor"
)

// LSSS is a line's Annex D connection.
type LSSS struct {
	Addresses []netip.Addr  `mapstructure:"addresses"`
	Handshake time.Duration `mapstructure:"handshake"`
	Services  []LSSSService `mapstructure:"services"`
	// ShortMonitorRequest sends table D.27 as printed, without a subtype.
	ShortMonitorRequest bool `mapstructure:"short_monitor_request"`

	TLS bool `mapstructure:"tls"`
	// CA is a PEM file with the line's certificate or its authority's. Without it the line needs none.
	CA string `mapstructure:"ca"`
}

// Offers reports whether the connection exists and has a service.
func (l *LSSS) Offers(service LSSSService) bool {
	return l != nil && slices.Contains(l.Services, service)
}

// The values of a trunk's Floor, Transport and Codecs.
const (
	FloorVox   = "vox"
	FloorMCPTT = "mcptt"

	TransportUDP = "udp"
	TransportTCP = "tcp"
	TransportTLS = "tls"

	CodecALaw  = "pcma"
	CodecMuLaw = "pcmu"
)

// Trunk is a line's SIP connection.
type Trunk struct {
	Address   netip.AddrPort `mapstructure:"address"`
	Transport string         `mapstructure:"transport"` // of our requests; UDP and TCP each accept the other
	Floor     string         `mapstructure:"floor"`
	Channels  int            `mapstructure:"channels"` // zero for no limit

	// CA is a PEM file with the line's certificate or its authority's, which TLS needs.
	CA   string `mapstructure:"ca"`
	SRTP bool   `mapstructure:"srtp"`

	Codecs     []string      `mapstructure:"codecs"`      // in order of preference
	PacketTime time.Duration `mapstructure:"packet_time"` // unless the peer's SDP asks for another
	// AsymmetricRTP accepts audio from any port of the address in the peer's SDP.
	AsymmetricRTP bool `mapstructure:"asymmetric_rtp"`

	KeepAlive time.Duration `mapstructure:"keep_alive"` // of silence before an OPTIONS; zero for never, and always up
	Probe     time.Duration `mapstructure:"probe"`      // of silence on a leg before a re-INVITE

	KeyUp    time.Duration `mapstructure:"key_up"`
	EchoTail time.Duration `mapstructure:"echo_tail"`
	VoxLevel float64       `mapstructure:"vox_level"` // dBFS
	VoxHang  time.Duration `mapstructure:"vox_hang"`
}
