// Package rtc carries a desk's audio to and from a browser, by WebRTC. The server is ICE-lite: it asks no
// STUN or TURN server, and sends only to a browser that has reached it with the right credentials.
package rtc

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/logging"
	"github.com/pion/webrtc/v4"

	"github.com/crossline-dispatch/crossline/internal/sound"
)

const (
	maxOfferBytes   = 32 << 10
	maxMessageBytes = 64 << 10
	// A browser is given up after two of these with no packet.
	silenceLimit = 5 * time.Second
)

// ErrBadOffer is wrapped by the error for an offer that cannot be answered.
var ErrBadOffer = errors.New("the offer cannot be used")

var (
	aLaw       = webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypePCMA, ClockRate: sound.Rate}
	candidates = regexp.MustCompile(`(?m)^a=candidate.*\n?`)
)

// Port is the UDP port that all browsers share.
type Port struct {
	mux ice.UDPMux
	api *webrtc.API

	mu    sync.Mutex
	peers map[*Peer]bool // nil once closed
}

// Listen binds the port, on each of the machine's addresses if this one is unspecified.
func Listen(addr netip.AddrPort) (*Port, error) {
	// What pion would log shows as a connection that fails, and that is reported.
	quiet := &logging.DefaultLoggerFactory{Writer: io.Discard, DefaultLogLevel: logging.LogLevelDisabled}
	codecs := &webrtc.MediaEngine{}
	if err := codecs.RegisterCodec(webrtc.RTPCodecParameters{RTPCodecCapability: aLaw, PayloadType: 8}, webrtc.RTPCodecTypeAudio); err != nil {
		return nil, err
	}
	mux, err := bind(addr, quiet.NewLogger("mux"))
	if err != nil {
		return nil, err
	}
	settings := webrtc.SettingEngine{LoggerFactory: quiet}
	settings.SetLite(true)
	settings.SetICEUDPMux(mux)
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4, webrtc.NetworkTypeUDP6})
	settings.SetICETimeouts(silenceLimit, silenceLimit, 2*time.Second)
	settings.SetSCTPMaxMessageSize(maxMessageBytes)
	api := webrtc.NewAPI(webrtc.WithSettingEngine(settings), webrtc.WithMediaEngine(codecs), webrtc.WithInterceptorRegistry(&interceptor.Registry{}))
	return &Port{mux: mux, api: api, peers: map[*Peer]bool{}}, nil
}

func bind(addr netip.AddrPort, log logging.LeveledLogger) (ice.UDPMux, error) {
	if addr.Addr().IsUnspecified() {
		// With a socket for each address, a reply comes from the one that was asked.
		reachable := func(ip net.IP) bool { return !ip.IsLinkLocalUnicast() && (ip.To4() != nil || addr.Addr().Is6()) }
		return ice.NewMultiUDPMuxFromPort(int(addr.Port()),
			ice.UDPMuxFromPortWithLoopback(), ice.UDPMuxFromPortWithIPFilter(reachable), ice.UDPMuxFromPortWithLogger(log))
	}
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr))
	if err != nil {
		return nil, err
	}
	return ice.NewUDPMuxDefault(ice.UDPMuxParams{UDPConn: socket, Logger: log}), nil
}

// Answer accepts a browser's offer. The caller must close the peer.
func (p *Port) Answer(ctx context.Context, offer string) (*Peer, string, error) {
	if len(offer) > maxOfferBytes || strings.Count(offer, "\nm=") != 2 || !strings.Contains(offer, "\nm=audio") || !strings.Contains(offer, "\nm=application") {
		return nil, "", fmt.Errorf("%w: it needs one audio track and a data channel, in at most %d bytes", ErrBadOffer, maxOfferBytes)
	}
	connection, err := p.api.NewPeerConnection(webrtc.Configuration{})
	if err != nil {
		return nil, "", err
	}
	peer := newPeer(p, connection)
	answer, err := peer.negotiate(ctx, candidates.ReplaceAllString(offer, ""))
	if err == nil && !p.add(peer) {
		err = net.ErrClosed
	}
	if err != nil {
		peer.Close("")
		return nil, "", err
	}
	return peer, answer, nil
}

func (p *Port) add(peer *Peer) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.peers != nil {
		p.peers[peer] = true
	}
	return p.peers != nil
}

func (p *Port) forget(peer *Peer) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.peers, peer)
}

// Close ends every connection and frees the port. It may be called more than once.
func (p *Port) Close() {
	p.mu.Lock()
	peers := p.peers
	p.peers = nil
	p.mu.Unlock()
	for peer := range peers {
		peer.Close("")
	}
	p.mux.Close()
}
