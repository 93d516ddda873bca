package codec

import (
	"encoding/binary"
	"encoding/json"
	"slices"
	"strings"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
)

var (
	rrcBandwidth      = rrcNames("n6", "n15", "n25", "n50", "n75", "n100")
	rrcScellBandwidth = rrcNames("bw0", "bw1", "bw2", "bw3", "bw4", "bw5")
)

func rrcBool(o *object, name string, v *bool) { o.value(name, v, "true or false") }

func rrcOptional[T any](o *object, name string, v *rrc.Optional[T], bind func(*object, string, *T)) {
	if v.Present = v.Present || o.has(name); v.Present {
		bind(o, name, &v.Value)
	}
}

// rrcNames binds an enumeration by the names of its values.
func rrcNames(names ...string) func(*object, string, *uint8) {
	return func(o *object, name string, v *uint8) {
		given := names[*v]
		o.text(name, &given)
		if index := slices.Index(names, given); index >= 0 {
			*v = uint8(index)
		} else {
			o.fail("%s must be one of %s, not %.40q", name, strings.Join(names, ", "), given)
		}
	}
}

func rrcFourBytes(o *object, name string, v *uint32) {
	octets := binary.BigEndian.AppendUint32(nil, *v)
	if o.hex(name, &octets); len(octets) == 4 {
		*v = binary.BigEndian.Uint32(octets)
	} else {
		o.fail("%s must be 8 hex digits", name)
	}
}

// rrcObject binds a nested object.
func rrcObject[T any](bind func(*object, *T)) func(*object, string, *T) {
	return func(o *object, name string, v *T) {
		if !o.reading() {
			var inner object
			bind(&inner, v)
			o.put(name, json.RawMessage(inner.json()))
			return
		}
		var raw json.RawMessage
		o.value(name, &raw, "an object")
		inner, err := parseObject(raw)
		if err == nil {
			bind(inner, v)
			err = inner.finish()
		}
		if err != nil {
			o.fail("%s: %w", name, err)
		}
	}
}
