package logging

import (
	"io"
	"strings"
	"testing"

	"go.uber.org/zap"
)

func TestAStalledReaderCostsEntriesAndNoTime(t *testing.T) {
	reader, writer := io.Pipe()
	log, stop := New(writer, zap.InfoLevel)
	for range 2 * maxQueuedEntries {
		log.Info("entry", zap.String("text", "a\nb"))
	}
	go func() { stop(); writer.Close() }()
	written, _ := io.ReadAll(reader)
	if text := string(written); !strings.Contains(text, "log entries were dropped") || !strings.Contains(text, `"a\nb"`) {
		t.Errorf("the log begins %.300q", text)
	}
}
