package recorder

import (
	"fmt"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/switching"
)

const (
	// So many of a line's files have an alarm each. The rest share one.
	maxNamedFiles   = 5
	folderStallTime = time.Minute

	folderUnreadable = "line_folder_unreadable"
	fileMisnamed     = "line_file_misnamed"
	fileIncomplete   = "line_file_incomplete"
	fileRefused      = "line_file_refused"

	// These follow the line in a condition, in place of a file's name.
	moreFiles     = "more"
	stalledFolder = "stalled"
)

// troubles is what a watcher has found wrong. The core's alarms are the only lasting state, so a
// restart neither repeats nor strands one.
type troubles struct {
	standing map[string]bool // each condition that has an alarm, and whether this round has found it again
	named    int
	unnamed  int
	example  string // of the unnamed
	watchdog *time.Timer
}

func (w *watcher) condition(about string) string {
	return fmt.Sprintf("line_recordings:%d:%s", w.line, about)
}

// A name is quoted, since it need not be text.
func (w *watcher) conditionOf(name string) string { return w.condition(fmt.Sprintf("%q", name)) }

func (w *watcher) raise(condition string, severity switching.Severity, text string) {
	w.options.Core.RaiseAlarm(switching.Alarm{Condition: condition, Line: w.line, Severity: severity, Text: text})
}

func (w *watcher) beginRound() {
	w.standing, w.named, w.unnamed = map[string]bool{}, 0, 0
	for _, alarm := range w.options.Core.Snapshot(switching.AlarmTopic).Alarms {
		if alarm.Cleared.IsZero() && strings.HasPrefix(alarm.Condition, w.condition("")) {
			if w.standing[alarm.Condition] = false; strings.HasSuffix(alarm.Condition, `"`) {
				w.named++
			}
		}
	}
}

func (w *watcher) report(reason, name string, cause error) {
	if seen := w.waiting[name]; seen == nil || !seen.reported {
		w.faults.Report(uint8(w.line), reason, zap.String("file", w.pathOf(name)), zap.Error(cause))
		if seen != nil {
			seen.reported = true
		}
	}
	condition, severity, text := w.conditionOf(name), switching.Minor, fmt.Sprintf("%q has not been taken in: %v", w.pathOf(name), cause)
	if reason == folderUnreadable {
		severity, text = switching.Major, fmt.Sprintf("the folder %q cannot be read: %v", w.pathOf(name), cause)
	}
	switch _, raised := w.standing[condition]; {
	case raised:
	case w.named < maxNamedFiles || name == ".":
		w.named++
		w.raise(condition, severity, text)
	default:
		w.unnamed, w.example = w.unnamed+1, text
		return
	}
	w.standing[condition] = true
}

// endRound clears what has passed. A file keeps its alarm until it is taken or gone.
func (w *watcher) endRound() {
	if w.unnamed > 0 {
		w.standing[w.condition(moreFiles)] = true
		w.raise(w.condition(moreFiles), switching.Minor, fmt.Sprintf("at least %d more of the line's recordings cannot be taken in. For one, %s", w.unnamed, w.example))
	}
	if len(w.standing) > 0 {
		for name := range w.waiting {
			w.standing[w.conditionOf(name)] = true
		}
	}
	for condition, persists := range w.standing {
		if !persists {
			w.options.Core.ClearCondition(condition)
		}
	}
}

func (w *watcher) reportStall() {
	w.raise(w.condition(stalledFolder), switching.Major, fmt.Sprintf("the folder %q has not answered for %v", w.Folder, folderStallTime))
}
