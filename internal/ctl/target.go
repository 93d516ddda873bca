package ctl

import (
	"fmt"
	"strings"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

const targetHelp = `A target is a number, service:10100, unit:101, up:LINE, down:LINE or all:LINE. Add @LINE to a
service or unit that several lines have. Separate several targets with commas.`

var trainSets = map[string]pb.TrainSet{"up": pb.TrainSet_TRAIN_SET_UP, "down": pb.TrainSet_TRAIN_SET_DOWN, "all": pb.TrainSet_TRAIN_SET_ALL}

func parseTargets(args ...string) (targets []*pb.Target, err error) {
	for _, text := range words(args) {
		target := &pb.Target{}
		kind, value, hasKind := strings.Cut(text, ":")
		value, line, hasLine := strings.Cut(value, "@")
		var n uint32
		switch {
		case !hasKind:
			n, err = number("a target with no kind", text)
			target.Who = &pb.Target_Number{Number: n}
		case kind == "service":
			target.Who = &pb.Target_ServiceNumber{ServiceNumber: value}
		case kind == "unit":
			n, err = number("a unit", value)
			target.Who = &pb.Target_Unit{Unit: n}
		case trainSets[kind] != 0:
			target.Who, line, hasLine = &pb.Target_Trains{Trains: trainSets[kind]}, value, true
		default:
			err = fmt.Errorf("%q is not a target. %s", text, targetHelp)
		}
		if err == nil && hasLine {
			target.Line, err = number("a line", line)
		}
		if err != nil {
			return nil, err
		}
		targets = append(targets, target)
	}
	return targets, nil
}

// words also splits each argument at commas.
func words(args []string) []string {
	return strings.FieldsFunc(strings.Join(args, ","), func(r rune) bool { return r == ',' })
}

func numberList(what string, args []string) (list []uint32, err error) {
	for _, text := range words(args) {
		n, err := number(what, text)
		if err != nil {
			return nil, err
		}
		list = append(list, n)
	}
	return list, nil
}

func showNumbers(list []uint32) []string {
	return each(list, func(n uint32) string { return fmt.Sprint(n) })
}

func (p printer) missed(list []*pb.Missed) error {
	for _, m := range list {
		if err := p.result(m, "not reached: %s: %s (%s)", m.GetWho(), m.GetDetail(), m.GetReason()); err != nil {
			return err
		}
	}
	return nil
}
