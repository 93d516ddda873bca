// Package mute holds back what a cluster's node would send while another node may be the active one.
package mute

import (
	"context"
	"time"
)

const pollPeriod = 10 * time.Millisecond

// Wait returns once muted reports false, or with the context's error. A nil function never mutes.
func Wait(ctx context.Context, muted func() bool) error {
	for muted != nil && muted() {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pollPeriod):
		}
	}
	return nil
}
