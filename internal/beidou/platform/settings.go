package platform

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/sentence"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

// Settings tune a line. Each zero means the default.
type Settings struct {
	Interval  time.Duration // between sends, for a card that does not say; 60 s
	Level     int           // length level 1 to 5, for a card that does not say; 2
	LevelBits [5]int        // what each level carries; sentence.LevelBits
	Frequency uint8         // field 2 of CCTCQ; 2
	Confirm   bool          // field 3 of CCTCQ

	AnswerWait  time.Duration // for the terminal's BDICP or BDFKI; 10 s
	ReceiptWait time.Duration // before the next try; three intervals
	Tries       int           // transmissions of a frame that gets no receipt; 5

	// Broadcast is the address that all teams hear, if the cards may send to one. Receipts for
	// several teams then share a frame.
	Broadcast uint32
	// HeartbeatPeriod is assumed for a card that sends heartbeats and whose own period is not known.
	// By default such a card is not watched.
	HeartbeatPeriod time.Duration
}

const (
	maxCard      = 1<<24 - 1
	minLevelBits = 512 // room for a receipt with a cause, or for maxGap numbers
)

func (s Settings) completed() (Settings, error) {
	s.Interval = cmp.Or(s.Interval, time.Minute)
	s.Level = cmp.Or(s.Level, 2)
	s.Frequency = cmp.Or(s.Frequency, 2)
	s.AnswerWait = cmp.Or(s.AnswerWait, 10*time.Second)
	s.Tries = cmp.Or(s.Tries, 5)
	for i := range s.LevelBits {
		s.LevelBits[i] = cmp.Or(s.LevelBits[i], sentence.LevelBits[i])
		if s.LevelBits[i] < minLevelBits || s.LevelBits[i] > 8*wire.MaxSize {
			return s, fmt.Errorf("level %d must carry %d to %d bits, not %d", i+1, minLevelBits, 8*wire.MaxSize, s.LevelBits[i])
		}
	}
	switch {
	case s.Level < 1 || s.Level > len(s.LevelBits):
		return s, fmt.Errorf("the length level must be 1 to 5, not %d", s.Level)
	case min(s.Interval, s.AnswerWait, s.ReceiptWait, s.HeartbeatPeriod) < 0 || s.Tries < 0:
		return s, errors.New("neither a time nor the number of tries may be negative")
	case s.Broadcast > maxCard:
		return s, fmt.Errorf("the broadcast address must be at most %d, not %d", maxCard, s.Broadcast)
	}
	return s, nil
}
