package datalink

import (
	"reflect"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/mac"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

// burstFrom returns an empty burst as a node would send it now.
func burstFrom(n *node) *phy.Burst {
	burst := n.subnet.parameters.burst(n.frame())
	burst.BCH = n.subnet.encodeMIB(burst)
	return burst
}

func TestBadFramesAreCountedAndChangeNothing(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 1, 2).lay(chain, 0).grow()
	w.Run(time.Second)
	from, to := w.nodes[1], w.nodes[0]
	farewell := from.subnet.announced
	farewell.Leaving = true
	system := func(m rrc.SystemInformation) phy.Block {
		return phy.Block{RNTI: mac.SystemRNTI, Data: must(rrc.EncodeBCCH(m))}
	}
	newData := uint8(100)
	unicast := func(pdu ...byte) phy.Block {
		newData++
		return phy.Block{RNTI: mac.NodeRNTI(w.id(0)), NewData: newData, Data: pdu}
	}
	wrongKeys := *from.subnet.peers[w.id(0)].bearer(srb2)
	wrongKeys.pdcp.Security = new(must(DeriveKeys([]byte("another"))).Security)
	forged := wrongKeys.pdcp.Protect(from.wrap(100, &rrc.Reconfiguration{Change: rrc.Change{Cell: rrc.Some[uint16](1)}}))
	for _, c := range []struct {
		reason string
		mib    func(*rrc.MIB)
		block  phy.Block
	}{
		{"wrong_key", func(m *rrc.MIB) { m.MACI ^= 1 }, system(&farewell)},
		{"other_network", func(m *rrc.MIB) { m.SonID = 5 }, system(&farewell)},
		{"wrong_cipher", func(m *rrc.MIB) { m.Cipher.Present = false }, system(&farewell)},
		{"inconsistent_rrc", func(m *rrc.MIB) { m.FrameNumber ^= 1 }, system(&farewell)},
		{"inconsistent_rrc", nil, system(&rrc.SIB2{Node: w.id(1), Serial: 101, Sequence: farewell.Sequence + 1})},
		{"inconsistent_rrc", nil, system(&rrc.SIB1{Last: true, Routes: []byte{1, w.id(1) ^ 1}})},
		{"malformed_rrc", nil, phy.Block{RNTI: mac.SystemRNTI, Data: system(&farewell).Data[:20]}},
		{"unknown_rrc", nil, phy.Block{RNTI: mac.SystemRNTI, Data: []byte{0x20}}},
		{"malformed_mac", nil, unicast(0x23, 0x7f, 0x03, 1)},
		{"malformed_mac", nil, unicast(0x23, 5, 0x09, 0, 0, 0x80, 0, 1, 1)},
		{"malformed_rlc", nil, unicast(drb4, 0x70, 0)},
		{"malformed_pdcp", nil, unicast(drb3, 0, 0, 0x00, 0, 1)},
		{"integrity_failed", nil, unicast(append([]byte{srb2, 0}, forged...)...)},
	} {
		burst := burstFrom(from)
		if burst.Blocks = []phy.Block{c.block}; c.mib != nil {
			mib := must(rrc.DecodeBCH(burst.BCH))
			c.mib(mib)
			burst.BCH = must(rrc.EncodeBCH(mib))
		}
		counted, before, table := w.faults(c.reason), to.Status(), to.subnet.membership
		to.seen = nil
		to.Receive(w.Now(), *burst)
		if w.faults(c.reason) != counted+1 || to.seen != nil || !reflect.DeepEqual(to.Status(), before) || to.subnet.membership != table || to.subnet.wanted != nil {
			t.Errorf("%s: counted %d times, with events %v and the view %+v", c.reason, w.faults(c.reason)-counted, to.seen, to.Status())
		}
	}
	burst := burstFrom(from)
	burst.Blocks = []phy.Block{system(&farewell)}
	if to.Receive(w.Now(), *burst); to.took(NeighbourDown) == nil {
		t.Error("the farewell has no effect even when it is sound")
	}
}

func TestWronglyKeyedNodeStaysOutside(t *testing.T) {
	t.Parallel()
	for reason, spoil := range map[string]func(*Keys){
		"wrong_key":        func(k *Keys) { k.Network[31]++ },
		"integrity_failed": func(k *Keys) { k.SignalIntegrity[0]++ },
	} {
		w := newWorld(t, 1, 3).lay(clique, 0)
		w.start(0)
		w.start(1)
		w.settle(10 * time.Second)
		w.configure = func(_ int, c *Config) { spoil(&c.Keys) }
		outsider := w.start(2)
		w.Run(15 * time.Second)
		w.nodes[2] = nil
		w.settle(0)
		if w.faults(reason) == 0 || outsider.took(NeighbourUp) != nil {
			t.Errorf("%s: the outsider saw %v", reason, outsider.seen)
		}
	}
}

// Whatever a neighbour with the right keys sends, the node goes on running.
func FuzzReceive(f *testing.F) {
	pair := func(t testing.TB) *world { return newWorld(t, 1, 2).lay(chain, 0).grow() }
	w := pair(f)
	report := w.nodes[1].subnet.announced
	report.Sequence, report.Change = report.Sequence+1, rrc.Some(rrc.Change{At: rrc.Some(activeTime(w.nodes[1].frame() + 9)), Bandwidth: rrc.Some[uint8](0)})
	f.Add(must(rrc.EncodeBCCH(&report)), []byte{drb4, 0xa0, 0, 0x80, 0, 1}, must(rrc.EncodeDCCH(&rrc.Request{Frame: 3, Accessing: 7, Accessed: 101})))
	f.Fuzz(func(t *testing.T, system, unicast, signal []byte) {
		w := pair(t)
		from := w.nodes[1]
		from.push(from.subnet.peers[w.id(0)].bearer(srb1), 0, append(from.wrap(100, &rrc.Reject{})[:signalHeader], signal...))
		burst := burstFrom(from)
		burst.Blocks = []phy.Block{{RNTI: mac.SystemRNTI, Data: system}, {RNTI: mac.NodeRNTI(w.id(0)), NewData: 99, Data: unicast}, {RNTI: mac.BroadcastRNTI, Data: unicast}}
		w.nodes[0].Receive(w.Now(), *burst)
		w.Run(3 * time.Second)
		if w.nodes[0].Status(); w.faults("encoding_failed") != 0 {
			t.Error("the node took in a value that it cannot send")
		}
	})
}
