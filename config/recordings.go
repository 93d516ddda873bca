package config

import (
	"fmt"
	"path"
	"time"

	"github.com/crossline-dispatch/crossline/internal/filename"
)

// Recordings is the folder in which a line's own recorder leaves WAV files.
type Recordings struct {
	Folder   string        `mapstructure:"folder"`
	Patterns []string      `mapstructure:"patterns"` // of the files' names; the first that matches counts
	Ignore   []string      `mapstructure:"ignore"`   // names of files and subfolders, with * and ?
	Poll     time.Duration `mapstructure:"poll"`
	Settle   time.Duration `mapstructure:"settle"` // for which a file must be unchanged
}

// DefaultRecordings returns settings that suit a folder on a network mount.
func DefaultRecordings(folder string, patterns ...string) *Recordings {
	return &Recordings{
		Folder: folder, Patterns: patterns, Poll: 10 * time.Second, Settle: 30 * time.Second,
		Ignore: []string{".*", "*.tmp", "*.part", "Thumbs.db", "desktop.ini", "lost+found"},
	}
}

func (r Recordings) validate(p *problems, key string) {
	if r.Folder == "" {
		p.add(key+".folder", "is empty")
	}
	if len(r.Patterns) == 0 {
		p.add(key+".patterns", `needs at least one, such as "{year}{month}{day}-{hour}{minute}{second}_{caller}_{callee}.wav"`)
	}
	for i, pattern := range r.Patterns {
		if _, err := filename.Compile(pattern); err != nil {
			p.add(fmt.Sprintf("%s.patterns[%d]", key, i), "%v", err)
		}
	}
	for i, name := range r.Ignore {
		if _, err := path.Match(name, ""); err != nil {
			p.add(fmt.Sprintf("%s.ignore[%d]", key, i), "%q has an unfinished [ or \\", name)
		}
	}
	within(p, key+".poll", r.Poll, 10*time.Millisecond, time.Hour)
	within(p, key+".settle", r.Settle, 10*time.Millisecond, 24*time.Hour)
}
