package air

import (
	"reflect"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

type radio struct {
	burst []byte
	heard []wire.Reception
}

func (r *radio) Transmit(int64) []byte                 { return r.burst }
func (r *radio) Receive(_ int64, heard wire.Reception) { r.heard = append(r.heard, heard) }

func TestHalfDuplexRangeAndCollisions(t *testing.T) {
	radios := []*radio{{}, {burst: []byte{1}}, {}, {burst: []byte{3}}, {burst: []byte{4}}, {}}
	c := New(len(radios), 1)
	for i, r := range radios {
		c.Stations[i] = r
		for j := range i {
			c.Join(i, j, AtDistance(0.6*float64(i-j), 0))
		}
	}
	c.Join(4, 5, AtDistance(1.01, 0))
	c.Step()
	for i, want := range [][]wire.Reception{{{Burst: []byte{1}, Signal: -90}}, nil, {{Signal: -90}}, nil, nil, nil} {
		if !reflect.DeepEqual(radios[i].heard, want) || c.Collisions != 1 {
			t.Errorf("radio %d heard %v, with %d collisions", i, radios[i].heard, c.Collisions)
		}
	}
}

func TestLossAtTheEdgeOfRange(t *testing.T) {
	c, listener := New(2, 1), &radio{}
	c.Stations = []Station{&radio{burst: []byte{1}}, listener}
	c.Join(0, 1, AtDistance(1, 0.2))
	for range 2000 {
		c.Step()
	}
	if got := len(listener.heard); got < 740 || got > 860 {
		t.Errorf("%d of 2000 arrived, want about 800", got)
	}
}
