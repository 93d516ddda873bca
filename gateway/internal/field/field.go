// Package field holds what the gateways to rescue teams do alike.
package field

import (
	"context"

	"github.com/crossline-dispatch/crossline/switching"
)

// Deliver hands the core a team's text. One that names no recipient goes to the line's deliver_to, and to
// every desk if there is none or that is refused: a team's words must not be lost to a wrong setting.
func Deliver(link *switching.Link, deliverTo switching.Number, text switching.Submission) (switching.Message, error) {
	if text.To != 0 {
		return link.Send(text)
	}
	if text.To = deliverTo; deliverTo != 0 {
		if message, err := link.Send(text); err == nil {
			return message, nil
		}
	}
	text.ToEveryDesk = true
	return link.Send(text)
}

// Errands is work that the core asks for under its lock, and that must therefore be done later.
type Errands chan func()

// NewErrands has room for 4,096.
func NewErrands() Errands { return make(Errands, 4096) }

// Add reports false if there is no room.
func (e Errands) Add(errand func()) bool {
	select {
	case e <- errand:
		return true
	default:
		return false
	}
}

// Run does them in order, until the context ends.
func (e Errands) Run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case errand := <-e:
			errand()
		}
	}
}
