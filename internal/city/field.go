package city

import (
	"net"
	"slices"
	"strings"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/switching"
)

// fieldLine is a simulated line of rescue teams. Its first scene runs the simulator.
type fieldLine struct {
	config.Line
	names  []string // of its terminals, in the order of their numbers
	group  string   // the name of the group that has them all
	scenes []scene
	close  func()
}

// fieldGroup is counted from a field line's first number.
const fieldGroup = 900

func newFieldLine(id switching.LineID, name, kind string, first switching.Number) *fieldLine {
	l := &fieldLine{Line: config.DefaultLine()}
	l.ID, l.Name, l.Kind, l.Numbers = id, name, kind, []switching.Range{{First: first, Last: first + 999}}
	return l
}

func (l *fieldLine) terminal(index int) switching.Number {
	return l.Numbers[0].First + switching.Number(index) + 1
}

func (l *fieldLine) groupNumber() switching.Number { return l.Numbers[0].First + fieldGroup }

// listen opens the port of the line's terminal or modem, and returns its address for the site.
func (l *fieldLine) listen() (net.Listener, string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, "", err
	}
	l.close = func() { listener.Close() }
	return listener, "tcp://" + listener.Addr().String(), nil
}

func (c *City) addField() error {
	for _, open := range []func() (*fieldLine, error){beidouLine, c.meshLine, narrowbandLine} {
		l, err := open()
		if err != nil {
			return err
		}
		c.field, c.scenes = append(c.field, l), append(c.scenes, l.scenes...)
	}
	return nil
}

// inbox remembers how far a simulator's list of texts, which forgets its oldest, has been read.
type inbox[T comparable] struct{ last T }

func (i *inbox[T]) unread(all []T) []T {
	fresh := all[slices.Index(all, i.last)+1:]
	if len(fresh) > 0 {
		i.last = fresh[len(fresh)-1]
	}
	return fresh
}

const (
	acknowledgement = "收到 Received"
	drillText       = "演练：有队员被困 Drill: a rescuer is trapped"
)

func asksForDrill(text string) bool {
	text = strings.TrimSpace(text)
	return strings.EqualFold(text, "SOS") || text == "求救"
}
