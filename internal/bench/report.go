package bench

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
)

// Millis is a time that is shown in milliseconds.
type Millis time.Duration

func (m Millis) float() float64 { return float64(m) / float64(time.Millisecond) }

func (m Millis) String() string { return fmt.Sprintf("%.2f ms", m.float()) }

// MarshalJSON writes milliseconds, to the microsecond.
func (m Millis) MarshalJSON() ([]byte, error) {
	return strconv.AppendFloat(nil, m.float(), 'f', 3, 64), nil
}

// Machine is where a benchmark ran.
type Machine struct {
	Processor string  `json:"processor"`
	Cores     int     `json:"cores"`
	Go        string  `json:"go"`
	Load      float64 `json:"load"` // the average of the minute before
}

var modelName = regexp.MustCompile(`model name\s*: (.+)`)

// thisMachine leaves out what /proc does not tell.
func thisMachine() Machine {
	m := Machine{Processor: runtime.GOARCH, Cores: runtime.NumCPU(), Go: runtime.Version()}
	processors, _ := os.ReadFile("/proc/cpuinfo")
	if match := modelName.FindSubmatch(processors); match != nil {
		m.Processor = string(match[1])
	}
	averages, _ := os.ReadFile("/proc/loadavg")
	_, _ = fmt.Sscan(string(averages), &m.Load)
	return m
}

func (m Machine) String() string {
	return fmt.Sprintf("%s, %d cores, %s, load %.2f at the start", m.Processor, m.Cores, m.Go, m.Load)
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "missed"
}

// writeTable aligns rows in columns.
func writeTable(out io.Writer, rows [][]any) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = fmt.Sprint(cell)
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	table.Flush()
}
