package recorder

import (
	"encoding/json"
	"fmt"

	"github.com/crossline-dispatch/crossline/switching"
)

// document is a Record as it is stored. JSON would write a list of one-byte line ids as base64.
type document struct {
	fields
	Lines []int `json:"lines,omitempty"`
}

type fields Record

// MarshalJSON writes the stored format.
func (r Record) MarshalJSON() ([]byte, error) {
	d := document{fields: fields(r)}
	d.Version = formatVersion
	for _, line := range r.Lines {
		d.Lines = append(d.Lines, int(line))
	}
	return json.Marshal(d)
}

// UnmarshalJSON reads the stored format.
func (r *Record) UnmarshalJSON(data []byte) error {
	var d document
	if err := json.Unmarshal(data, &d); err != nil {
		return err
	}
	if d.Version > formatVersion {
		return fmt.Errorf("record %s has format version %d, which a newer Crossline wrote", d.ID, d.Version)
	}
	*r = Record(d.fields)
	for _, line := range d.Lines {
		r.Lines = append(r.Lines, switching.LineID(line))
	}
	return nil
}
