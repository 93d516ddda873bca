package rtc

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/pion/webrtc/v4"
	"github.com/pion/webrtc/v4/pkg/media"
	"golang.org/x/time/rate"

	"github.com/crossline-dispatch/crossline/internal/quota"
	"github.com/crossline-dispatch/crossline/internal/sound"
)

const (
	connectLimit = 20 * time.Second
	// For the reason of a close to reach the browser.
	farewellLimit = 2 * time.Second
	// Of audio packets and messages together. A browser sends about 50.
	perSecond = 1_000
)

// Why a connection ends by itself.
var (
	ErrLost    = errors.New("the browser never connected, or vanished")
	ErrTooFast = fmt.Errorf("the browser sent more than %d packets a second", perSecond)
)

// Peer is the connection to one browser. While its channels are not read, pion's bounded buffers fill
// and packets are dropped.
type Peer struct {
	port       *Port
	connection *webrtc.PeerConnection
	track      *webrtc.TrackLocalStaticSample
	channel    *webrtc.DataChannel

	speech   chan []int16
	messages chan []byte
	done     chan struct{}
	ending   sync.Once
	pace     *rate.Limiter
	cause    error // set before done is closed
}

func newPeer(port *Port, connection *webrtc.PeerConnection) *Peer {
	return &Peer{port: port, connection: connection, speech: make(chan []int16), messages: make(chan []byte), done: make(chan struct{}), pace: quota.NewRate(perSecond)}
}

func (p *Peer) negotiate(ctx context.Context, offer string) (answer string, err error) {
	if p.track, err = webrtc.NewTrackLocalStaticSample(aLaw, "desk", "crossline"); err != nil {
		return "", err
	}
	if _, err = p.connection.AddTrack(p.track); err != nil {
		return "", err
	}
	if p.channel, err = p.connection.CreateDataChannel("control", &webrtc.DataChannelInit{Negotiated: new(true), ID: new(uint16(0))}); err != nil {
		return "", err
	}
	p.channel.OnMessage(func(message webrtc.DataChannelMessage) { hand(p, p.messages, message.Data) })
	p.channel.OnClose(func() { p.end(nil) })
	p.connection.OnTrack(func(track *webrtc.TrackRemote, _ *webrtc.RTPReceiver) { p.listen(track) })
	p.connection.OnConnectionStateChange(func(state webrtc.PeerConnectionState) {
		switch state {
		case webrtc.PeerConnectionStateFailed:
			p.end(ErrLost)
		case webrtc.PeerConnectionStateClosed:
			p.end(nil)
		}
	})
	time.AfterFunc(connectLimit, func() {
		if p.channel.ReadyState() == webrtc.DataChannelStateConnecting {
			p.end(ErrLost)
		}
	})

	gathered := webrtc.GatheringCompletePromise(p.connection)
	var description webrtc.SessionDescription
	if err = p.connection.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeOffer, SDP: offer}); err == nil {
		description, err = p.connection.CreateAnswer(nil)
	}
	if err == nil {
		err = p.connection.SetLocalDescription(description)
	}
	if err != nil {
		return "", fmt.Errorf("%w: %w", ErrBadOffer, err)
	}
	select {
	case <-gathered:
		return p.connection.LocalDescription().SDP, nil
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

func hand[T any](p *Peer, to chan<- T, value T) {
	if !p.pace.Allow() {
		p.end(ErrTooFast)
	}
	select {
	case to <- value:
	case <-p.done:
	}
}

// listen drops a packet that comes after a later one.
func (p *Peer) listen(track *webrtc.TrackRemote) {
	var last uint16
	for first := true; ; first = false {
		packet, _, err := track.ReadRTP()
		if err != nil {
			return
		}
		if first || int16(packet.SequenceNumber-last) > 0 {
			last = packet.SequenceNumber
			hand(p, p.speech, sound.ALaw.Decode(nil, packet.Payload))
		}
	}
}

// Speech gives what the microphone sends.
func (p *Peer) Speech() <-chan []int16 { return p.speech }

// Messages gives what arrives on the data channel.
func (p *Peer) Messages() <-chan []byte { return p.messages }

// Done is closed when the connection has ended.
func (p *Peer) Done() <-chan struct{} { return p.done }

// Err says why, once it has ended. It is nil if either side closed it.
func (p *Peer) Err() error { return p.cause }

// Play sends the next piece of sound.
func (p *Peer) Play(pcm []int16) {
	// A lost packet is not worth reporting, and a lost connection shows in Done.
	_ = p.track.WriteSample(media.Sample{Data: sound.ALaw.Encode(nil, pcm), Duration: sound.Duration(len(pcm))})
}

func (p *Peer) end(cause error) {
	p.ending.Do(func() {
		p.cause = cause
		close(p.done)
	})
}

// Close ends the connection, after telling the browser the reason if there is one.
func (p *Peer) Close(reason string) {
	p.end(nil)
	if reason != "" && p.channel.SendText(reason) == nil {
		for deadline := time.Now().Add(farewellLimit); p.channel.BufferedAmount() > 0 && time.Now().Before(deadline); {
			time.Sleep(20 * time.Millisecond)
		}
	}
	p.connection.Close()
	p.port.forget(p)
}
