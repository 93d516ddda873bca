package switching

// Reconfigure takes a site's new lines, and the new names, numbers and rights of its old ones. It also
// takes Hunts, Rules, Statuses, MonitorOnly and RecordAll, and ignores the rest. Every line that the
// core has must still be there. Calls go on, but for a desk's that the new rules forbid.
func (s *Switch) Reconfigure(config Config) {
	s.begin()
	defer s.finish()
	for _, next := range config.Lines {
		if s.lines[next.ID] == nil {
			s.lines[next.ID] = newLine(next)
		}
		l := s.lines[next.ID]
		l.Name, l.Numbers, l.Rights = next.Name, next.Numbers, next.Rights
		s.emit(l.view())
	}
	clear(s.hunts)
	for _, hunt := range config.Hunts {
		s.hunts[hunt.Number] = hunt
	}
	s.config.Lines, s.config.Rules, s.config.Statuses = config.Lines, config.Rules.orDefaults(), config.Statuses
	s.config.MonitorOnly, s.config.RecordAll, s.groupsChanged = config.MonitorOnly, config.RecordAll, true
	s.deliverHeldToDesks()
}
