package lis

import (
	"context"
	"errors"
	"os"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

// session is a connection whose init request has been granted.
type session struct {
	*connection
	line *line
	link *switching.Link

	writes  chan []byte   // frames, or nil to ask for a flush
	flushed chan struct{} // closed in answer to that
	// failures are the core's requests that we refuse ourselves. The core calls us under its lock,
	// so it is told from another goroutine.
	failures chan func()

	mu          sync.Mutex // never held while calling the core
	pausedUntil time.Time
	regroups    map[regroupRequest]switching.Number
}

// runSession returns once the connection has ended and the link is down.
func runSession(c *connection, l *line) {
	s := &session{
		connection: c, line: l, link: l.link,
		writes:   make(chan []byte, maxQueuedWrites),
		flushed:  make(chan struct{}),
		failures: make(chan func(), maxQueuedWrites),
		regroups: map[regroupRequest]switching.Number{},
	}
	log := c.server.log.With(zap.Uint8("line", c.lineID), zap.Stringer("peer", c.conn.RemoteAddr()))
	var tasks sync.WaitGroup
	tasks.Go(s.write)
	tasks.Go(s.reportFailures)

	s.answer(wire.InitResponse{Services: l.services}) // ahead of what the core has been holding
	s.resumeReplies()
	l.session.Store(s)
	l.link.Up()
	log.Info("session began", zap.Stringer("services", l.services))

	cause := s.read()
	s.flush()
	s.end(cause)
	tasks.Wait()

	detail := "the server is stopping"
	if f, ok := errors.AsType[*fault](context.Cause(s.ctx)); ok {
		detail = f.detail
	}
	l.link.Down(detail)
	l.session.Store(nil)
	l.replies.forgetUnanswered() // the core sends those again
	log.Info("session ended", zap.String("detail", detail))
}

func (s *session) read() error {
	s.expectWithin(s.line.patience)
	for {
		frame, err := s.next()
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			return faultf(faultHandshakeTimeout, "no handshake in %s", s.line.patience)
		case err != nil:
			return readFault(err)
		case frame.Line != s.lineID:
			s.report(faultf(faultWrongLine, "%s names line %d", wire.Name(frame.Message), frame.Line))
		case !s.line.services.Has(wire.ServiceOf(frame.Message)):
			s.report(faultf(faultServiceOff, "%s, though the service %s is off", wire.Name(frame.Message), wire.ServiceOf(frame.Message)))
		default:
			s.handle(frame.Message)
		}
	}
}

func (s *session) handle(message wire.Message) {
	switch m := message.(type) {
	case wire.InitRequest:
		s.expectWithin(s.line.patience)
		s.answer(wire.InitResponse{Services: s.line.services})
	case wire.Handshake:
		s.expectWithin(s.line.patience)
		s.answer(wire.HandshakeReply{})
	case wire.TrainTable:
		s.trainTable(m)
	case wire.TrainUpdate:
		s.link.UpdateTrain(trainReport(m.Train))
	case wire.RadioTable:
		s.radioTable(m)
	case wire.RadioUpdate:
		s.radioUpdate(m)
	case wire.CallActivity:
		s.callActivity(m)
	case wire.SDSNotice:
		s.sdsNotice(m.SDS)
	case wire.SDSReply:
		s.sdsReply(m)
	case wire.RegroupConfirm:
		s.regroupConfirmed(regroupRequest{m.Radio, false}, m.Group, m.Result)
	case wire.CancelRegroupConfirm:
		s.regroupConfirmed(regroupRequest{m.Radio, true}, m.Group, m.Result)
	case wire.MonitorResponse:
		s.monitorResponse(m)
	case wire.MonitorUpdate:
		s.monitorUpdate(m)
	case wire.MonitorStop: // the watch ended when we asked
	case wire.MonitorEnded:
		s.link.WatchesEnded()
	default:
		s.report(faultf(faultWrongDirection, "%s is for the LIS to send", wire.Name(m)))
	}
}

// refuse reports why a request of the core cannot be sent, and has tell run soon. It returns false
// if there is no room for that now.
func (s *session) refuse(f *fault, tell func()) bool {
	select {
	case s.failures <- tell:
		s.report(f)
		return true
	default:
		return false
	}
}

func (s *session) reportFailures() {
	for {
		select {
		case tell := <-s.failures:
			tell()
		case <-s.ctx.Done():
			return
		}
	}
}
