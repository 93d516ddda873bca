package codec

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"unicode/utf8"
)

// object is a JSON object that is being written or, if it came from parseObject, read. A binding
// such as number moves a value in whichever direction applies, so one list of fields serves both.
type object struct {
	written []byte                     // the members so far, in order
	unread  map[string]json.RawMessage // nil when writing
	err     error                      // the first problem in reading
}

func parseObject(text []byte) (*object, error) {
	if !utf8.Valid(text) {
		return nil, errors.New("the line is not valid UTF-8")
	}
	o := &object{}
	var syntax *json.SyntaxError
	if err := json.Unmarshal(text, &o.unread); errors.As(err, &syntax) {
		return nil, fmt.Errorf("not valid JSON: %w", err)
	} else if err != nil || o.unread == nil {
		return nil, errors.New("not a JSON object")
	}
	return o, nil
}

func (o *object) reading() bool        { return o.unread != nil }
func (o *object) has(name string) bool { return o.unread[name] != nil }
func (o *object) json() []byte         { return slices.Concat([]byte("{"), o.written, []byte("}")) }

func (o *object) fail(format string, args ...any) {
	if o.err == nil {
		o.err = fmt.Errorf(format, args...)
	}
}

// finish names unknown fields first, since a misspelt field is a missing one too.
func (o *object) finish() error {
	if len(o.unread) > 0 {
		return fmt.Errorf("unknown field %q", slices.Min(slices.Collect(maps.Keys(o.unread))))
	}
	return o.err
}

// abandon gives up on the fields that are left, without calling them unknown.
func (o *object) abandon() { clear(o.unread) }

func (o *object) put(name string, value any) {
	if o.written != nil {
		o.written = append(o.written, ',')
	}
	member := bytes.NewBufferString(strconv.Quote(name) + ":")
	encoder := json.NewEncoder(member)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // the bindings pass only strings, numbers, booleans and lists
	o.written = append(o.written, bytes.TrimSpace(member.Bytes())...)
}

// value binds a required field; expected completes the sentence "name must be ...".
func (o *object) value(name string, pointer any, expected string) {
	if !o.reading() {
		o.put(name, pointer)
		return
	}
	raw := o.unread[name]
	delete(o.unread, name)
	if raw == nil {
		o.fail("%s is missing", name)
	} else if string(raw) == "null" || json.Unmarshal(raw, pointer) != nil {
		o.fail("%s must be %s, not %.40s", name, expected, raw)
	}
}

func (o *object) text(name string, v *string) { o.value(name, v, "a string") }

// flag binds a field that is left out when false.
func (o *object) flag(name string, v *bool) {
	if *v || o.has(name) {
		o.value(name, v, "true or false")
	}
}

func (o *object) hex(name string, v *[]byte) {
	digits := hex.EncodeToString(*v)
	o.text(name, &digits)
	var err error
	if *v, err = parseHex([]byte(digits)); err != nil {
		o.fail("%s: %w", name, err)
	}
}

// label binds a description of other fields. It need not be given, but must not contradict them.
func (o *object) label(name, label string) {
	given := label
	if !o.reading() || o.has(name) {
		o.text(name, &given)
	}
	if given != label {
		o.fail("%s is %q, but the value beside it means %q; correct or remove it", name, given, label)
	}
}

type unsigned interface{ ~uint8 | ~uint16 | ~uint32 }

func number[N unsigned](o *object, name string, v *N) {
	o.value(name, v, fmt.Sprintf("a whole number from 0 to %d", uint64(^N(0))))
}

// code binds a number, and its meaning as NAME_name.
func code[C interface {
	unsigned
	fmt.Stringer
}](o *object, name string, v *C) {
	number(o, name, v)
	o.label(name+"_name", (*v).String())
}

func numbers(o *object, name string, v *[]uint32) {
	// Pointers, because encoding/json would take a null for 0.
	items := make([]*uint32, len(*v))
	for i := range items {
		items[i] = &(*v)[i]
	}
	o.value(name, &items, "a list of whole numbers from 0 to 4294967295")
	if !o.reading() {
		return
	}
	for i, item := range items {
		if item == nil {
			o.fail("%s[%d] must be a whole number", name, i)
			return
		}
		*v = append(*v, *item)
	}
}

// list binds a list of objects.
func list[Item any](o *object, name string, v *[]Item, bind func(*object, *Item)) {
	items := make([]json.RawMessage, len(*v))
	for i := range items {
		var item object
		bind(&item, &(*v)[i])
		items[i] = item.json()
	}
	o.value(name, &items, "a list")
	if !o.reading() {
		return
	}
	for i, raw := range items {
		var value Item
		item, err := parseObject(raw)
		if err == nil {
			bind(item, &value)
			err = item.finish()
		}
		if err != nil {
			o.fail("%s[%d]: %w", name, i, err)
			return
		}
		*v = append(*v, value)
	}
}

// firstDifference names an unread field that the written object lacks or has another value for.
func (o *object) firstDifference(written *object) string {
	var others map[string]any
	_ = json.Unmarshal(written.json(), &others) // our own output
	for _, name := range slices.Sorted(maps.Keys(o.unread)) {
		var given any
		if json.Unmarshal(o.unread[name], &given) != nil || given == nil || !reflect.DeepEqual(given, others[name]) {
			return name
		}
	}
	return ""
}
