package config

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/switching"
)

// The keys that a running server can change, besides taking new lines.
var (
	liveSiteKeys = []string{"desks", "hunt_numbers", "monitor_only", "calls", "messages", "recording.all_calls", "map_layer"}
	liveLineKeys = []string{"name", "numbers", "services", "translate", "aliases", "deliver_to", "cards", "mesh.terminals"}
)

// Change is how a site file differs from the one that a server is running.
type Change struct {
	NewLines []Line
	Keys     []string // the others that differ
}

// ChangeFrom compares the site with a running one. Its error names each key that needs a restart.
func (s Site) ChangeFrom(running Site) (change Change, err error) {
	var p problems
	compare := func(prefix string, old, next any, live []string) {
		for _, key := range differences("", reflect.ValueOf(old), reflect.ValueOf(next)) {
			change.Keys = append(change.Keys, prefix+key)
			if !slices.ContainsFunc(live, func(allowed string) bool { return key == allowed || strings.HasPrefix(key, allowed+".") }) {
				p.add(prefix+key, "changing it needs a restart")
			}
		}
	}
	find := func(lines []Line, id switching.LineID) int {
		return slices.IndexFunc(lines, func(l Line) bool { return l.ID == id })
	}
	for i, line := range s.Lines {
		if at := find(running.Lines, line.ID); at >= 0 {
			compare(fmt.Sprintf("lines[%d].", i), running.Lines[at], line, liveLineKeys)
		} else {
			change.NewLines = append(change.NewLines, line)
		}
	}
	for _, line := range running.Lines {
		if find(s.Lines, line.ID) < 0 {
			p.add("lines", "removing line %d needs a restart", line.ID)
		}
	}
	running.Lines, s.Lines = nil, nil
	compare("", running, s, liveSiteKeys)
	return change, errors.Join(p...)
}

// differences returns the keys under which two values differ.
func differences(key string, a, b reflect.Value) (keys []string) {
	if zone, ok := a.Interface().(*time.Location); ok {
		a, b = reflect.ValueOf(zone.String()), reflect.ValueOf(b.Interface().(*time.Location).String())
	}
	if a.Kind() == reflect.Pointer && !a.IsNil() && !b.IsNil() {
		a, b = a.Elem(), b.Elem()
	}
	if a.Kind() == reflect.Struct && a.NumField() > 0 && a.Type().Field(0).Tag.Get("mapstructure") != "" {
		for i := range a.NumField() {
			if name, _, _ := strings.Cut(a.Type().Field(i).Tag.Get("mapstructure"), ","); name != "-" {
				keys = append(keys, differences(strings.Trim(key+"."+name, "."), a.Field(i), b.Field(i))...)
			}
		}
		return keys
	}
	if reflect.DeepEqual(a.Interface(), b.Interface()) {
		return nil
	}
	return []string{key}
}
