package ctl

import (
	"strings"
	"testing"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func TestTablesAlignChineseAndDisarmControlCharacters(t *testing.T) {
	var out strings.Builder
	messages := []*pb.Message{{Text: "积水", State: pb.DeliveryState_DELIVERY_STATE_READ}, {Text: "\x1b[2J\n"}}
	if err := table(printer{out: &out}, "TEXT STATE", messages, func(m *pb.Message) []any { return []any{m.GetText(), m.GetState()} }); err != nil {
		t.Fatal(err)
	}
	if want := "TEXT       STATE\n积水       read\n\\x1b[2J\\n  -\n"; out.String() != want {
		t.Errorf("got\n%s\nwant\n%s", out.String(), want)
	}
}
