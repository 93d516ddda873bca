package wire

import (
	"encoding/json"
	"fmt"
	"strconv"
)

type mode uint8

const (
	fromBits mode = iota
	toBits
	fromJSON
	toJSON
)

// coder walks a layout and moves each field in the direction of its mode. After the first error it
// reads zeros, so a layout needs no checks. Ranges are enforced only on the way to bits.
type coder struct {
	mode    mode
	bits    bits
	unread  map[string]json.RawMessage // of the object being read
	written []byte                     // the members of the object being written
	blank   bool                       // write a form to fill in
	err     error
	overrun bool
}

func (c *coder) binary() bool  { return c.mode == fromBits || c.mode == toBits }
func (c *coder) reading() bool { return c.mode == fromBits || c.mode == fromJSON }

func (c *coder) fail(format string, args ...any) {
	if c.err == nil {
		c.err = fmt.Errorf(format, args...)
	}
}

// has says whether that many more bits can be read.
func (c *coder) has(name string, width int) bool {
	if c.err == nil && width > c.bits.left() {
		c.overrun = true
		c.fail("%s runs past the end of the frame", name)
	}
	return c.err == nil
}

// raw writes the bits and returns them, or returns those that it reads.
func (c *coder) raw(name string, width int, v uint64) uint64 {
	if c.mode == toBits {
		c.bits.write(width, v)
		return v
	}
	if !c.has(name, width) {
		return 0
	}
	return c.bits.read(width)
}

func (c *coder) reserved(width int) {
	if c.binary() {
		c.raw("a reserved field", width, 0)
	}
}

func (c *coder) bit(name string, set bool) bool {
	var v uint64
	if set {
		v = 1
	}
	return c.raw(name, 1, v) == 1
}

func (c *coder) flag(name string, v *bool) {
	if !c.binary() {
		c.member(name, v, "true or false")
	} else if set := c.bit(name, *v); c.reading() {
		*v = set
	}
}

// present binds a bit that announces a later field, which JSON gives as null when it is absent.
func (c *coder) present(name string, is bool) bool {
	switch {
	case c.binary():
		return c.bit(name, is)
	case c.mode == fromJSON:
		return c.given(name)
	case !is:
		c.put(name, []byte("null"))
	}
	return is
}

type unsigned interface{ ~uint8 | ~uint16 | ~uint32 }

func number[N unsigned](c *coder, name string, width int, v *N) {
	bounded(c, name, width, 0, 1<<width-1, v)
}

func positive[N unsigned](c *coder, name string, width int, v *N) {
	bounded(c, name, width, 1, 1<<width-1, v)
}

func bounded[N unsigned](c *coder, name string, width int, least, most uint64, v *N) {
	switch c.mode {
	case fromBits:
		*v = N(c.raw(name, width, 0))
	case toBits:
		if uint64(*v) < least || uint64(*v) > most {
			c.fail("%s is %d, outside %d to %d", name, uint64(*v), least, most)
		}
		c.raw(name, width, uint64(*v))
	default:
		c.require(name)
		c.member(name, v, fmt.Sprintf("a whole number from %d to %d", least, most))
	}
}

func (c *coder) card(name string, v *uint32) { positive(c, name, 24, v) }

// count binds the length of a list or a text, which JSON does not spell out.
func (c *coder) count(name, unit string, width, least, most, n int) int {
	if !c.binary() {
		return max(n, least)
	}
	n = int(c.raw(name, width, uint64(n)))
	if n < least || n > most {
		c.fail("%s has %d %s, outside %d to %d", name, n, unit, least, most)
	}
	return n
}

// list binds a count and its items. Each item is one value, bound under the name that it is given.
func list[T any](c *coder, name string, width, least int, v *[]T, item func(*coder, string, *T)) {
	items(c, name, c.count(name, "items", width, least, 1<<width-1, len(*v)), v, item)
}

// items binds the n items of a list whose count is elsewhere.
func items[T any](c *coder, name string, n int, v *[]T, item func(*coder, string, *T)) {
	if !c.binary() {
		jsonItems(c, name, n, v, item)
		return
	}
	if c.mode == fromBits && n > 0 {
		*v = make([]T, n)
	}
	for i := 0; i < len(*v) && c.err == nil; i++ {
		if item(c, "", &(*v)[i]); c.err != nil {
			c.err = fmt.Errorf("%s%w", indexed(name, i), c.err)
		}
	}
}

func indexed(name string, i int) string { return name + "[" + strconv.Itoa(i) + "]" }

// object binds fields that JSON nests under one name.
func (c *coder) object(name string, fields func()) {
	failed := c.err != nil
	if c.binary() {
		fields()
	} else if !c.jsonObject(name, fields) {
		return
	}
	if !failed && c.err != nil {
		c.err = fmt.Errorf("%s.%w", name, c.err)
	}
}
