package textfile

import (
	"strings"
	"testing"
)

func TestACharacterThatOnlyLooksRightIsNamedWithItsLine(t *testing.T) {
	for _, line := range []string{"\tsip: 1", "sip：1", "sip:\u00a01", "sip:\u30001"} {
		if _, err := YAML("a: 1\nlisten:\n" + line + "\nb: 2\n"); err == nil || !strings.HasPrefix(err.Error(), "line 3: a tab, a no-break") {
			t.Errorf("%q: got %v", line, err)
		}
	}
	if keys, err := YAML("text: |\n  note：kept\n"); err != nil || keys["text"] != "note：kept\n" {
		t.Errorf("got %v, %v", keys, err)
	}
}
