package ctl

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) lines() *cobra.Command {
	return c.command("lines", "List the lines and their links", cobra.NoArgs, func(s *session) error {
		list, err := s.ListLines(s.ctx, &pb.ListLinesRequest{})
		if err != nil {
			return err
		}
		return table(s.printer, "LINE NAME CHANNELS LINKS", list.GetLines(), func(l *pb.Line) []any {
			channels := ""
			if l.GetChannels() > 0 {
				channels = fmt.Sprintf("%d of %d", l.GetChannelsInUse(), l.GetChannels())
			}
			return []any{l.GetId(), l.GetName(), channels, each(l.GetLinks(), describeLink)}
		})
	})
}

func describeLink(k *pb.Link) string {
	if k.GetUp() {
		return k.GetName() + " up"
	}
	return fmt.Sprintf("%s down (%s)", k.GetName(), k.GetDetail())
}

func (c *ctl) trains() *cobra.Command {
	var request pb.ListTrainsRequest
	noun := c.command("trains", "List the trains and where they are", cobra.NoArgs, func(s *session) error {
		list, err := s.ListTrains(s.ctx, &request)
		if err != nil {
			return err
		}
		return table(s.printer, "LINE UNIT SERVICE DIRECTION STATION FRONT REAR UPDATED STALE", list.GetTrains(), func(t *pb.Train) []any {
			return []any{
				t.GetLine(), t.GetUnit(), t.GetServiceNumber(), t.GetDirection(), cmp.Or(t.GetStationName(), s.cell(t.GetStation())),
				t.GetFrontRadio(), t.GetRearRadio(), t.GetUpdateTime(), t.GetStale(),
			}
		})
	})
	noun.Flags().Uint32Var(&request.Line, "line", 0, "only this line")
	return withVerbs(noun, c.importer(pb.Table_TABLE_TRAINS, "line, unit, front_radio, rear_radio"), c.exporter(pb.Table_TABLE_TRAINS))
}

func (c *ctl) radios() *cobra.Command {
	var request pb.ListRadiosRequest
	noun := c.command("radios", "List the radios and their state", cobra.NoArgs, func(s *session) error {
		stream, err := s.ListRadios(s.ctx, &request)
		var radios []*pb.Radio
		for err == nil {
			var part *pb.ListRadiosResponse
			part, err = stream.Recv()
			radios = append(radios, part.GetRadios()...)
		}
		if !errors.Is(err, io.EOF) {
			return err
		}
		return table(s.printer, "RADIO NAME LINE STATE BASE GROUP SERVICES UPDATED STALE", radios, func(r *pb.Radio) []any {
			return []any{
				r.GetNumber(), r.GetName(), r.GetLine(), r.GetState(), r.GetBaseStation(), r.GetGroup(),
				r.GetServices(), r.GetUpdateTime(), r.GetStale(),
			}
		})
	})
	noun.Flags().Uint32Var(&request.Line, "line", 0, "only those that this line reports")
	return withVerbs(noun, c.importer(pb.Table_TABLE_RADIOS, "number, name, services"), c.exporter(pb.Table_TABLE_RADIOS))
}

func (c *ctl) desks() *cobra.Command {
	return c.command("desks", "List the desks and hunt numbers", cobra.NoArgs, func(s *session) error {
		list, err := s.ListDesks(s.ctx, &pb.ListDesksRequest{})
		if err != nil {
			return err
		}
		return table(s.printer, "DESK NAME USER HUNTS", list.GetDesks(), func(d *pb.Desk) []any {
			return []any{d.GetNumber(), d.GetName(), d.GetUser(), showNumbers(d.GetHunts())}
		})
	})
}

func (c *ctl) activity() *cobra.Command {
	return c.command("activity", "List the lines' latest reports about their own calls", cobra.NoArgs, func(s *session) error {
		list, err := s.ListActivity(s.ctx, &pb.ListActivityRequest{})
		if err != nil {
			return err
		}
		return table(s.printer, "TIME LINE KIND STEP FROM TO OPERATOR", list.GetActivity(), func(a *pb.Activity) []any {
			return []any{a.GetTime(), a.GetLine(), a.GetKind(), a.GetStep(), a.GetFrom(), a.GetTo(), a.GetOperator()}
		})
	})
}
