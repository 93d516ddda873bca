package city

import (
	"bytes"
	"embed"
	"fmt"

	"github.com/crossline-dispatch/crossline/internal/sound"
)

//go:embed clips/*.wav
var clipFiles embed.FS

// speech holds the clips that clips/remake.sh makes.
type speech struct{ doors, crowd, received, signal, platform, staff, answer []int16 }

func loadSpeech() (speech, error) {
	var s speech
	for name, pcm := range map[string]*[]int16{
		"doors": &s.doors, "crowd": &s.crowd, "received": &s.received, "signal": &s.signal,
		"platform": &s.platform, "staff": &s.staff, "answer": &s.answer,
	} {
		file, err := clipFiles.ReadFile("clips/" + name + ".wav")
		if err == nil {
			*pcm, err = sound.ReadWAV(bytes.NewReader(file))
		}
		if err != nil {
			return s, fmt.Errorf("clip %s: %w", name, err)
		}
	}
	return s, nil
}
