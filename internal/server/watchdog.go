package server

import (
	"context"
	"runtime/debug"
	"time"
)

// Seconds are counted one by one, so that a process that was frozen counts only one.
const secondsUntilStuck = 10

// watchdog calls stuck if ask ever takes too long.
func watchdog(ctx context.Context, ask, stuck func()) {
	for ; ctx.Err() == nil; pause(ctx, time.Second) {
		asking, answered := context.WithCancel(ctx)
		go func() { ask(); answered() }()
		for seconds := 0; asking.Err() == nil; seconds++ {
			if seconds == secondsUntilStuck {
				stuck()
				return
			}
			pause(asking, time.Second)
		}
	}
}

// watchCore ends the process, since a core that is stuck cannot be closed, and would keep a cluster's lease.
func (s *Server) watchCore(ctx context.Context) error {
	watchdog(ctx, func() { s.Core.Snapshot(0) }, func() {
		debug.SetTraceback("all")
		panic("the switching core has not answered for 10 s")
	})
	return nil
}
