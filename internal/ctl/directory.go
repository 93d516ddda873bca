package ctl

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/internal/directory"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) groups() *cobra.Command {
	noun := c.command("groups", "List the talkgroups", cobra.NoArgs, func(s *session) error {
		list, err := s.ListGroups(s.ctx, &pb.ListGroupsRequest{})
		if err != nil {
			return err
		}
		return table(s.printer, "GROUP NAME READY TRAINS LINES", list.GetGroups(), func(g *pb.Group) []any {
			return []any{g.GetNumber(), g.GetName(), g.GetReady(), g.GetTrains(), each(g.GetLines(), func(l *pb.GroupLine) string {
				if l.GetLocalNumber() != 0 {
					return fmt.Sprintf("%d:%d", l.GetLine(), l.GetLocalNumber())
				}
				return fmt.Sprint(l.GetLine())
			})}
		})
	})
	return withVerbs(noun, c.importer(pb.Table_TABLE_GROUPS, "number, name, lines, ready, trains, folder"), c.exporter(pb.Table_TABLE_GROUPS))
}

func (c *ctl) stations() *cobra.Command {
	noun := c.command("stations", "List the stations in running order", cobra.NoArgs, func(s *session) error {
		list, err := s.ListStations(s.ctx, &pb.ListStationsRequest{})
		if err != nil {
			return err
		}
		return table(s.printer, "LINE ORDER STATION NAME", list.GetStations(), func(st *pb.Station) []any {
			return []any{st.GetLine(), st.GetOrder(), int(st.GetNumber()), st.GetName()}
		})
	})
	return withVerbs(noun, c.importer(pb.Table_TABLE_STATIONS, "line, station, name"), c.exporter(pb.Table_TABLE_STATIONS))
}

func (c *ctl) importer(into pb.Table, columns string) *cobra.Command {
	request := pb.ImportDirectoryRequest{Table: into}
	verb := c.command("import FILE", "Add and update entries from CSV or XLSX with the columns "+columns, cobra.ExactArgs(1), func(s *session) (err error) {
		if request.File, err = readFile(s.args[0], directory.MaxFileSize); err != nil {
			return err
		}
		done, err := s.ImportDirectory(s.ctx, &request)
		if err != nil {
			return fmt.Errorf("nothing was imported from %s:\n%w", s.args[0], c.explain(err))
		}
		for _, change := range done.GetChanges() {
			if !s.json {
				fmt.Fprintln(s.out, printable(change))
			}
		}
		note := ""
		if request.GetDryRun() {
			note = " (dry run: nothing was saved)"
		}
		if ignored := done.GetIgnoredColumns(); len(ignored) > 0 {
			note += "; ignored the unknown column(s) " + strings.Join(ignored, ", ")
		}
		return s.result(done, "%s: %d added, %d changed, %d unchanged, %d removed%s",
			word(into), done.GetAdded(), done.GetChanged(), done.GetUnchanged(), done.GetRemoved(), note)
	})
	verb.Flags().BoolVar(&request.Replace, "replace", false, "also remove the entries that the file does not list")
	verb.Flags().BoolVar(&request.DryRun, "dry-run", false, "only say what would change")
	return verb
}

func (c *ctl) exporter(from pb.Table) *cobra.Command {
	return c.command("export FILE", "Write the directory's entries as CSV, or as a workbook if FILE ends in .xlsx", cobra.ExactArgs(1), func(s *session) error {
		exported, err := s.ExportDirectory(s.ctx, &pb.ExportDirectoryRequest{Table: from, Xlsx: strings.EqualFold(filepath.Ext(s.args[0]), ".xlsx")})
		if err != nil {
			return err
		}
		return os.WriteFile(s.args[0], exported.GetFile(), 0o644)
	})
}

func readFile(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, limit+1))
	if err == nil && int64(len(data)) > limit {
		err = fmt.Errorf("%s is larger than %d MiB", path, limit>>20)
	}
	return data, err
}
