package server

import (
	"cmp"
	"context"
	"crypto/x509"
	"database/sql"
	"encoding/pem"
	"os"
	"path/filepath"
	"time"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/netwatch"
	"github.com/crossline-dispatch/crossline/internal/notify"
	"github.com/crossline-dispatch/crossline/internal/runclock"
)

// startWatch starts network management. Saving the running clock also shows that the database works.
func (s *Server) startWatch(ctx context.Context, db *sql.DB, clock *runclock.Clock, run uint32) (err error) {
	notifier := notify.New(s.site.Alarms, s.Core, run, faults.New("notify", s.log, s.Metrics))
	if s.term != nil {
		notifier.Muted = s.term.Muted
	}
	s.run("the sending of alarms", func(ctx context.Context) error { notifier.Run(ctx); return nil })
	s.network, err = netwatch.Start(ctx, netwatch.Options{
		Alarms: s.site.Alarms, Clock: s.site.Clock, Core: s.Core, DB: db, Write: clock.Save, Metrics: s.Metrics,
		CertificateEnd: certificateEnd(cmp.Or(s.site.TLS.Certificate, filepath.Join(s.site.DataDir, "certificate.pem"))),
	})
	if err == nil {
		s.onStop(s.network.Close)
	}
	return err
}

// certificateEnd returns when the first certificate of a chain expires, or zero if the file has none.
func certificateEnd(file string) (end time.Time) {
	rest, _ := os.ReadFile(file) // a listener that needs it says why it cannot be read
	for {
		var block *pem.Block
		if block, rest = pem.Decode(rest); block == nil {
			return end
		}
		if c, err := x509.ParseCertificate(block.Bytes); err == nil && (end.IsZero() || c.NotAfter.Before(end)) {
			end = c.NotAfter
		}
	}
}
