package mesh

import (
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

const (
	// The start of a burst waits this long, so that the relay has something in hand when a packet is late.
	playoutDelay = talk.PacketTime
	maxFilled    = 3 // lost packets that are replaced by silence

	// Speech that VOX held back comes at once, and would overrun the links' queues.
	packetGap = talk.PacketTime * 3 / 4
	// lull is the time without frames after which a packet goes as it is.
	lull      = 100 * time.Millisecond
	maxUnsent = 64
)

// playout is a terminal's speech on its way to the relay.
type playout struct {
	burst uint32
	next  uint16
	from  time.Time
	held  []int16
}

func (l *line) takeSpeech(t *terminal, packet *talk.Speech) error {
	pcm, err := talk.DecodeAudio(packet.Audio)
	g, p := t.press.holds, &t.playout
	if err != nil || g == nil || packet.Burst != t.press.id {
		return err
	}
	if p.burst != packet.Burst {
		*p = playout{burst: packet.Burst, next: packet.Sequence, from: l.now.Add(playoutDelay)}
	}
	missing := int(int16(packet.Sequence - p.next))
	if missing < 0 {
		return nil // its turn has passed
	} else if missing > 0 {
		l.fault("speech_lost", t.field())
	}
	p.next, p.held = packet.Sequence+1, slices.Concat(p.held, make([]int16, min(missing, maxFilled)*talk.PacketSamples), pcm)
	l.play(t, len(p.held) > (maxFilled+1)*talk.PacketSamples)
	// The relay never plays a leg its own speech, so the rest of the team gets it from here.
	if g.group != 0 {
		packet.Talker, packet.Group = uint32(t.Number), uint32(g.group)
		l.spread(g, packet)
	}
	return nil
}

func (l *line) play(t *terminal, atOnce bool) {
	if p := &t.playout; len(p.held) > 0 && t.press.holds != nil && (atOnce || !l.now.Before(p.from)) {
		t.press.holds.audio.Write(p.held)
		p.held = nil
	}
}

// spread sends speech to each listener under its own key. One that is in an individual call hears its group
// only in an emergency.
func (l *line) spread(g *leg, packet *talk.Speech) {
	if g.owner != nil && g.owner.call.stage == talk.Active {
		l.send(g.owner, packet)
	}
	if !l.isGroup(g.group) {
		return
	}
	urgent := g.talker != nil && g.talker.Emergency
	for _, t := range l.terminals {
		if t.present && t.Group == g.group && t != g.holder && (urgent || t.call.stage != talk.Active) {
			l.send(t, packet)
		}
	}
}

func (l *line) isGroup(n switching.Number) bool { return slices.Contains(l.groups, n) }

// stream cuts what a leg hears into packets.
type stream struct {
	coder          talk.Coder
	next           talk.Speech
	samples        []int16
	unsent         []talk.Speech
	fedAt, pacedAt time.Time
}

func (l *line) hear(frame *media.Frame) {
	g := l.legs[frame.Leg]
	if g == nil {
		return
	}
	s := &g.stream
	if frame.First || s.next.Burst == 0 {
		s.cut()
		s.next = talk.Speech{Burst: talk.NewID[uint32](), Talker: uint32(frame.Talker), Group: uint32(g.group)}
	}
	if s.samples, s.fedAt = append(s.samples, frame.PCM[:]...), l.now; len(s.samples) >= talk.PacketSamples {
		s.cut()
	}
	if excess := len(s.unsent) - maxUnsent; excess > 0 {
		s.unsent = s.unsent[excess:]
		l.fault("speech_overflow")
	}
	l.pace(g)
}

func (s *stream) cut() {
	if len(s.samples) > 0 {
		s.next.Audio, s.samples = s.coder.Encode(s.samples), s.samples[:0]
		s.unsent = append(s.unsent, s.next)
		s.next.Sequence++
	}
}

// interrupt drops the backlog of earlier talkers for one who cannot wait.
func (s *stream) interrupt(talker switching.Talker) {
	if talker.Emergency || talker.BargeIn {
		s.unsent = slices.DeleteFunc(s.unsent, func(p talk.Speech) bool { return p.Talker != uint32(talker.Number) })
	}
}

func (l *line) pace(g *leg) {
	s := &g.stream
	if l.now.Sub(s.fedAt) >= lull {
		s.cut()
	}
	if len(s.unsent) > 0 && l.now.Sub(s.pacedAt) >= packetGap {
		l.spread(g, &s.unsent[0])
		s.unsent, s.pacedAt = s.unsent[1:], l.now
	}
}

// finishStream lets the last words of a leg out.
func (l *line) finishStream(g *leg) {
	g.stream.cut()
	for i := range g.stream.unsent {
		l.spread(g, &g.stream.unsent[i])
	}
}
