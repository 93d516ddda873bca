// Package cores says how many processors the server has.
package cores

import (
	"os"
	"runtime"
)

// Count is what the machine, the container or GOMAXPROCS allowed at the start.
var Count = runtime.GOMAXPROCS(0)

// ForSpeech is how many goroutines read RTP. Signalling and consoles always have the other half.
func ForSpeech() int { return min(max(1, Count/2), 8) }

// MakeUpForWaiting gives the scheduler a place more for each of those, and one for the disk. A goroutine that
// waits in the kernel keeps its place for up to 10 ms, and all that is queued there waits too.
func MakeUpForWaiting() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(Count + ForSpeech() + 1)
	}
}
