package sim

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

// duties is what a team has been told to keep doing.
type duties struct {
	request      *wire.PositionRequest
	requester    uint32
	lastPosition time.Time
	reported     *wire.Place

	heartbeatPeriod time.Duration
	lastHeartbeat   time.Time
	messagePeriod   uint32
	serviceCentre   uint32
	controlCentres  []uint32
}

// obey acts on a new message, and returns true if it is an order that the team accepts.
func (t *Team) obey(now time.Time, from uint32, message wire.Message) bool {
	switch m := message.(type) {
	case *wire.Receipts:
		for _, receipt := range m.Receipts {
			t.takeReceipt(from, receipt)
		}
	case *wire.BroadcastReceipts:
		for _, receipt := range m.Receipts {
			if receipt.Card == t.Number {
				t.takeReceipt(from, receipt)
			}
		}
	case *wire.ResendRequest:
		t.resend(from, m.Numbers)
	case *wire.PositionRequest:
		if t.within(m.Audience) {
			t.request, t.requester, t.lastPosition, t.reported = m, from, time.Time{}, nil
		}
	case *wire.IdentityChallenge:
		t.report(from, &wire.IdentityAnswer{Password: t.Password}, true)
	case *wire.KeyDestruction:
		t.report(from, &wire.KeyDestructionReceipt{Mismatch: len(t.Management) == 0 || !bytes.Equal(m.Management, t.Management)}, false)
	case *wire.Inspection:
		t.report(from, &wire.InspectionReport{Date: wire.DateOf(now), Operator: t.Operator, Organisation: m.Organisation}, true)
	case *wire.SetMonitoring:
		if t.within(wire.Audience{Cards: m.Cards}) {
			t.setMonitoring(m)
		}
	case *wire.ReadMonitoring:
		if t.within(wire.Audience{Cards: m.Cards}) {
			t.report(from, &wire.MonitoringSettings{
				MessagePeriod: cmp.Or(t.messagePeriod, seconds(t.Interval)), HeartbeatPeriod: seconds(t.heartbeatPeriod),
				ServiceCentre: t.serviceCentre, ControlCentres: t.controlCentres,
			}, true)
		}
	case *wire.RemoteAdjustment:
		if t.within(wire.Audience{Cards: m.Cards}) {
			t.report(t.serviceCentre, &wire.MonitoringData{Data: m.Data}, false) // its instrument echoes
		}
	default:
		return !t.Manual && t.takeOrder(now, message)
	}
	return false
}

func seconds(d time.Duration) uint32 { return uint32(math.Ceil(d.Seconds())) }

func (t *Team) setMonitoring(m *wire.SetMonitoring) {
	if m.MessagePeriod != nil {
		t.messagePeriod = *m.MessagePeriod
	}
	if m.HeartbeatPeriod != nil {
		t.heartbeatPeriod = time.Duration(*m.HeartbeatPeriod) * time.Second
	}
	if m.ServiceCentre != nil {
		t.serviceCentre = *m.ServiceCentre
	}
	if m.ControlCentres != nil {
		t.controlCentres = *m.ControlCentres
	}
}

func (t *Team) beat(now time.Time) {
	if _, waiting := unsent[*wire.Heartbeat](t, t.serviceCentre); waiting || t.heartbeatPeriod == 0 || now.Sub(t.lastHeartbeat) < t.heartbeatPeriod {
		return
	}
	t.lastHeartbeat = now
	t.report(t.serviceCentre, &wire.Heartbeat{Serial: "SIM" + strconv.Itoa(int(t.Number)), Place: t.place, Battery: wire.Known(87)}, false)
}

// reportPosition is silent while the team has not moved (7.3.1.1.1 c).
func (t *Team) reportPosition(now time.Time) {
	switch r := t.request; {
	case r == nil || now.Sub(t.lastPosition) < time.Duration(r.Period)*time.Second:
	case !r.Until.IsZero() && now.After(r.Until):
		t.request = nil
	case t.reported == nil || *t.reported != t.place:
		t.lastPosition, t.reported = now, new(t.place)
		t.report(t.requester, t.track(now), false)
	}
}

func (t *Team) track(now time.Time) wire.Message {
	return &wire.GroundTrack{Start: now, Fixes: []wire.Fix{{Place: t.place}}}
}

func (t *Team) within(audience wire.Audience) bool {
	if audience.Area == nil {
		return len(audience.Cards) == 0 || slices.Contains(audience.Cards, t.Number)
	}
	return t.place.Known() && contains(*audience.Area, t.place.Point)
}

// contains takes the earth for flat, as it is across a city.
func contains(area wire.Area, p wire.Point) bool {
	x, y := p.Lon.Value, p.Lat.Value
	if area.Shape == wire.Circle {
		const metresPerDegree = 111_195
		east := (x - area.Centre.Lon.Value) * math.Cos(y*math.Pi/180)
		return math.Hypot(east, y-area.Centre.Lat.Value)*metresPerDegree <= float64(area.Radius)
	}
	inside, ring := false, area.Ring()
	for i, a := range ring {
		b := ring[(i+1)%len(ring)]
		if (a.Lat.Value > y) != (b.Lat.Value > y) && x < a.Lon.Value+(y-a.Lat.Value)/(b.Lat.Value-a.Lat.Value)*(b.Lon.Value-a.Lon.Value) {
			inside = !inside
		}
	}
	return inside
}
