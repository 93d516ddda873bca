package datalink

import (
	"encoding/binary"
	"encoding/hex"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/mac"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/pdcp"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rlc"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

// Wireshark's framing of LTE PDUs in UDP.
const (
	asMAC    = "mac-lte\x02\x01\x03\x02\xf0\x80\x01"
	asUM5    = "rlc-lte\x02\x02\x05\x06\x00\x05\x07\x00\x07\x01"
	asUM10   = "rlc-lte\x02\x02\x0a\x06\x00\x05\x07\x00\x03\x01"
	asAM     = "rlc-lte\x04\x06\x00\x05\x07\x00\x04\x01"
	asSignal = "pdcp-lte\x00\x01\x00\x04\x01\x01"
	asData   = "pdcp-lte\x00\x02\x00\x02\x0c\x01"
)

type dissection struct {
	framing string
	pdu     []byte
	fields  string // name=value, with commas between the values of a repeated field
}

func ourPDUs() []dissection {
	pull := func(e rlcEntity, room int, sdus ...string) []byte {
		for _, sdu := range sdus {
			e.Push(0, 0, []byte(sdu))
		}
		return e.Pull(time.Hour, room)
	}
	um5, um10, am, peer := rlc.NewBroadcast(), rlc.NewUM(10), new(rlc.AM), new(rlc.AM)
	data := pdcp.Entity{Security: &pdcp.Security{}, Bearer: drb3}
	signal := pdcp.Entity{Security: &pdcp.Security{}, Bearer: srb1, Signalling: true}
	for range 700 {
		pull(um5, 9, "x")
		pull(um10, 9, "x")
		data.Protect(nil)
		signal.Protect(nil)
	}
	all := []dissection{
		{asMAC, mac.Encode([]mac.SDU{{LCID: 3, Data: []byte("ab")}, {LCID: 5, Data: make([]byte, 300)}, {LCID: 4, Data: []byte("c")}}),
			"mac-lte.dlsch.lcid=0x03,0x05,0x04 mac-lte.sch.length=2,300 mac-lte.sch.format=0,1"},
		{asUM5, pull(um5, 9, "ab", "cdefghij"), "rlc-lte.um.sn=28 rlc-lte.um.fi=0x01 rlc-lte.extension.li=2 rlc-lte.um.data=6162,63646566"},
		{asUM5, pull(um5, 9), "rlc-lte.um.sn=29 rlc-lte.um.fi=0x02 rlc-lte.um.data=6768696a"},
		{asUM10, pull(um10, 99, "a", "bc", "def"), "rlc-lte.um.sn=700 rlc-lte.um.fi=0x00 rlc-lte.extension.li=1,2 rlc-lte.um.data=61,6263,646566"},
		{asAM, pull(am, 12, "abc", "defghijk"), "rlc-lte.am.fixed.sn=0 rlc-lte.am.fi=0x01 rlc-lte.am.p=0x00 rlc-lte.am.data=616263,6465666768"},
		{asAM, pull(am, 12), "rlc-lte.am.fixed.sn=1 rlc-lte.am.fi=0x02 rlc-lte.am.p=0x01 rlc-lte.am.data=696a6b"},
		{asData, data.Protect([]byte("abc")), "pdcp-lte.seq-num=700 pdcp-lte.user-data=616263"},
		{asSignal, signal.Protect([]byte("abc")), "pdcp-lte.seq-num=28 pdcp-lte.signalling-data=616263 pdcp-lte.mac=0x00000000"},
	}
	// The first AM PDU is lost, and its repeat no longer fits.
	_, _ = peer.Receive(0, all[5].pdu)
	peer.Tick(time.Second)
	status := peer.Pull(time.Second, 99)
	_, _ = am.Receive(0, status)
	first, second := pull(am, 10), pull(am, 10)
	_, _ = peer.Receive(time.Second, first)
	_, _ = peer.Receive(time.Second, all[5].pdu)
	peer.Tick(2 * time.Second)
	return append(all,
		dissection{asAM, status, "rlc-lte.am.ack-sn=2 rlc-lte.am.nack-sn=0"},
		dissection{asAM, first, "rlc-lte.am.segment.offset=0 rlc-lte.am.segment.lsf=0x00 rlc-lte.am.fi=0x01 rlc-lte.am.data=616263,64"},
		dissection{asAM, second, "rlc-lte.am.segment.offset=4 rlc-lte.am.segment.lsf=0x01 rlc-lte.am.fi=0x03 rlc-lte.am.data=65666768"},
		dissection{asAM, peer.Pull(2*time.Second, 99), "rlc-lte.am.ack-sn=2 rlc-lte.am.so-start=4 rlc-lte.am.so-end=32767"})
}

func TestTsharkReadsOurPDUs(t *testing.T) {
	t.Parallel()
	tshark, path := testenv.Program(t, "tshark"), filepath.Join(t.TempDir(), "link.pcap")
	big, pdus := binary.BigEndian, ourPDUs()
	file := must(hex.DecodeString("a1b2c3d4" + "00020004" + "0000000000000000" + "0000ffff" + "000000e4")) // raw IPv4
	names := []string{"_ws.malformed"}
	for _, d := range pdus {
		size := 28 + len(d.framing) + len(d.pdu)
		file = big.AppendUint32(big.AppendUint32(big.AppendUint64(file, 0), uint32(size)), uint32(size))
		file = append(big.AppendUint16(append(file, 0x45, 0), uint16(size)), 0, 0, 0, 0, 64, 17, 0, 0, 127, 0, 0, 1, 127, 0, 0, 1)
		port := uint16(50000 + len(file)) // Wireshark remembers the protocol of a pair of ports
		file = big.AppendUint16(big.AppendUint16(big.AppendUint16(file, port), port), uint16(size-20))
		file = slices.Concat(file, []byte{0, 0}, []byte(d.framing), d.pdu)
		for field := range strings.FieldsSeq(d.fields) {
			if name, _, _ := strings.Cut(field, "="); !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	if err := os.WriteFile(path, file, 0o600); err != nil {
		t.Fatal(err)
	}
	args := []string{"-n", "-r", path, "-T", "fields", "-o", "mac-lte.attempt_to_dissect_srb_sdus:FALSE", "-o", "rlc-lte.call_pdcp_for_drb:Off",
		"-o", "pdcp-lte.show_user_plane_as_ip:FALSE", "-o", "pdcp-lte.show_signalling_plane_as_rrc:FALSE",
		"--enable-heuristic", "mac_lte_udp", "--enable-heuristic", "rlc_lte_udp", "--enable-heuristic", "pdcp_lte_udp"}
	for _, name := range names {
		args = append(args, "-e", name)
	}
	var complaints strings.Builder
	command := exec.Command(tshark, args...)
	command.Stderr = &complaints
	out, err := command.Output()
	lines := strings.Split(string(out), "\n")
	if err != nil || len(lines) != len(pdus)+1 {
		t.Fatalf("%v: %s%s", err, out, &complaints)
	}
	for i, d := range pdus {
		values := strings.Split(lines[i], "\t")
		for field := range strings.FieldsSeq(d.fields + " _ws.malformed=") {
			if name, want, _ := strings.Cut(field, "="); values[slices.Index(names, name)] != want {
				t.Errorf("%x: %s is %q, not %q", d.pdu, name, values[slices.Index(names, name)], want)
			}
		}
	}
}
