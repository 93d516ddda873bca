package switching

// findChannels returns the legs that must be pre-empted for a line to carry count more. It changes
// nothing, so that a call that then fails another check has cut nobody off. A nil line is a desk.
func (s *Switch) findChannels(l *line, count int, claim rank) ([]*leg, error) {
	if l == nil || l.Channels == 0 {
		return nil, nil
	}
	var victims []*leg
	candidates := inOrder(l.legs)
	for len(candidates)+count > l.Channels {
		// Of equals the newest goes, having had the least time to matter.
		lowest := -1
		for i, candidate := range candidates {
			if r := candidate.call.rank(); r < claim && (lowest < 0 || r <= candidates[lowest].call.rank()) {
				lowest = i
			}
		}
		if lowest < 0 {
			return nil, refuse(NoChannel, "all %d channels of %v are busy at this priority or higher", l.Channels, l)
		}
		victims = append(victims, candidates[lowest])
		candidates = append(candidates[:lowest], candidates[lowest+1:]...)
	}
	return victims, nil
}

func (s *Switch) preempt(victims []*leg) {
	for _, victim := range victims {
		if s.legs[victim.id] != nil {
			s.hangup(victim, Preempted)
		}
	}
}

func (s *Switch) channelsChanged(l *line) {
	if l.Channels > 0 {
		s.emit(l.view())
	}
}
