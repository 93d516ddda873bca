package city

import (
	"context"
	"errors"
	"time"

	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	ringTime = 1200 * time.Millisecond
	breath   = 500 * time.Millisecond
)

// scene is something that happens again and again.
type scene struct {
	name         string
	first, pause time.Duration
	play         func(ctx context.Context, turn int) error
}

func (c *City) script() []scene {
	scenes := []scene{
		{"interchange", 2 * time.Second, 5 * time.Second, c.talkAcrossLines},
		{"message", 2 * time.Second, 11 * time.Second, c.sendMessage},
		{"status", 6 * time.Second, 25 * time.Second, c.sendStatus},
		{"call", 4 * time.Second, 16 * time.Second, c.callAcrossLines},
		{"shift", 3 * time.Second, 7 * time.Second, c.changeShift},
		{"roaming", 5 * time.Second, 20 * time.Second, c.roam},
		{"drill", 0, 0, c.raiseEmergency},
	}
	for i, l := range c.lines {
		scenes = append(scenes,
			scene{"train", time.Second, time.Second, l.moveNextTrain},
			scene{"line talk", time.Duration(3+3*i) * time.Second, 8 * time.Second, c.talkOn(l)},
			scene{"line console", 30 * time.Second, 30 * time.Second, l.reloadConsole},
		)
	}
	return scenes
}

func pick[T any](turn int, choices ...T) T { return choices[turn%len(choices)] }

func (c *City) talkAcrossLines(ctx context.Context, turn int) error {
	l := pick(turn, c.lines...)
	return l.Talk(ctx, simline.Burst{
		Radio: l.number(pick[uint32](turn, stationMaster, platformStaff)), Group: interchangeGroup,
		PCM: pick(turn, c.speech.crowd, c.speech.staff, c.speech.received, c.speech.platform),
	})
}

func (c *City) talkOn(l *line) func(context.Context, int) error {
	return func(ctx context.Context, turn int) error {
		if turn%4 == 3 {
			return l.Talk(ctx, simline.Burst{Radio: l.number(technician), Group: l.number(depotGroup), PCM: c.speech.received})
		}
		driver, _ := l.cabRadios(turn % trainsOnLine)
		clip := pick(turn+int(l.ID), c.speech.signal, c.speech.doors, c.speech.platform)
		return l.Talk(ctx, simline.Burst{Radio: driver, Group: l.number(controlGroup), PCM: clip})
	}
}

// callAcrossLines keeps to the open lines, so that a console always finds the closed one's channel free.
func (c *City) callAcrossLines(ctx context.Context, turn int) error {
	from, to := c.lines[turn%2], c.lines[1-turn%2]
	call, err := from.Dial(ctx, simline.Setup{From: from.number(technician), To: to.number(technician), HalfDuplex: turn%4 >= 2})
	if err != nil {
		return err
	}
	defer call.Hangup()
	sleep(ctx, sound.Duration(len(c.speech.answer))+2*breath)
	err = call.Talk(ctx, pick(turn, c.speech.staff, c.speech.received))
	sleep(ctx, breath)
	return err
}

func (c *City) answerCall(ctx context.Context, call *simline.Call) {
	if !call.Broadcast && sleep(ctx, breath) {
		c.note("answer", call.Talk(ctx, c.speech.answer))
	}
}

func (c *City) sendMessage(_ context.Context, turn int) error {
	text := pick(turn,
		simline.Text{From: 1000001, To: huntNumber, Body: "三川广场换乘通道客流较大，请求支援。"},
		simline.Text{From: 2000001, To: 3000001, Body: "Escalator 2 at Three Rivers Square is back in service."},
		simline.Text{From: 3000002, To: interchangeGroup, Body: "3号线站台捡到黑色背包一个，已交车控室。"},
		simline.Text{From: 2002031, To: huntNumber, Body: "Unit 203: door 4 is slow to close. Running 2 minutes late."},
		simline.Text{From: 1000003, To: 2000003, Body: "今晚零点三十分联络线检修，请确认。"},
	)
	return c.lines[text.From/1_000_000-1].Send(text)
}

func (c *City) sendStatus(ctx context.Context, turn int) error {
	l := pick(turn, c.lines...)
	driver, _ := l.cabRadios(turn % trainsOnLine)
	code := pick[uint16](turn, requestToSpeak, readyToDepart, heldAtSignal, readyToDepart)
	return l.SendStatus(ctx, simline.Status{From: driver, To: huntNumber, Code: code})
}

// acknowledge answers a console's text to one radio.
func (c *City) acknowledge(l *line, text simline.Text) error {
	isGroup := text.To%1_000_000 >= controlGroup || text.To == interchangeGroup || text.To == rescueGroup
	if isGroup || !consoleNumbers.Contains(switching.Number(text.From)) {
		return nil
	}
	if asksForDrill(text.Body) {
		select {
		case c.drills <- drill{l, text.To}:
		default: // one waits already
		}
		return nil
	}
	return l.Send(simline.Text{From: text.To, To: text.From, Body: acknowledgement})
}

// drill is a radio that a console has asked to raise an emergency.
type drill struct {
	line  *line
	radio uint32
}

func (c *City) raiseEmergency(ctx context.Context, _ int) error {
	select {
	case <-ctx.Done():
		return nil
	case d := <-c.drills:
		call, err := d.line.Dial(ctx, simline.Setup{From: d.radio, To: huntNumber, Emergency: true})
		if err == nil && sleep(ctx, breath) {
			err = call.Talk(ctx, c.speech.staff)
		}
		return err
	}
}

func (c *City) changeShift(_ context.Context, turn int) error {
	l := pick(turn, c.lines...)
	radio := l.portable(cleaner)
	radio.Off = turn/len(c.lines)%2 == 0
	return l.SetRadios(radio)
}

// roam takes line 1's patrol round the lines, and line 2's to line 1 and back. The new line reports
// first, as it does in a real handover.
func (c *City) roam(_ context.Context, turn int) error {
	one, two := c.lines[0], c.lines[1]
	move := func(radio simline.Radio, from, to *line) error {
		radio.Station = to.station(patrol)
		err := to.SetRadios(radio)
		radio.Off = true
		return errors.Join(err, from.SetRadios(radio))
	}
	return errors.Join(
		move(one.portable(patrol), pick(turn, c.lines...), pick(turn+1, c.lines...)),
		move(two.portable(patrol), pick(turn, two, one), pick(turn, one, two)),
	)
}

func (l *line) reloadConsole(_ context.Context, turn int) error {
	l.SetConsole(l.number(lineConsole), l.number(controlGroup), pick(turn, l.number(depotGroup), interchangeGroup))
	return nil
}
