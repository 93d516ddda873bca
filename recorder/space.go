package recorder

import (
	"context"
	"time"

	"github.com/crossline-dispatch/crossline/switching"
)

const spaceInterval = 2 * time.Second

// checkSpace only warns. Nothing is ever deleted before its time to make room.
func (r *Recorder) checkSpace(context.Context) {
	free, known := freeSpace(r.dir)
	switch {
	case !known:
	case free < r.options.LowDisk:
		r.alarm("disk_low", switching.Major, "only %d MiB are free for recordings; add space or lower keep_days", free>>20)
	case free > r.options.LowDisk+r.options.LowDisk/10: // a margin, so that the alarm does not flap
		r.options.Core.ClearCondition("disk_low")
	}
}
