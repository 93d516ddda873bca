package config

import (
	"net/netip"
	"time"

	"github.com/crossline-dispatch/crossline/switching"
)

// Default returns a site with no lines, listening on loopback.
func Default() Site {
	zone, err := time.LoadLocation("Asia/Shanghai")
	if err != nil {
		panic(err) // the zone is compiled in
	}
	loopback := netip.AddrFrom4([4]byte{127, 0, 0, 1})
	rules := switching.DefaultRules()
	return Site{
		DataDir:  "data",
		TimeZone: zone,
		Listen: Listen{
			LIS:  netip.AddrPortFrom(loopback, 7400),
			GRPC: netip.AddrPortFrom(loopback, 7401),
			HTTP: netip.AddrPortFrom(loopback, 7480),
			SIP:  netip.AddrPortFrom(loopback, 5060),
			RTP:  Ports{loopback, 20000, 23999},
		},
		ConsoleNumbers: switching.Range{First: 9000001, Last: 9000999},
		Calls:          Calls{rules.Ring, rules.Hang, rules.MaxBurst, rules.SilentTalker, rules.FloorQueue, rules.Escalation},
		Messages: Messages{
			Expiry:   rules.MessageExpiry,
			Statuses: []Status{{Code: 0, Meaning: "emergency", Emergency: true}}, // as TETRA reserves it
		},
		DynamicNumbers: switching.Range{First: 9001001, Last: 9001999},
		MonitorOnly:    true,
		Recording:      Recording{KeepDays: 366, BufferMiB: 64, LowDiskMiB: 2048},
		Alarms:         defaultAlarms(),
		Clock:          Clock{Poll: time.Minute, MaxOffset: 500 * time.Millisecond},
	}
}

// DefaultLine returns a TETRA line whose radios have every right, with no connection.
func DefaultLine() Line {
	return Line{Kind: KindTETRA, Services: []string{"roaming", "voice", "sds"}, BeiDou: defaultBeiDou()}
}

// DefaultLSSS returns an Annex D connection with every service.
func DefaultLSSS(addresses ...netip.Addr) *LSSS {
	return &LSSS{
		Addresses: addresses,
		Handshake: 5 * time.Second,
		Services:  []LSSSService{ServiceTrains, ServiceSDS, ServiceActivity, ServiceRegroup, ServiceRadios, ServiceMonitor},
	}
}

// DefaultTrunk returns a trunk that suits an ordinary SIP device.
func DefaultTrunk(address netip.AddrPort) *Trunk {
	return &Trunk{
		Address:    address,
		Transport:  TransportUDP,
		Floor:      FloorVox,
		Codecs:     []string{CodecALaw, CodecMuLaw},
		PacketTime: 20 * time.Millisecond,
		KeepAlive:  15 * time.Second,
		Probe:      30 * time.Second,
		EchoTail:   200 * time.Millisecond,
		VoxLevel:   -40,
		VoxHang:    600 * time.Millisecond,
	}
}
