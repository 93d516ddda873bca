package city

import (
	"bytes"
	"context"
	"errors"
	"image"
	"image/color"
	"image/png"
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/beidou/sim"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

const (
	platformCard = 4200000
	// A real card sends once a minute. This is still slow enough for the queue to be seen.
	cardInterval = 2 * time.Second
	patrolSteps  = 24

	urbanWaterlogging wire.Disaster = 6
)

var bases = []point{{36.656, 116.976}, {36.664, 117.018}, {36.631, 117.012}}

type beidouTeam struct {
	*sim.Team
	base  point
	heard inbox[sim.Heard]
}

func beidouLine() (*fieldLine, error) {
	l := newFieldLine(90, "北斗 BeiDou", config.KindBeiDou, 7000000)
	listener, address, err := l.listen()
	if err != nil {
		return nil, err
	}
	l.names, l.group = []string{"抢险一队 Rescue 1", "抢险二队 Rescue 2", "排水队 Pump team"}, "北斗各队 BeiDou teams"
	// The teams' receipts wait their turn too, behind each other.
	l.Terminals, l.BeiDou.Interval, l.BeiDou.ReceiptWait = []string{address}, cardInterval, 10*cardInterval
	sky := sim.NewSky(1)
	terminal := sky.Terminal(sim.Card{Number: platformCard, Interval: cardInterval})
	l.scenes = []scene{{name: "sky", play: func(ctx context.Context, _ int) error {
		var both sync.WaitGroup
		both.Go(func() { terminal.Listen(ctx, listener) })
		both.Go(func() { sky.Run(ctx) })
		both.Wait()
		return nil
	}}}
	var teams []*beidouTeam
	for i, base := range bases {
		card := uint32(platformCard + 1 + i)
		l.Cards = append(l.Cards, config.Card{Card: config.CardNumber(card), Number: l.terminal(i)})
		team := &beidouTeam{base: base, Team: sky.Team(sim.TeamOptions{
			Card: sim.Card{Number: card, Interval: cardInterval}, Platform: platformCard, Base: base.onAir(),
			Steps: 5, Pace: 2 * cardInterval, ReceiptWait: 10 * cardInterval, Heartbeat: time.Minute, Password: "长江", Management: []byte{0xca, 0xfe},
		})}
		teams = append(teams, team)
		l.scenes = append(l.scenes, scene{"team's patrol", time.Second, 4 * cardInterval, team.patrol}, scene{"team's answer", 0, time.Second, team.answer})
	}
	l.scenes = append(l.scenes, scene{"team's report", 5 * time.Second, 20 * time.Second, func(_ context.Context, turn int) error {
		return pick(turn, teams...).report(turn)
	}})
	return l, nil
}

func (p point) onAir() wire.Place { return wire.At(p.longitude, p.latitude) }

// patrol walks a circle that passes through the base, while the team has no task.
func (t *beidouTeam) patrol(_ context.Context, turn int) error {
	if t.Busy() {
		return nil
	}
	const radius = 250
	place := t.base.round(radius, 0.5).round(radius, float64(turn)/patrolSteps).onAir()
	t.MoveTo(place)
	_, err := t.Send(&wire.GroundTrack{Start: time.Now(), Fixes: []wire.Fix{{Place: place}}}, false)
	return err
}

func (t *beidouTeam) answer(context.Context, int) (err error) {
	for _, heard := range t.heard.unread(t.Received()) {
		switch text, isText := heard.Message.(*wire.TaskMessage); {
		case !isText:
		case asksForDrill(text.Text):
			_, failure := t.Emergency(drillText)
			err = errors.Join(err, failure)
		default:
			err = errors.Join(err, t.SendText(acknowledgement))
		}
	}
	return err
}

// report makes each request only once, since one that nobody answers stays on show for a day.
func (t *beidouTeam) report(turn int) error {
	noTask, here := wire.TaskID{Date: wire.DateOf(time.Now())}, t.Place()
	var message wire.Message
	switch {
	case turn == 0:
		message = &wire.RouteRequest{Task: noTask, Start: here, End: bluestoneBridge.onAir(), Text: "请给出到青石桥的路线 Which way to Bluestone Bridge?"}
	case turn == 1:
		message = &wire.EnvironmentQuery{Task: noTask, Category: wire.WeatherCategory, Area: wire.Area{Shape: wire.Circle, Centre: here.Point, Radius: 2000}}
	case turn == 2:
		return t.SendFile(wire.Picture, wire.PNG, floodSketch())
	case turn%4 == 3:
		message = &wire.DisasterReport{Task: noTask, Disaster: urbanWaterlogging, Place: here, Text: "路面积水约30厘米 Water 30 cm deep on the road"}
	default:
		return nil
	}
	_, err := t.Send(message, true)
	return err
}

// floodSketch is a tunnel with water in it, in about as many bytes as one message holds.
func floodSketch() []byte {
	const size = 48
	sketch := image.NewPaletted(image.Rect(0, 0, size, size), color.Palette{color.Gray{Y: 110}, color.Black, color.RGBA{R: 40, G: 110, B: 220, A: 255}})
	for y := range size {
		for x := range size {
			if dx, dy := x-size/2, y-size/2; dx*dx+dy*dy < size*size/6 {
				sketch.SetColorIndex(x, y, uint8(1+y/(size*2/3)))
			}
		}
	}
	var file bytes.Buffer
	_ = png.Encode(&file, sketch) // a buffer takes everything
	return file.Bytes()
}
