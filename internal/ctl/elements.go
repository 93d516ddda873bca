package ctl

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

const snmpSecretsHelp = "An SNMP probe's secrets come from CROSSLINE_SNMP_COMMUNITY or, with --snmp-user, from\n" +
	"CROSSLINE_SNMP_AUTH_PASSWORD and CROSSLINE_SNMP_PRIVACY_PASSWORD."

func (c *ctl) elements() *cobra.Command {
	noun := c.command("elements", "List the server, its lines and the other network elements", cobra.NoArgs, func(s *session) error {
		list, err := s.ListElements(s.ctx, &pb.ListElementsRequest{})
		if err != nil {
			return err
		}
		return table(s.printer, "ID NAME KIND LEVEL PARENT PROBE STATE ALARM DETAIL", list.GetElements(), func(e *pb.Element) []any {
			place, probe := e.GetPlacement(), strings.TrimSpace(word(e.GetProbe().GetKind())+" "+e.GetProbe().GetTarget())
			return []any{e.GetId(), e.GetName(), e.GetKind(), int(place.GetLevel()), place.GetParentId(), probe, e.GetState(), e.GetAlarmSeverity(), e.GetDetail()}
		})
	})
	remove := c.command("delete ID", "Remove an element", cobra.ExactArgs(1), func(s *session) error {
		done, err := s.DeleteElement(s.ctx, &pb.DeleteElementRequest{ElementId: s.args[0]})
		if err != nil {
			return err
		}
		return s.result(done, "deleted element %s", s.args[0])
	})
	return withVerbs(noun, c.addElement(), c.setElement(), c.moveElement(), remove)
}

func (c *ctl) addElement() *cobra.Command {
	flags := &elementFlags{}
	return flags.addAll(c.command("add ID", "Add an element", cobra.ExactArgs(1), func(s *session) error {
		element := &pb.Element{Id: s.args[0], Placement: &pb.Placement{ParentId: "server", Level: 2}}
		if err := flags.apply(element); err != nil {
			return err
		}
		done, err := s.CreateElement(s.ctx, &pb.CreateElementRequest{Element: element})
		if err != nil {
			return err
		}
		return s.result(done.GetElement(), "added element %s", s.args[0])
	}))
}

func (c *ctl) setElement() *cobra.Command {
	flags := &elementFlags{}
	return flags.addAll(c.command("set ID", "Change what the flags name, and keep the rest", cobra.ExactArgs(1), func(s *session) error {
		element, err := s.element()
		if err == nil {
			err = flags.apply(element)
		}
		if err != nil {
			return err
		}
		done, err := s.UpdateElement(s.ctx, &pb.UpdateElementRequest{Element: element})
		if err != nil {
			return err
		}
		return s.result(done.GetElement(), "changed element %s", s.args[0])
	}))
}

func (c *ctl) moveElement() *cobra.Command {
	flags := &elementFlags{}
	return flags.addPlacement(c.command("move ID", "Move any element in the topology", cobra.ExactArgs(1), func(s *session) error {
		element, err := s.element()
		if err != nil {
			return err
		}
		flags.place(element.GetPlacement())
		if _, err := s.ArrangeElements(s.ctx, &pb.ArrangeElementsRequest{Placements: map[string]*pb.Placement{s.args[0]: element.GetPlacement()}}); err != nil {
			return err
		}
		return s.result(element, "moved element %s", s.args[0])
	}))
}

// element returns the one that the first argument names.
func (s *session) element() (*pb.Element, error) {
	list, err := s.ListElements(s.ctx, &pb.ListElementsRequest{})
	if i := slices.IndexFunc(list.GetElements(), func(e *pb.Element) bool { return e.GetId() == s.args[0] }); i >= 0 {
		return list.GetElements()[i], nil
	}
	return nil, cmp.Or(err, fmt.Errorf("there is no element %q", s.args[0]))
}

type elementFlags struct {
	given                                                    func(flag string) bool
	name, kind, parent, severity, tcp, http, snmp, oid, user string
	line, level, attempts                                    uint32
	x, y                                                     int32
	interval, timeout, slow                                  time.Duration
	noProbe                                                  bool
}

