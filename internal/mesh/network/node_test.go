package network

import (
	"errors"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

// bench is node 0, past its start, with neighbours 1 and 2 played by the test.
type bench struct {
	*station
	t       testing.TB
	now     time.Time
	metrics *prometheus.Registry
}

func newBench(t testing.TB) *bench {
	m := newMesh(t, 0, 1)
	b := &bench{station: m.stations[0], t: t, now: m.now, metrics: prometheus.NewRegistry()}
	b.config.Faults, b.start, b.self.Sequence = faults.New("mesh", nil, b.metrics), startup{numbered: true, over: true}, 98
	b.links(map[int]uint32{1: 100, 2: 100})
	b.after(0)
	return b
}

func (b *bench) links(costs map[int]uint32) {
	subnet := Subnet{Members: map[uint8]uint32{9: serialOf(9)}}
	for i, cost := range costs {
		subnet.Neighbours = append(subnet.Neighbours, Neighbour{uint8(i), serialOf(i), macOf(i), cost})
	}
	if err := b.SetSubnet(b.now, subnet); err != nil {
		b.t.Fatal(err)
	}
}

func entry(to int, sequence uint16, metric uint32, hops uint8) Entry {
	return Entry{macOf(to), sequence, serialOf(to), metric, hops}
}

func (b *bench) hear(from int, entries ...Entry) {
	b.ReceiveAdvert(b.now, uint8(from), Advert{serialOf(from), macOf(from), entries}.encode())
}

// after lets time pass, and returns the entries then advertised.
func (b *bench) after(d time.Duration) (entries []Entry) {
	b.now, b.queue = b.now.Add(d), nil
	b.Tick(b.now)
	for _, sent := range b.queue {
		if !sent.advert {
			continue
		}
		advert, err := DecodeAdvert(sent.bytes)
		if err != nil {
			b.t.Fatal(err)
		}
		entries = append(entries, advert.Entries...)
	}
	b.queue = nil
	return entries
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func TestEveryCaseOfARouteUpdate(t *testing.T) {
	offer := func(from int, sequence uint16, metric uint32) func(*bench) {
		return func(b *bench) { b.hear(from, entry(9, sequence, metric, 2)) }
	}
	links := func(costs map[int]uint32) func(*bench) { return func(b *bench) { b.links(costs) } }
	wait := func(d time.Duration) func(*bench) { return func(b *bench) { b.after(d) } }
	type steps []func(*bench)
	// Each starts from number 65534 at metric 300 through node 1. Via 0 means no route.
	for name, c := range map[string]struct {
		steps    steps
		via      int
		sequence uint16
		metric   uint32
	}{
		"b1 older":                        {steps{offer(2, 65532, 100)}, 1, 65534, 300},
		"b2 newer, across the wrap":       {steps{offer(2, 0, 100)}, 2, 0, 200},
		"b2 newer and worse, next hop":    {steps{offer(1, 2, 900)}, 1, 2, 1000},
		"b2 newer and worse waits":        {steps{offer(2, 0, 900)}, 1, 65534, 300},
		"b2 newer and worse has waited":   {steps{offer(2, 0, 900), wait(settlingTime), offer(2, 0, 900)}, 2, 0, 1000},
		"b3 odd":                          {steps{offer(2, 65535, Infinite)}, 0, 65535, Infinite},
		"b4 better":                       {steps{offer(2, 65534, 100)}, 2, 65534, 200},
		"b4 worse from the next hop":      {steps{offer(1, 65534, 500)}, 1, 65534, 600},
		"b4 worse from another":           {steps{offer(2, 65534, 500)}, 1, 65534, 300},
		"b4 better, but maybe through us": {steps{offer(1, 65534, 900), offer(2, 65534, 400)}, 1, 65534, 1000},
		"c1 the next hop goes":            {steps{links(map[int]uint32{2: 100})}, 0, 65535, Infinite},
		"c1 another goes":                 {steps{links(map[int]uint32{1: 100})}, 1, 65534, 300},
		"c2 a better link":                {steps{links(map[int]uint32{1: 100, 9: 150})}, 9, 65534, 150},
		"c3 a worse link to another":      {steps{links(map[int]uint32{1: 100, 9: 400})}, 1, 65534, 300},
		"c3 the next hop's link worsens":  {steps{links(map[int]uint32{1: 250})}, 1, 65534, 450},
		"a4 heard 12 s ago less 1 ms":     {steps{wait(neighbourHold - time.Millisecond)}, 1, 65534, 300},
		"a4 heard 12 s ago":               {steps{wait(neighbourHold)}, 0, 65535, Infinite},
		"an advertisement restores":       {steps{wait(neighbourHold), offer(1, 0, 200)}, 1, 0, 300},
		"stale news revives nothing":      {steps{offer(1, 65535, Infinite), offer(2, 65534, 100)}, 0, 65535, Infinite},
		"a metric that overflows":         {steps{offer(1, 65534, Infinite-1)}, 0, 65535, Infinite},
		"the destination leaves": {steps{func(b *bench) {
			_ = b.SetSubnet(b.now, Subnet{Neighbours: []Neighbour{{ID: 1, Serial: serialOf(1)}}})
		}}, 0, 65535, Infinite},
	} {
		b := newBench(t)
		offer(1, 65534, 200)(b)
		for _, step := range c.steps {
			step(b)
		}
		r := b.routes[macOf(9)]
		equal(t, name, []uint32{uint32(r.Sequence), r.Metric}, []uint32{uint32(c.sequence), c.metric})
		err := b.Node.Send(b.now, ethernet(macOf(9), macOf(0), 0), Voice)
		if c.via == 0 {
			equal(t, name+": refused", errors.Is(err, ErrNoRoute), true)
		} else {
			equal(t, name+": next hop", b.queue[0].to, c.via)
		}
	}
}

func TestWhenAndWhatANodeAdvertises(t *testing.T) {
	b := newBench(t)
	equal(t, "before 3 s", b.after(advertPeriod-time.Millisecond), nil)
	equal(t, "at 3 s", b.after(time.Millisecond), []Entry{entry(0, 102, 0, 0)})
	b.hear(1, entry(9, 10, 200, 2))
	equal(t, "incremental", b.after(time.Second), []Entry{entry(9, 10, 300, 3)})
	equal(t, "the timer restarted", b.after(2*time.Second), nil)
	equal(t, "full", b.after(time.Second), []Entry{entry(0, 104, 0, 0), entry(9, 10, 300, 3)})
	b.hear(2, entry(0, 105, Infinite, 1))
	equal(t, "past an odd number", b.after(advertGap), []Entry{entry(0, 106, 0, 0)})
	b.hear(2, entry(0, 500, 100, 1))
	equal(t, "past an even number", b.after(advertGap), []Entry{entry(0, 502, 0, 0)})
	b.links(map[int]uint32{2: 100})
	equal(t, "broken", b.after(advertGap), []Entry{entry(9, 11, Infinite, 3)})
	b.Leave(b.now)
	equal(t, "off the network", b.after(time.Minute), nil)
	equal(t, "routes left", len(b.routes), 1)
}

func TestUnicastKeepsItsClassAndSpendsItsHops(t *testing.T) {
	b := newBench(t)
	p := Packet{Source: macOf(7), Frame: ethernet(macOf(2), macOf(7), 1), QoS: Video, HopsLeft: 1}
	b.Receive(b.now, 1, p.encode())
	p.HopsLeft = 0
	b.Receive(b.now, 1, p.encode())
	equal(t, "sent", b.queue, []transmission{{false, 2, p.encode()}})
	equal(t, "counted", testenv.Faults(t, b.metrics, "hop_limit"), 1)
}

func TestGatewaysCoverTwoHops(t *testing.T) {
	b := newBench(t)
	b.links(map[int]uint32{1: 100, 2: 100, 3: 100, 4: 100})
	for from, reaches := range map[int][]int{1: {5}, 2: {5, 6}, 3: {6, 7, 8}, 4: {7}} {
		b.hear(from, entry(from, 2, 0, 0))
		for _, to := range reaches {
			b.hear(from, entry(to, 2, 100, 1))
		}
	}
	b.after(advertPeriod)
	p := Packet{Broadcast: true, Source: macOf(5), Frame: ethernet(everyone, macOf(5), 1), Sequence: 7, PathLength: 2}
	for _, p.Gateways = range []uint32{0, 1, 1} {
		b.Receive(b.now, 1, p.encode())
	}
	p.Gateways, p.PathLength = 1<<3, 3
	equal(t, "relayed", b.queue, []transmission{{false, -1, p.encode()}})
	equal(t, "delivered", b.delivered, map[uint32]int{1: 1})

	repeats := func() []transmission {
		b.now, b.queue = b.now.Add(relayWait), nil
		b.repeatFloods(b.now)
		return b.queue
	}
	equal(t, "repeated for a silent gateway", repeats(), []transmission{{false, -1, p.encode()}})
	equal(t, "only once", repeats(), nil)
	p.Sequence, p.Gateways = 8, 1
	b.Receive(b.now, 1, p.encode())
	b.Receive(b.now, 3, p.encode())
	equal(t, "not repeated for a gateway that relayed", repeats(), nil)
}

func TestTablesAreBounded(t *testing.T) {
	b := newBench(t)
	for i := range maxLocalMACs {
		_ = b.Node.Send(b.now, ethernet(everyone, MAC{6, 0, 0, 0, 0, byte(i)}, 0), Voice)
	}
	for i := range maxRoutes {
		b.hear(1, Entry{MAC{10, 0, 0, 0, byte(i >> 8), byte(i)}, 2, 77, 100, 1})
	}
	equal(t, "hosts refused", testenv.Faults(t, b.metrics, "too_many_hosts"), 1)
	equal(t, "routes refused", testenv.Faults(t, b.metrics, "table_full"), maxLocalMACs+2)
	equal(t, "advertised", len(b.after(advertPeriod)), maxRoutes-2)
}

func TestClassAndCost(t *testing.T) {
	for tail, want := range map[string]QoS{
		"\x08\x00\x45\xb8": Voice, "\x08\x00\x45\x88": Video, "\x86\xdd\x64\x80": Interactive, "\x08\x06\xff\xff": BestEffort,
		"\x81\x00\xa0\x01": Voice, "\x81\x00\x00\x01\x08\x00\x45\xb8": Voice, "\x08": BestEffort,
	} {
		equal(t, "class", ClassOf(append(make([]byte, 12), tail...)), want)
	}
	equal(t, "costs", []uint32{Cost(-1), Cost(0.05), Cost(0.5), Cost(1), Cost(math.NaN())}, []uint32{100, 100, 400, 10000, 10000})
}
