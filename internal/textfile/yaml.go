package textfile

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

var (
	leadingZero   = regexp.MustCompile(`^[-+]?0[0-9_]+$`)
	lookAlike     = regexp.MustCompile(`(?m)^ *([\t\x{a0}\x{3000}]+ *[\w-]|(- )?\w+(：|:[\x{a0}\x{3000}]))`)
	unknownAnchor = regexp.MustCompile(`unknown anchor '(.*)' referenced`)
)

// YAML returns a file's keys, with a number that has a leading zero as text. It refuses what YAML or viper would silently drop.
func YAML(text string) (map[string]any, error) {
	keys, err := decodeYAML(text)
	if at := lookAlike.FindStringIndex(text); err != nil && at != nil {
		return nil, fmt.Errorf("line %d: a tab, a no-break space or a full-width character stands where YAML needs a plain space or colon", 1+strings.Count(text[:at[0]], "\n"))
	}
	return keys, err
}

func decodeYAML(text string) (keys map[string]any, err error) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return keys, nil
		} else if err != nil {
			return nil, withoutAnchor(err, text)
		}
		if document.Content[0].Tag == "!!null" {
			continue
		}
		if keys != nil {
			return nil, fmt.Errorf("line %d: \"---\" starts a second document; remove it", document.Line)
		}
		if err := asWritten(&document); err != nil {
			return nil, err
		}
		if err := document.Decode(&keys); err != nil {
			return nil, err
		}
	}
}

// asWritten keeps 0242407, as a BeiDou card is printed, from being octal, and finds keys that differ only in case.
func asWritten(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode && leadingZero.MatchString(node.Value) {
		node.Tag = "!!str"
	}
	lines := map[string]int{}
	for i, child := range node.Content {
		if node.Kind == yaml.MappingNode && i%2 == 0 {
			key := strings.ToLower(child.Value)
			if first, twice := lines[key]; twice {
				return fmt.Errorf("line %d: the key %q is also in line %d", child.Line, child.Value, first)
			}
			lines[key] = child.Line
		}
		if err := asWritten(child); err != nil {
			return err
		}
	}
	return nil
}

// withoutAnchor keeps a password that starts with a star out of the error, and so out of the log.
func withoutAnchor(err error, text string) error {
	match := unknownAnchor.FindStringSubmatch(err.Error())
	if match == nil {
		return err
	}
	before, _, _ := strings.Cut(text, "*"+match[1])
	return fmt.Errorf("line %d: a value starts with * and names no anchor; put it in quotes", 1+strings.Count(before, "\n"))
}
