package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"unicode/utf8"
)

// JSON returns the message's values as one JSON object.
func JSON(m Message) []byte { return writeJSON(m, false) }

// Blank returns the kind's JSON with nothing filled in, and one item in each list that needs one.
func (k *Kind) Blank() []byte { return writeJSON(k.New(), true) }

func writeJSON(m Message, blank bool) []byte {
	c := &coder{mode: toJSON, blank: blank}
	m.layout(c)
	return braced(c.written)
}

// ParseJSON is the reverse of JSON. A message that it returns can be encoded; otherwise the error
// names the field at fault, or is a *TooLongError.
func ParseJSON(kind string, values []byte) (Message, error) {
	k := KindNamed(kind)
	if k == nil {
		return nil, fmt.Errorf("unknown kind of message %.40q", kind)
	}
	if !utf8.Valid(values) {
		return nil, errors.New("the values are not valid UTF-8")
	}
	c := &coder{mode: fromJSON}
	var syntax *json.SyntaxError
	if err := json.Unmarshal(values, &c.unread); errors.As(err, &syntax) {
		return nil, fmt.Errorf("the values are not valid JSON: %w", err)
	} else if err != nil || c.unread == nil {
		return nil, errors.New("the values are not a JSON object")
	}
	m := k.New()
	c.readAll(func() { m.layout(c) })
	if c.err != nil {
		return nil, c.err
	}
	if _, err := Encode(Frame{Message: m}); err != nil {
		return nil, err
	}
	return m, nil
}

// readAll names an unknown field ahead of other errors, since a misspelt field is a missing one too.
func (c *coder) readAll(fields func()) {
	failed := c.err != nil
	fields()
	if len(c.unread) > 0 && !failed && !errors.Is(c.err, errUnknownName) {
		c.err = fmt.Errorf("%.40s is not a field here", slices.Min(slices.Collect(maps.Keys(c.unread))))
	}
}

func braced(members []byte) []byte { return slices.Concat([]byte("{"), members, []byte("}")) }

// put writes a member or, if it has no name, the item of a list.
func (c *coder) put(name string, value []byte) {
	if len(c.written) > 0 {
		c.written = append(c.written, ',')
	}
	if name != "" {
		c.written = append(c.written, `"`+name+`":`...)
	}
	c.written = append(c.written, value...)
}

// given takes a null for an absent member.
func (c *coder) given(name string) bool {
	if string(c.unread[name]) == "null" {
		delete(c.unread, name)
	}
	return c.unread[name] != nil
}

func (c *coder) require(name string) {
	if c.mode == fromJSON && !c.given(name) {
		c.fail("%s is missing", name)
	}
}

// member binds a JSON value that may be left out; expected completes "name must be ...".
func (c *coder) member(name string, pointer any, expected string) {
	if c.mode == toJSON {
		var value bytes.Buffer
		encoder := json.NewEncoder(&value)
		encoder.SetEscapeHTML(false)
		if encoder.Encode(pointer) != nil { // a float that is not a number
			value.WriteString("null")
		}
		c.put(name, bytes.TrimSpace(value.Bytes()))
		return
	}
	if c.given(name) && json.Unmarshal(c.unread[name], pointer) != nil {
		c.fail("%s must be %s, not %.40s", name, expected, c.unread[name])
	}
	delete(c.unread, name)
}

// jsonObject returns false if the value is no object.
func (c *coder) jsonObject(name string, fields func()) bool {
	if c.mode == toJSON {
		outer := c.written
		c.written = nil
		fields()
		inner := braced(c.written)
		c.written = outer
		c.put(name, inner)
		return true
	}
	var inner map[string]json.RawMessage
	if c.member(name, &inner, "an object"); c.err != nil {
		return false
	}
	outer := c.unread
	c.unread = inner
	c.readAll(fields)
	c.unread = outer
	return true
}

func jsonItems[T any](c *coder, name string, n int, v *[]T, item func(*coder, string, *T)) {
	if c.mode == toJSON {
		all, outer := *v, c.written
		if c.blank {
			all = make([]T, n)
		}
		c.written = nil
		for i := range all {
			item(c, "", &all[i])
		}
		inner := slices.Concat([]byte("["), c.written, []byte("]"))
		c.written = outer
		c.put(name, inner)
		return
	}
	var all []json.RawMessage
	c.member(name, &all, "a list")
	outer := c.unread
	for i := 0; i < len(all) && c.err == nil; i++ {
		var value T
		c.unread = map[string]json.RawMessage{indexed(name, i): all[i]}
		c.require(indexed(name, i))
		item(c, indexed(name, i), &value)
		*v = append(*v, value)
	}
	c.unread = outer
}
