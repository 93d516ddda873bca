package field

import (
	"fmt"

	"github.com/crossline-dispatch/crossline/switching"
)

const maxNamed = 20

// Outcome is what became of a text at one terminal.
type Outcome struct {
	Terminal switching.Number
	State    switching.DeliveryState
	Detail   string
}

// Conclude gives the core the best outcome of a text that went to each terminal apart, and names those that it missed.
func Conclude(link *switching.Link, id switching.ID, outcomes []Outcome) {
	var best Outcome
	var missed []switching.Number
	for _, outcome := range outcomes {
		if outcome.State >= best.State {
			best = outcome
		}
		if outcome.State < switching.Held {
			missed = append(missed, outcome.Terminal)
		}
	}
	if len(missed) > 0 && len(missed) < len(outcomes) {
		best.Detail = fmt.Sprintf("%d of %d did not confirm it: %v", len(missed), len(outcomes), missed[:min(len(missed), maxNamed)])
	}
	link.TextResult(id, best.State, best.Detail)
}
