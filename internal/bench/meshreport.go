package bench

import (
	"fmt"
	"strings"
	"time"
)

// MeshReport is the result of Mesh. Reach is how many nodes each hears each way, and Loss is in per cent of blocks.
type MeshReport struct {
	Machine  Machine        `json:"machine"`
	Seeds    int            `json:"seeds"`
	Speed    []MeshSpeed    `json:"speed"`
	Speech   []MeshSpeech   `json:"speech"`
	Repair   []MeshRepair   `json:"repair"`
	Flooding []MeshFlooding `json:"flooding"`
	Met      bool           `json:"met"`
}

// MeshSpeed is how much faster than real time 32 nodes are simulated.
type MeshSpeed struct {
	Reach int     `json:"reach"`
	Times float64 `json:"times"`
}

// MeshSpeech is speech over three hops.
type MeshSpeech struct {
	MHz     int    `json:"mhz"`
	Loss    int    `json:"loss"`
	Streams int    `json:"streams"`
	Bulk    bool   `json:"bulk"`
	Judged  bool   `json:"judged"` // the others show where the limits are
	Sent    int    `json:"sent"`
	Lost    int    `json:"lost"` // or late
	Median  Millis `json:"median"`
	P98     Millis `json:"p98"`
}

func (s MeshSpeech) met() bool { return 100*s.Lost <= speechLossGoal*s.Sent }

// MeshRepair is the time from a relay's death until every route works again.
type MeshRepair struct {
	Nodes   int    `json:"nodes"`
	Median  Millis `json:"median"`
	Longest Millis `json:"longest"`
}

// MeshFlooding is the cost of one broadcast among 32 nodes, beside that of each node sending it once.
type MeshFlooding struct {
	Reach         int     `json:"reach"`
	Loss          int     `json:"loss"`
	Transmissions float64 `json:"transmissions"`
	Saved         float64 `json:"saved"`
	Delivered     float64 `json:"delivered"`
}

func (r MeshReport) String() string {
	var out strings.Builder
	percent := func(value float64) string { return fmt.Sprintf("%.1f%%", value) }
	fmt.Fprintf(&out, "%v; seeds: %d\n\n", r.Machine, r.Seeds)
	for _, s := range r.Speed {
		fmt.Fprintf(&out, "%d nodes, each hearing %d each way, simulate %.0f times faster than real time\n", meshNodes, s.Reach, s.Times)
	}
	speech := [][]any{{"\nMHz", "block loss", "streams", "bulk data", "median", "p98", "lost or late", "target"}}
	for _, s := range r.Speech {
		speech = append(speech, []any{s.MHz, percent(float64(s.Loss)), s.Streams, s.Bulk, time.Duration(s.Median), time.Duration(s.P98), percent(100 * float64(s.Lost) / float64(s.Sent)), verdict(s.met())})
	}
	writeTable(&out, speech)
	repair := [][]any{{"\nnodes", "median repair", "longest"}}
	for _, s := range r.Repair {
		repair = append(repair, []any{s.Nodes, time.Duration(s.Median), time.Duration(s.Longest)})
	}
	writeTable(&out, repair)
	flooding := [][]any{{"\nreach", "block loss", "transmissions for a broadcast", "saved", "delivered"}}
	for _, s := range r.Flooding {
		flooding = append(flooding, []any{s.Reach, percent(float64(s.Loss)), fmt.Sprintf("%.1f", s.Transmissions), percent(s.Saved), percent(s.Delivered)})
	}
	writeTable(&out, flooding)
	fmt.Fprintf(&out, "\ntargets for speed, and for one stream at 20 MHz with up to 10%% loss: %s", verdict(r.Met))
	return out.String()
}
