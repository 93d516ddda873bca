package accept

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/lis/wire"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// simulator is the field of simulated lines. One test at a time may use it.
type simulator struct {
	patience time.Duration
	lines    map[uint32]*simline.Line
	radios   map[uint32]*simulatedRadio
	trains   map[uint32]wire.Train // by unit
	// The lines' own recorders: the folder that holds one for each, and the latest burst on each.
	folder string
	aired  map[*simline.Line][]int16

	life    context.Context
	end     context.CancelFunc
	working sync.WaitGroup
}

type simulatedRadio struct {
	simline.Radio
	line    *simline.Line
	outcome chan error // of its last burst
}

func newSimulator(patience time.Duration) *simulator {
	s := &simulator{patience: patience, lines: map[uint32]*simline.Line{}, radios: map[uint32]*simulatedRadio{}, trains: map[uint32]wire.Train{}}
	s.aired = map[*simline.Line][]int16{}
	s.life, s.end = context.WithCancel(context.Background())
	return s
}

func (s *simulator) close() {
	s.end()
	for _, line := range s.lines {
		line.Close()
	}
	s.working.Wait()
}

func (s *simulator) put(line uint32, radio simline.Radio) error {
	s.radios[radio.Number] = &simulatedRadio{Radio: radio, line: s.lines[line]}
	return s.lines[line].SetRadios(radio)
}

func (s *simulator) place(line uint32, train wire.Train) error {
	s.trains[uint32(train.Unit)] = train
	return s.lines[line].MoveTrain(train)
}

// others lists the radios that are not named.
func (s *simulator) others(named ...uint32) []uint32 {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(s.radios)), func(radio uint32) bool { return slices.Contains(named, radio) })
}

func (*simulator) consent(context.Context, string) error { return nil }

// carry has the new line report first, as in a real handover.
func (s *simulator) carry(_ context.Context, radio, line uint32) error {
	old := *s.radios[radio]
	err := s.put(line, old.Radio)
	old.Off = true
	return errors.Join(err, old.line.SetRadios(old.Radio))
}

func (s *simulator) selectGroup(_ context.Context, group uint32, radios []uint32) (err error) {
	for _, number := range radios {
		radio := s.radios[number]
		radio.Group = group
		err = errors.Join(err, radio.line.SetRadios(radio.Radio))
	}
	return err
}

// dial leaves a refusal to show in the server's events.
func (s *simulator) dial(_ context.Context, from, to uint32, halfDuplex bool) error {
	line := s.radios[from].line
	s.working.Go(func() { _, _ = line.Dial(s.life, simline.Setup{From: from, To: to, HalfDuplex: halfDuplex}) })
	return nil
}

// answer has nothing to do, since simulated radios answer at once.
func (*simulator) answer(context.Context, []uint32) error { return nil }

func (s *simulator) hangUp(_ context.Context, radios []uint32) error {
	for _, radio := range radios {
		if call := s.radios[radio].line.CallOf(radio); call != nil {
			call.Hangup()
		}
	}
	return nil
}

func (s *simulator) sendText(_ context.Context, from, to uint32, text string) error {
	return s.radios[from].line.Send(simline.Text{From: from, To: to, Body: text})
}

func (s *simulator) sendStatus(ctx context.Context, from, to uint32, code uint16) error {
	return s.radios[from].line.SendStatus(ctx, simline.Status{From: from, To: to, Code: code})
}

func (s *simulator) checkText(ctx context.Context, from uint32, text string, readers []uint32) error {
	has := func(radio uint32) bool {
		return slices.ContainsFunc(s.radios[radio].line.Texts(radio), func(got simline.Text) bool { return got.From == from && got.Body == text })
	}
	for _, radio := range readers {
		if err := await(ctx, s.patience, fmt.Sprintf("radio %d has the text", radio), func() bool { return has(radio) }); err != nil {
			return err
		}
	}
	for _, radio := range s.others(append(readers, from)...) {
		if has(radio) {
			return fmt.Errorf("radio %d got the text of %d, and should not have", radio, from)
		}
	}
	return nil
}

func (s *simulator) checkStatus(ctx context.Context, from, to uint32, code uint16) error {
	return await(ctx, s.patience, fmt.Sprintf("radio %d has the status", to), func() bool {
		return slices.Contains(s.radios[to].line.Statuses(to), simline.Status{From: from, To: to, Code: code})
	})
}

func (s *simulator) advanceTrain(_ context.Context, line, unit uint32) error {
	train := s.trains[unit]
	train.Station++
	return s.place(line, train)
}

func (s *simulator) checkTrain(_ context.Context, shown *pb.Train) error {
	train := s.trains[shown.GetUnit()]
	direction := map[wire.Direction]pb.Direction{wire.DirectionUp: pb.Direction_DIRECTION_UP, wire.DirectionDown: pb.Direction_DIRECTION_DOWN}[train.Direction]
	if shown.GetServiceNumber() != train.ServiceNumber || shown.GetDirection() != direction || shown.GetStation() != uint32(train.Station) {
		return fmt.Errorf("the server says that %s, and the line reported %+v", describe(shown), train)
	}
	return nil
}
