package wire

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Term is one code of a vocabulary. JSON uses its Name.
type Term struct {
	Code                   uint16
	Name, Chinese, English string
}

// Vocabulary is an enumeration. Codes in its range that have no term are for users to define.
type Vocabulary struct {
	Name        string
	width       int
	Least, Most uint16
	Terms       []Term
}

// Vocabularies returns the six tables of Annex A, then the enumerations of clause 7. Do not change them.
func Vocabularies() []*Vocabulary {
	return []*Vocabulary{
		organisations, formats, disasters, phenomena, winds, actions,
		shapes, outcomes, mediaTypes, categories, travellers, alarmLevels,
	}
}

var snakeCase = strings.NewReplacer(" ", "_", "-", "_")

func term(code uint16, chinese, english string) Term {
	return Term{code, snakeCase.Replace(strings.ToLower(english)), chinese, english}
}

func (v *Vocabulary) find(code uint16) int {
	return slices.IndexFunc(v.Terms, func(t Term) bool { return t.Code == code })
}

func (v *Vocabulary) term(code uint16) Term {
	if i := v.find(code); i >= 0 {
		return v.Terms[i]
	}
	digits := strconv.Itoa(int(code))
	return Term{code, digits, "自定义" + digits, "Custom " + digits}
}

// errUnknownName is reported ahead of unknown fields, since a name may select the fields after it.
var errUnknownName = errors.New("not known")

// enumeration binds a code. JSON gives its name, or the number if it has none, and reads either.
func enumeration[E unsigned](c *coder, name string, v *Vocabulary, code *E) {
	if c.blank && v.find(uint16(*code)) < 0 {
		*code = E(v.Terms[0].Code)
	}
	var word string
	switch {
	case c.mode == toJSON && v.find(uint16(*code)) >= 0:
		c.member(name, v.term(uint16(*code)).Name, "")
	case c.mode == fromJSON && c.given(name) && c.unread[name][0] == '"':
		c.member(name, &word, "a name")
		i := slices.IndexFunc(v.Terms, func(t Term) bool { return t.Name == word || t.Chinese == word })
		if i < 0 {
			c.fail("%s %.40q is %w; use %s", name, word, errUnknownName, v.suggestions())
			return
		}
		*code = E(v.Terms[i].Code)
	default:
		bounded(c, name, v.width, uint64(v.Least), uint64(v.Most), code)
	}
}

func (v *Vocabulary) suggestions() string {
	const most = 9
	var names []string
	for _, t := range v.Terms[:min(most, len(v.Terms))] {
		names = append(names, t.Name)
	}
	if len(v.Terms) > most {
		return fmt.Sprintf("%s or another of the %d names of %s", strings.Join(names, ", "), len(v.Terms), v.Name)
	}
	return "one of " + strings.Join(names, ", ")
}
