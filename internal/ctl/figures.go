package ctl

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) figures() *cobra.Command {
	return c.command("figures [ELEMENT...]", "Sum up the performance figures of the server, or of some elements", cobra.ArbitraryArgs, func(s *session) error {
		list, err := s.ListFigures(s.ctx, &pb.ListFiguresRequest{ElementIds: s.args})
		if err != nil {
			return err
		}
		return table(s.printer, "ELEMENT FIGURE UNIT LIMIT LATEST AT HIGHEST SINCE", list.GetFigures(), func(f *pb.Figure) []any {
			cells, points := []any{f.GetElementId(), f.GetName(), f.GetUnit(), nil, nil, nil, nil, nil}, f.GetPoints()
			if f.GetThreshold() > 0 {
				cells[3] = f.GetThreshold()
			}
			if len(points) == 0 {
				return cells
			}
			latest := points[len(points)-1]
			highest := slices.MaxFunc(points, func(a, b *pb.FigurePoint) int { return cmp.Compare(a.GetValue(), b.GetValue()) })
			return append(cells[:4], fmt.Sprintf("%.1f", latest.GetValue()), latest.GetTime(), fmt.Sprintf("%.1f", highest.GetValue()), points[0].GetTime())
		})
	})
}
