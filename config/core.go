package config

import (
	"fmt"

	"github.com/crossline-dispatch/crossline/switching"
)

// Core returns the site as the switching core needs it.
func (s Site) Core() switching.Config {
	core := switching.Config{
		ConsoleNumbers: s.ConsoleNumbers, DynamicNumbers: s.DynamicNumbers, MonitorOnly: s.MonitorOnly, RecordAll: s.Recording.AllCalls,
		Statuses: map[uint16]switching.StatusMeaning{},
		Rules: switching.Rules{
			Ring: s.Calls.Ring, Hang: s.Calls.Hang, MaxBurst: s.Calls.MaxBurst, SilentTalker: s.Calls.SilentTalker,
			FloorQueue: s.Calls.FloorQueue, MessageExpiry: s.Messages.Expiry, Escalation: s.Calls.Escalation,
		},
	}
	for _, status := range s.Messages.Statuses {
		core.Statuses[status.Code] = switching.StatusMeaning{Text: status.Meaning, Emergency: status.Emergency}
	}
	for _, hunt := range s.HuntNumbers {
		core.Hunts = append(core.Hunts, switching.Hunt{Number: hunt.Number, Desks: hunt.Desks})
	}
	for _, l := range s.Lines {
		rights, _ := ParseRights(l.Services) // Validate names what is wrong
		line := switching.Line{ID: l.ID, Name: l.Name, Numbers: l.Numbers, Rights: rights}
		if l.Trunk != nil {
			line.Channels = l.Trunk.Channels
		}
		core.Lines = append(core.Lines, line)
	}
	return core
}

// ParseRights reads the names in a line's or a radio's services.
func ParseRights(names []string) (switching.Rights, error) {
	known := map[string]switching.Rights{"roaming": switching.MayRoam, "voice": switching.MayCall, "sds": switching.MayText}
	var rights switching.Rights
	for _, name := range names {
		if known[name] == 0 {
			return rights, fmt.Errorf("%q is not one of roaming, voice, sds", name)
		}
		rights |= known[name]
	}
	return rights, nil
}
