package server

import (
	"cmp"
	"errors"
	"slices"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/switching"
)

// Reload reads the site file again and applies it, dropping no call. A file that is wrong, or that
// changes what needs a restart, changes nothing.
func (s *Server) Reload() (config.Change, error) {
	s.reloading.Lock()
	defer s.reloading.Unlock()
	var change config.Change
	site, err := config.Load(s.site.Path)
	switch {
	case s.closed:
		err = errors.New("the server is stopping")
	case s.site.Path == "":
		err = errors.New("this server was not started from a site file")
	case err == nil:
		change, err = site.ChangeFrom(s.Directory.Book().Site())
	}
	if err == nil && slices.ContainsFunc(change.NewLines, config.Line.UsesTLS) {
		_, err = s.certificate() // the one that the server makes is no part of the file's check
	}
	if err == nil {
		err = s.beidou.Prepare(change.NewLines)
	}
	if err != nil {
		s.log.Error("the site file was not reloaded", zap.Error(err))
		return config.Change{}, &switching.Refusal{Reason: switching.Invalid, Detail: "nothing was changed: " + err.Error()}
	}
	s.Core.Reconfigure(site.Core())
	s.Directory.SetSite(site)
	err = cmp.Or(s.lines.AddLines(change.NewLines), s.trunks.AddLines(change.NewLines), s.Recorder.AddLines(change.NewLines), s.setFieldLines(site.Lines))
	s.log.Info("reloaded the site file", zap.Int("new_lines", len(change.NewLines)), zap.Strings("changed", change.Keys), zap.Error(err))
	return change, err
}
