package accept

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"

	"github.com/go-viper/mapstructure/v2"
	"github.com/spf13/viper"

	"github.com/crossline-dispatch/crossline/internal/textfile"
)

const (
	maxPlanSize = 64 << 10
	maxNumber   = 1<<24 - 1
)

// Plan names what the tests may use, by network number. docs/acceptance.md describes its file.
type Plan struct {
	Desk        uint32 `mapstructure:"desk"`
	SecondDesk  uint32 `mapstructure:"second_desk"`
	SharedGroup uint32 `mapstructure:"shared_group"` // on both lines
	Status      uint32 `mapstructure:"status"`
	Open        Side   `mapstructure:"open"`
	Closed      Side   `mapstructure:"closed"`
}

// Side is the plan's part of one line.
type Side struct {
	Line        uint32 `mapstructure:"line"`
	Radio       uint32 `mapstructure:"radio"`
	SecondRadio uint32 `mapstructure:"second_radio"`
	Group       uint32 `mapstructure:"group"`
	SecondGroup uint32 `mapstructure:"second_group"`
	Up          Train  `mapstructure:"up_train"`
	Down        Train  `mapstructure:"down_train"`
}

// Train is a unit, and the radio in its leading cab.
type Train struct {
	Unit uint32 `mapstructure:"unit"`
	Cab  uint32 `mapstructure:"cab"`
}

func (p Plan) sides() []Side { return []Side{p.Open, p.Closed} }

// bothWays pairs each side with the other.
func (p Plan) bothWays(yield func(from, to Side) bool) {
	_ = yield(p.Open, p.Closed) && yield(p.Closed, p.Open)
}

// LoadPlan reads a plan from a YAML file.
func LoadPlan(path string) (Plan, error) {
	file, err := os.Open(path)
	if err != nil {
		return Plan{}, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxPlanSize+1))
	if err != nil {
		return Plan{}, err
	}
	plan, err := parsePlan(data)
	if err != nil {
		return Plan{}, fmt.Errorf("%s: %w", path, err)
	}
	return plan, nil
}

func parsePlan(data []byte) (plan Plan, err error) {
	if len(data) > maxPlanSize {
		return plan, fmt.Errorf("the file is larger than %d KiB", maxPlanSize>>10)
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return plan, err
	}
	keys, err := textfile.YAML(text)
	if err != nil {
		return plan, err
	}
	file := viper.New()
	if err := file.MergeConfigMap(keys); err != nil {
		return plan, err
	}
	// The decoder would wrap or round any other value into the number of somebody else's radio.
	for _, key := range slices.Sorted(slices.Values(file.AllKeys())) {
		n, err := strconv.Atoi(fmt.Sprint(file.Get(key)))
		if err != nil || n < 1 || n > maxNumber {
			return plan, fmt.Errorf("%q must be a number from 1 to %d", key, maxNumber)
		}
		file.Set(key, n)
	}
	var seen mapstructure.Metadata
	if err := file.Unmarshal(&plan, func(c *mapstructure.DecoderConfig) { c.Metadata = &seen }); err != nil {
		return plan, err
	}
	var problems []error
	for _, key := range slices.Sorted(slices.Values(seen.Unused)) {
		problems = append(problems, fmt.Errorf("there is no key %q", key))
	}
	for _, key := range slices.Sorted(slices.Values(seen.Unset)) {
		problems = append(problems, fmt.Errorf("%q is missing", key))
	}
	if len(problems) > 0 {
		return plan, errors.Join(problems...)
	}
	return plan, plan.validate()
}

func (p Plan) validate() error {
	numbers := []uint32{p.Desk, p.SecondDesk, p.SharedGroup}
	for _, s := range p.sides() {
		numbers = append(numbers, s.Radio, s.SecondRadio, s.Group, s.SecondGroup, s.Up.Cab, s.Down.Cab)
	}
	for i, n := range numbers {
		if slices.Contains(numbers[:i], n) {
			return fmt.Errorf("%d is named twice", n)
		}
	}
	switch {
	case p.Open.Line == p.Closed.Line:
		return fmt.Errorf("line %d cannot be both the open and the closed one", p.Open.Line)
	case p.Status > 0xFFFF:
		return errors.New(`"status" must be at most 65535`)
	}
	return nil
}
