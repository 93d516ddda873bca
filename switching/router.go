package switching

import "time"

// Path says who hears a leg.
type Path struct {
	From   LegID
	To     []LegID // may be empty; the router keeps the slice
	Call   ID
	Group  Number // zero in an individual call
	Talker Number
	Record bool
	// Interrupts asks that listeners drop what is still queued from earlier talkers. It is set only
	// when a path is first connected.
	Interrupts bool
}

// Router moves audio by the paths that the core publishes. The core calls it under its lock, so no
// method may wait or call the core.
type Router interface {
	// Connect sets or replaces the path of a leg, and ignores legs that it does not know.
	Connect(Path)
	// Disconnect ends the path of a leg. What was already taken from it still reaches its listeners.
	Disconnect(from LegID)
	// LastHeard returns when audio last came from a leg, or the zero time.
	LastHeard(LegID) time.Time
}

type noRouter struct{}

func (noRouter) Connect(Path)              {}
func (noRouter) Disconnect(LegID)          {}
func (noRouter) LastHeard(LegID) time.Time { return time.Time{} }
