package probe

import (
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

// Table D.2.
const (
	typeSession = 1 + iota
	typeTrains
	typeSDS
	typeCalls
	typeRegroup
	typeRadios
	typeMonitor
)

func knownType(messageType byte) bool {
	return typeSession <= messageType && messageType <= typeMonitor
}

// kind tells which table a frame claims to follow, even if it cannot be decoded.
type kind struct{ messageType, subtype byte }

var (
	kindInit            = kind{typeSession, 1}
	kindHandshake       = kind{typeSession, 3}
	kindTrainTable      = kind{typeTrains, 1}
	kindTrainUpdate     = kind{typeTrains, 2}
	kindReply           = kind{typeSDS, 2}
	kindNotice          = kind{typeSDS, 3}
	kindActivity        = kind{typeCalls, 0}
	kindRegrouped       = kind{typeRegroup, 2}
	kindCancelled       = kind{typeRegroup, 4}
	kindRadioTable      = kind{typeRadios, 1}
	kindRadioUpdate     = kind{typeRadios, 2}
	kindMonitorResponse = kind{typeMonitor, 2}
	kindMonitorUpdate   = kind{typeMonitor, 3}
	kindMonitorStopped  = kind{typeMonitor, 4}
	kindMonitorEnded    = kind{typeMonitor, 6}
)

// layouts has every message that a line sends, and the check that a bad body fails.
var layouts = map[kind]check{
	kindInit:            checkInit,
	kindHandshake:       checkHandshake,
	kindTrainTable:      checkTrainTable,
	kindTrainUpdate:     checkTrainUpdate,
	kindReply:           checkReply,
	kindNotice:          checkNotice,
	kindActivity:        checkActivity,
	kindRegrouped:       checkRegroup,
	kindCancelled:       checkCancel,
	kindRadioTable:      checkRadioTable,
	kindRadioUpdate:     checkRadioUpdate,
	kindMonitorResponse: checkMonitorResponse,
	kindMonitorUpdate:   checkMonitorUpdate,
	kindMonitorStopped:  checkMonitorStop,
	kindMonitorEnded:    checkMonitorEnded,
}

type frame struct {
	bytes   []byte
	at      time.Time
	message wire.Message // nil until it is decoded, and if it cannot be
}

func (f frame) line() byte        { return f.bytes[2] }
func (f frame) messageType() byte { return f.bytes[3] }
func (f frame) body() []byte      { return f.bytes[headerSize:] }

func (f frame) kind() kind {
	if f.messageType() == typeCalls || len(f.body()) == 0 {
		return kind{f.messageType(), 0}
	}
	k := kind{f.messageType(), f.body()[0]}
	if k == (kind{typeMonitor, 5}) { // our second reading of table D.32
		return kindMonitorStopped
	}
	return k
}

// service is 0 for a session message. Table D.5 has the order of table D.2.
func (f frame) service() wire.Services {
	if f.messageType() == typeSession {
		return 0
	}
	return wire.ServiceTrains << (f.messageType() - typeTrains)
}