func (f *elementFlags) addPlacement(command *cobra.Command) *cobra.Command {
	flags := command.Flags()
	f.given = flags.Changed
	flags.StringVar(&f.parent, "parent", "", "the element that it hangs from (at first the server)")
	flags.Uint32Var(&f.level, "level", 0, "its tier, from 0 at the top to 15 (at first 2)")
	flags.Int32Var(&f.x, "x", 0, "its position across the drawing")
	flags.Int32Var(&f.y, "y", 0, "its position down the drawing")
	return command
}

func (f *elementFlags) addAll(command *cobra.Command) *cobra.Command {
	command.Long = command.Short + ".\n" + snmpSecretsHelp
	flags := f.addPlacement(command).Flags()
	flags.StringVar(&f.name, "name", "", "its name")
	flags.StringVar(&f.kind, "kind", "", "what it is, such as switch")
	flags.Uint32Var(&f.line, "line", 0, "the line that it belongs to")
	flags.StringVar(&f.severity, "severity", "", "of its alarm when it is down (at first major)")
	flags.StringVar(&f.tcp, "tcp", "", "probe by connecting to this IP:PORT")
	flags.StringVar(&f.http, "http", "", "probe by getting this URL")
	flags.StringVar(&f.snmp, "snmp", "", "probe by asking the agent at this IP:PORT")
	flags.BoolVar(&f.noProbe, "no-probe", false, "only draw it")
	flags.StringVar(&f.oid, "oid", "", "what to ask the agent for (at first sysUpTime)")
	flags.StringVar(&f.user, "snmp-user", "", "use SNMP v3, as this user")
	flags.DurationVar(&f.interval, "interval", 0, "between probes (at first 10s)")
	flags.DurationVar(&f.timeout, "timeout", 0, "of a probe (at first 3s)")
	flags.DurationVar(&f.slow, "slow", 0, "a slower answer raises a warning")
	flags.Uint32Var(&f.attempts, "attempts", 0, "results in a row that change its state (at first 3)")
	command.MarkFlagsMutuallyExclusive("tcp", "http", "snmp", "no-probe")
	return command
}

func setIf[T any](given bool, field *T, value T) {
	if given {
		*field = value
	}
}

func (f *elementFlags) place(p *pb.Placement) {
	setIf(f.given("parent"), &p.ParentId, f.parent)
	setIf(f.given("level"), &p.Level, f.level)
	setIf(f.given("x"), &p.X, f.x)
	setIf(f.given("y"), &p.Y, f.y)
}

func (f *elementFlags) apply(e *pb.Element) (err error) {
	f.place(e.GetPlacement())
	setIf(f.given("name"), &e.Name, f.name)
	setIf(f.given("kind"), &e.Kind, f.kind)
	setIf(f.given("line"), &e.Line, f.line)
	if f.given("severity") {
		e.DownSeverity, err = parseSeverity(f.severity)
	}
	p := cmp.Or(e.GetProbe(), &pb.Probe{})
	for kind, target := range map[pb.ProbeKind]string{pb.ProbeKind_PROBE_KIND_TCP: f.tcp, pb.ProbeKind_PROBE_KIND_HTTP: f.http, pb.ProbeKind_PROBE_KIND_SNMP: f.snmp} {
		if f.given(word(kind)) {
			p.Kind, p.Target = kind, target
		}
	}
	setIf(f.given("oid"), &p.Oid, f.oid)
	setIf(f.given("snmp-user"), &p.User, f.user)
	setIf(f.given("interval"), &p.Interval, durationpb.New(f.interval))
	setIf(f.given("timeout"), &p.Timeout, durationpb.New(f.timeout))
	setIf(f.given("slow"), &p.SlowThreshold, durationpb.New(f.slow))
	setIf(f.given("attempts"), &p.Attempts, f.attempts)
	if p.Kind == pb.ProbeKind_PROBE_KIND_SNMP {
		p.Community = os.Getenv("CROSSLINE_SNMP_COMMUNITY")
		p.AuthPassword, p.PrivacyPassword = os.Getenv("CROSSLINE_SNMP_AUTH_PASSWORD"), os.Getenv("CROSSLINE_SNMP_PRIVACY_PASSWORD")
	} else {
		p.Oid, p.User = "", ""
	}
	if e.Probe = p; f.noProbe || proto.Size(p) == 0 {
		e.Probe = nil
	}
	return err
}
