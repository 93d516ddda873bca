package accept

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

// examplePlan returns the one in the manual.
func examplePlan(t testing.TB) string {
	manual, err := os.ReadFile("../../docs/acceptance.md")
	if err != nil {
		t.Fatal(err)
	}
	return regexp.MustCompile("(?s)```yaml\n(.*?)```").FindStringSubmatch(string(manual))[1]
}

func TestTheManualsPlanIsRead(t *testing.T) {
	want := simulatedPlan
	want.Desk, want.SecondDesk = 9000998, 9000999
	if plan, err := parsePlan([]byte("\uFEFF" + strings.ReplaceAll(examplePlan(t), "\n", "\r\n"))); err != nil || plan != want {
		t.Errorf("got %+v, %v", plan, err)
	}
}

func TestALeadingZeroNamesTheSameRadio(t *testing.T) {
	if plan, err := parsePlan([]byte(strings.Replace(examplePlan(t), "1000001", "01000001", 1))); err != nil || plan.Open.Radio != 1000001 {
		t.Errorf("got %d, %v", plan.Open.Radio, err)
	}
}

func TestABadPlanNamesItsFault(t *testing.T) {
	for _, c := range []struct{ from, to, want string }{
		{"second_radio: 2000002", "secnd_radio: 2000002", "there is no key \"closed.secnd_radio\"\n\"closed.second_radio\" is missing"},
		{", cab: 1001011", "", `"open.up_train.cab" is missing`},
		{"1000001", "4295967297", `"open.radio" must be a number from 1 to 16777215`},
		{"1000001", "1000001.5", `"open.radio" must be a number`},
		{"1000001", "", `"open.radio" must be a number`},
		{"2000001", "1000001", "1000001 is named twice"},
		{"line: 2", "line: 1", "line 1 cannot be both"},
		{"32768", "65536", "at most 65535"},
		{"open:", "open: [", "yaml"},
		{"open:", strings.Repeat("#", maxPlanSize), "larger than 64 KiB"},
	} {
		if _, err := parsePlan([]byte(strings.Replace(examplePlan(t), c.from, c.to, 1))); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.30q gave %v, want %q", c.to, err, c.want)
		}
	}
}

func FuzzPlan(f *testing.F) {
	f.Add([]byte(examplePlan(f)))
	f.Fuzz(func(t *testing.T, file []byte) {
		if plan, err := parsePlan(file); err == nil && (plan.Desk == 0 || plan.Closed.Down.Cab == 0 || plan.Open.Radio > maxNumber) {
			t.Errorf("accepted %+v", plan)
		}
	})
}
