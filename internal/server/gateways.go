package server

import (
	"context"
	"errors"
	"slices"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/gateway/beidou"
	"github.com/crossline-dispatch/crossline/gateway/mesh"
	"github.com/crossline-dispatch/crossline/gateway/narrowband"
	"github.com/crossline-dispatch/crossline/switching"
)

// fieldGateway serves the lines of one kind that reach rescue teams.
type fieldGateway interface {
	SetLines([]config.Line) error
	Close()
}

func (s *Server) startField(context.Context) error {
	s.beidou = beidou.New(beidou.Config{Core: s.Core, Journal: s.journal, Zone: s.site.TimeZone, Muted: s.inDoubt, Log: s.log, Metrics: s.Metrics})
	s.field = []fieldGateway{s.beidou, narrowband.New(narrowband.Config{Core: s.Core, Muted: s.inDoubt, Log: s.log, Metrics: s.Metrics})}
	s.field = append(s.field, mesh.New(mesh.Config{
		Core: s.Core, Relay: s.relay, Journal: s.journal, Groups: s.groupsOn, Muted: s.inDoubt, Log: s.log, Metrics: s.Metrics,
	}))
	for _, gateway := range s.field {
		s.onStop(gateway.Close)
	}
	return s.setFieldLines(s.site.Lines)
}

func (s *Server) setFieldLines(lines []config.Line) (err error) {
	for _, gateway := range s.field {
		err = errors.Join(err, gateway.SetLines(lines))
	}
	return err
}

func (s *Server) groupsOn(line switching.LineID) (numbers []switching.Number) {
	for _, group := range s.Directory.Book().Groups() {
		if slices.Contains(group.LineIDs(), line) {
			numbers = append(numbers, group.Number)
		}
	}
	return numbers
}
