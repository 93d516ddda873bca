package accept

import (
	"context"
	"time"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// field is the radios' side of a test. Numbers are network numbers, and a check's error says what was wrong.
type field interface {
	// consent asks before something that disturbs a working metro, and returns errDeclined for a no.
	consent(ctx context.Context, action string) error

	carry(ctx context.Context, radio, line uint32) error
	selectGroup(ctx context.Context, group uint32, radios []uint32) error
	// dial returns once the call rings.
	dial(ctx context.Context, from, to uint32, halfDuplex bool) error
	answer(ctx context.Context, radios []uint32) error
	hangUp(ctx context.Context, radios []uint32) error
	// talk keeps a radio talking until stop is called.
	talk(ctx context.Context, b burst) (stop func(), err error)
	// expectTone comes before the desk's tone, and returns how long that may last.
	expectTone(ctx context.Context, listeners []uint32) (time.Duration, error)
	sendText(ctx context.Context, from, to uint32, text string) error
	sendStatus(ctx context.Context, from, to uint32, code uint16) error
	advanceTrain(ctx context.Context, line, unit uint32) error
	// fileRecording has a line's own recorder leave its file of the latest call in a group.
	fileRecording(ctx context.Context, line, group uint32) error

	// checkHeard checks that the listeners hear a burst, and no other radio but those that are talking.
	checkHeard(ctx context.Context, b burst, listeners, talking []uint32) error
	// checkSilenced checks that a radio whose key is held was refused the floor, or lost it.
	checkSilenced(ctx context.Context, radio uint32) error
	// checkText checks that a text reached these radios and no other.
	checkText(ctx context.Context, from uint32, text string, readers []uint32) error
	checkStatus(ctx context.Context, from, to uint32, code uint16) error
	checkTrain(ctx context.Context, shown *pb.Train) error
	// holds reports whether a desk's audio has a radio's burst in it.
	holds(audio []int16, b burst) bool

	// timeSetUp makes a call, ends it, and returns how long it took to reach the listener.
	timeSetUp(ctx context.Context, from, to, listener uint32) (time.Duration, error)
}

// burst is one party's turn at talking.
type burst struct {
	talker    uint32
	group     uint32  // zero in an individual call
	hz        float64 // of its tone; a tester speaks instead
	emergency bool
}
