package recorder

import (
	"slices"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/switching"
)

// The JSON of these types is a stored format, and what the hash chain covers.

const formatVersion = 1

// Kind is what a record is about.
type Kind string

// The kinds. The set may grow.
const (
	KindCall          Kind = "call"
	KindLineRecording Kind = "line_recording" // made by a line's own recorder
	KindMessage       Kind = "message"        // a text or a status
	KindActivity      Kind = "activity"       // a line's report about one of its own calls
	KindMovement      Kind = "movement"       // of one train
	KindPositions     Kind = "positions"      // of all a line's trains
	KindEmergency     Kind = "emergency"
	KindIncident      Kind = "incident"
	KindAction        Kind = "action" // an operator's: the audit trail
	KindGap           Kind = "gap"    // a time in which records were lost
	KindHousekeeping  Kind = "housekeeping"
	KindField         Kind = "field"    // an order to a rescue team, or its report
	KindLocation      Kind = "location" // of a field terminal that has moved
)

// A kind's place here is stored in the search index, so a new one goes at the end.
var kinds = []Kind{KindCall, KindLineRecording, KindMessage, KindActivity, KindMovement, KindPositions, KindEmergency, KindIncident, KindAction, KindGap, KindHousekeeping, KindField, KindLocation}

func (k Kind) hasText() bool { return k == KindMessage || k == KindField }

// Record is one thing that happened.
type Record struct {
	Version int `json:"version"`
	// ID starts with a letter for the kind. A call's is "c" and the call's id, and a call that outlasts
	// an hour goes on in "c3-17.2". A message, emergency or incident that changes is revised under its id.
	ID    string    `json:"id"`
	Kind  Kind      `json:"kind"`
	Start time.Time `json:"start"`
	End   time.Time `json:"end,omitzero"`

	From Party `json:"from,omitzero"`
	To   Party `json:"to,omitzero"`
	// Parties are the talkers, desks and groups of a call. A radio has an entry for each service number
	// under which it spoke.
	Parties   []Party            `json:"parties,omitempty"`
	Lines     []switching.LineID `json:"-"`
	Groups    []switching.Number `json:"groups,omitempty"`
	Incidents []string           `json:"incidents,omitempty"` // the record ids of those open on its lines
	Emergency bool               `json:"emergency,omitempty"`
	User      string             `json:"user,omitempty"`
	Text      string             `json:"text,omitempty"`
	Outcome   string             `json:"outcome,omitempty"`

	Duplex bool `json:"duplex,omitempty"`
	// Live is true until a call ends, and Interrupted if the server stopped without ending it.
	Live        bool    `json:"live,omitempty"`
	Interrupted bool    `json:"interrupted,omitempty"`
	Bursts      []Burst `json:"bursts,omitempty"`
	Gaps        []Loss  `json:"gaps,omitempty"`
	Audio       *Audio  `json:"audio,omitempty"`

	Status *uint16    `json:"status,omitempty"`
	Trains []Position `json:"trains,omitempty"`
	Place  *Place     `json:"place,omitempty"`
	Order  *Order     `json:"order,omitempty"`

	Expiry   *Expiry `json:"expiry,omitempty"`
	Previous *Head   `json:"previous,omitempty"` // of the chain before this one

	// Revision counts the sealed records that this one replaces.
	Revision int `json:"revision,omitempty"`
	// Node and Run say where a cluster's record was made.
	Node string `json:"node,omitempty"`
	Run  uint32 `json:"run,omitempty"`
	// Resumes is when the call began, in a part that another node began to record at a failover.
	Resumes time.Time `json:"resumes,omitzero"`
	// Parts are the stored records of a call that spans a failover. This one, which joins them, is not stored.
	Parts []Record `json:"parts,omitempty"`

	away bool // a part whose audio is on another node's disk
}

// Party is a radio, group or desk as it was at the time.
type Party struct {
	Number  switching.Number `json:"number,omitempty"`
	Name    string           `json:"name,omitempty"`
	Line    switching.LineID `json:"line,omitempty"`
	Unit    uint16           `json:"unit,omitempty"`
	Service string           `json:"service,omitempty"`
	User    string           `json:"user,omitempty"` // at a desk
}

// Burst says who spoke when, in milliseconds from the record's start.
type Burst struct {
	Party   int              `json:"party"` // a place in Parties
	Group   switching.Number `json:"group,omitempty"`
	From    int              `json:"from"`
	To      int              `json:"to"`
	Callee  bool             `json:"callee,omitempty"`  // the second side of a duplex call
	Unheard bool             `json:"unheard,omitempty"` // spoken without the floor, so nobody heard it
}

// Loss is audio that could not be recorded, in milliseconds from the record's start.
type Loss struct {
	From   int    `json:"from"`
	To     int    `json:"to"`
	Reason string `json:"reason"`
}

// Audio names a record's file, within the recordings folder.
type Audio struct {
	File   string `json:"file"`
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
}

// Position is where a train was.
type Position struct {
	Key         string              `json:"key"`
	Unit        uint16              `json:"unit,omitempty"`
	Service     string              `json:"service,omitempty"`
	Direction   switching.Direction `json:"direction"`
	Station     uint16              `json:"station"`
	StationName string              `json:"station_name,omitempty"`
	Gone        bool                `json:"gone,omitempty"` // the line knows it by another key from now on
}

// HasAudio reports whether the record is of a kind that can be played.
func (r Record) HasAudio() bool { return r.Kind == KindCall || r.Kind == KindLineRecording }

// At turns the milliseconds of a burst or a loss into a time.
func (r Record) At(milliseconds int) time.Time {
	return r.Start.Add(time.Duration(milliseconds) * time.Millisecond)
}

// wholeID is the id that all parts of a long call share.
func wholeID(id string) string {
	whole, _, _ := strings.Cut(id, ".")
	return whole
}

func (r Record) clone() Record {
	r.Parties, r.Bursts, r.Gaps = slices.Clone(r.Parties), slices.Clone(r.Bursts), slices.Clone(r.Gaps)
	r.Lines, r.Groups, r.Incidents = slices.Clone(r.Lines), slices.Clone(r.Groups), slices.Clone(r.Incidents)
	return r
}

func including[T comparable](list []T, items ...T) []T {
	var zero T
	for _, item := range items {
		if item != zero && !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}
