package codec

import (
	"fmt"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/network"
)

// The two formats of YJ/T 42.4, Annex A.
var (
	MeshAdvert = Protocol{describe: describeMeshAdvert, build: buildMeshAdvert}
	MeshData   = Protocol{describe: describeMeshData, build: buildMeshData}
)

const infiniteMetric = "infinite"

func describeMeshAdvert(encoded []byte, _ *time.Location, into *object) error {
	advert, err := network.DecodeAdvert(encoded)
	if err == nil {
		bindMeshAdvert(into, &advert)
	}
	return err
}

func buildMeshAdvert(from *object, _ *time.Location) ([]byte, error) {
	var advert network.Advert
	bindMeshAdvert(from, &advert)
	return advert.Encode()
}

func bindMeshAdvert(o *object, advert *network.Advert) {
	number(o, "node", &advert.Serial)
	bindMeshAddress(o, "mac", &advert.MAC)
	list(o, "routes", &advert.Entries, func(o *object, e *network.Entry) {
		bindMeshAddress(o, "mac", &e.MAC)
		number(o, "sequence", &e.Sequence)
		number(o, "node", &e.Serial)
		bindMeshMetric(o, &e.Metric)
		number(o, "hops", &e.Hops)
	})
}

func bindMeshAddress(o *object, name string, mac *network.MAC) {
	text := mac.String()
	o.text(name, &text)
	if err := mac.UnmarshalText([]byte(text)); err != nil {
		o.fail("%s: %w", name, err)
	}
}

func bindMeshMetric(o *object, metric *uint32) {
	if *metric == network.Infinite || string(o.unread["metric"]) == `"`+infiniteMetric+`"` {
		*metric = network.Infinite
		o.label("metric", infiniteMetric)
		return
	}
	o.value("metric", metric, fmt.Sprintf("a whole number of 32 bits or %q", infiniteMetric))
}

func describeMeshData(encoded []byte, _ *time.Location, into *object) error {
	packet, err := network.DecodePacket(encoded)
	if err == nil {
		bindMeshData(into, &packet)
	}
	return err
}

func buildMeshData(from *object, _ *time.Location) ([]byte, error) {
	var packet network.Packet
	bindMeshData(from, &packet)
	return packet.Encode()
}

func bindMeshData(o *object, p *network.Packet) {
	var kind string
	if !o.reading() {
		kind = map[bool]string{false: "unicast", true: "broadcast"}[p.Broadcast]
	}
	o.text("type", &kind)
	bindMeshAddress(o, "source", &p.Source)
	switch kind {
	case "unicast":
		number(o, "qos", &p.QoS)
		number(o, "hops_left", &p.HopsLeft)
	case "broadcast":
		p.Broadcast = true
		number(o, "sequence", &p.Sequence)
		bindMeshGateways(o, &p.Gateways)
		number(o, "path_length", &p.PathLength)
	default:
		o.fail("type %q is not one of broadcast, unicast", kind)
		o.abandon()
	}
	o.hex("payload", &p.Frame)
}

func bindMeshGateways(o *object, bitmap *uint32) {
	var ids []uint32
	for id := range uint32(32) {
		if *bitmap&(1<<id) != 0 {
			ids = append(ids, id)
		}
	}
	numbers(o, "gateways", &ids)
	for _, id := range ids {
		if id > 31 {
			o.fail("gateways: %d is not a node id from 0 to 31", id)
		}
		*bitmap |= 1 << id
	}
}
