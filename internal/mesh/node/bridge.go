package node

import (
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/mesh/network"
)

const maxUnwritten = 1024

// Bridge carries Ethernet frames between the node and a device that reads and writes one at a time. It
// closes the device when the context ends, and returns early only if reading fails.
func (r *Runner) Bridge(ctx context.Context, device io.ReadWriteCloser, reporter *faults.Reporter) error {
	var writer sync.WaitGroup
	defer writer.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	context.AfterFunc(ctx, func() { device.Close() })

	unwritten := make(chan []byte, maxUnwritten)
	r.Do(func(_ time.Time, n *Node) {
		n.Deliver = func(frame []byte) {
			select {
			case unwritten <- frame:
			default:
				reporter.Report(0, "tap_overflow")
			}
		}
	})
	writer.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case frame := <-unwritten:
				if _, err := device.Write(frame); err != nil {
					reporter.Report(0, "tap_write_failed", zap.Error(err))
				}
			}
		}
	})
	// The spare byte makes a frame that is too long a fault, and not a shorter frame.
	for buffer := make([]byte, network.MaxFrameSize+1); ; {
		size, err := device.Read(buffer)
		if ctx.Err() != nil {
			return nil
		} else if err != nil {
			return fmt.Errorf("reading the TAP device: %w", err)
		}
		r.Do(func(now time.Time, n *Node) { _ = n.Send(now, buffer[:size]) }) // counted there
	}
}
