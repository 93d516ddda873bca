package journal

import (
	"encoding/json"
	"fmt"

	"github.com/crossline-dispatch/crossline/switching"
)

// An entry is stored as the JSON of the core's own type, whose exported names and constants never change.

type key struct {
	kind string
	id   int64
}

func keyOf(change switching.Change) key {
	switch c := change.(type) {
	case switching.Message:
		return key{"message", int64(c.ID)}
	case switching.Incident:
		return key{"incident", int64(c.ID)}
	case switching.Emergency:
		return key{"emergency", int64(c.ID)}
	case switching.Alarm:
		return key{"alarm", int64(c.ID)}
	case switching.FieldMessage:
		return key{"field_message", int64(c.ID)}
	case switching.Task:
		return key{"task", int64(c.ID)}
	case switching.Terminal:
		return key{"terminal", int64(c.Number)}
	case switching.Patch:
		return key{"patch", int64(c.Number)}
	case switching.DynamicGroup:
		return key{"dynamic_group", int64(c.Number)}
	case switching.Regrouping:
		return key{"regrouping", int64(c.Group)<<32 | int64(c.Radio)}
	case switching.MonitorList:
		return key{"monitor_list", int64(c.Desk)}
	case switching.ConsoleWatch:
		return key{"console_watch", int64(c.Line)<<32 | int64(c.Desk)}
	}
	return key{}
}

var decoders = map[string]func([]byte) (switching.Change, error){
	"message":       decodeAs[switching.Message],
	"incident":      decodeAs[switching.Incident],
	"emergency":     decodeAs[switching.Emergency],
	"alarm":         decodeAs[switching.Alarm],
	"field_message": decodeAs[switching.FieldMessage],
	"task":          decodeAs[switching.Task],
	"terminal":      decodeAs[switching.Terminal],
	"patch":         decodeAs[switching.Patch],
	"dynamic_group": decodeAs[switching.DynamicGroup],
	"regrouping":    decodeAs[switching.Regrouping],
	"monitor_list":  decodeAs[switching.MonitorList],
	"console_watch": decodeAs[switching.ConsoleWatch],
}

func decodeAs[C switching.Change](document []byte) (switching.Change, error) {
	var change C
	err := json.Unmarshal(document, &change)
	return change, err
}

func decode(kind string, document []byte) (switching.Change, error) {
	if decoders[kind] == nil {
		return nil, fmt.Errorf("unknown kind of entry %q", kind)
	}
	return decoders[kind](document)
}
