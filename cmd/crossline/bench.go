package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/internal/bench"
)

func newBenchCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "bench",
		Short: "Measure a server of its own under load, on loopback",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 {
				return fmt.Errorf("unknown benchmark %q; `crossline bench` lists them", args[0])
			}
			for _, benchmark := range cmd.Commands() {
				fmt.Fprintf(cmd.OutOrStdout(), "%-10s%s\n", benchmark.Name(), benchmark.Short)
			}
			return nil
		},
	}
	asJSON := command.PersistentFlags().Bool("json", false, "print the report as one JSON object")
	command.AddCommand(newBenchCallsCommand(asJSON), newBenchConsoleCommand(asJSON), newBenchFailoverCommand(asJSON), newBenchMeshCommand(asJSON), newBenchRecordCommand(asJSON), newBenchSearchCommand(asJSON))
	command.AddCommand(newBenchRelayCommand(asJSON, false), newBenchRelayCommand(asJSON, true), newBenchFloorCommand(asJSON))
	command.AddCommand(newBenchCityCommand(asJSON), newBenchSoakCommand(asJSON))
	return command
}

// printBench prints a report, unless the benchmark ended with an error.
func printBench(cmd *cobra.Command, asJSON bool, report fmt.Stringer, err error) error {
	switch {
	case cmd.Context().Err() != nil:
		return errors.New("the benchmark was interrupted")
	case err != nil:
		return err
	case asJSON:
		return json.NewEncoder(cmd.OutOrStdout()).Encode(report)
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), report)
	return err
}

func newBenchCallsCommand(asJSON *bool) *cobra.Command {
	var options bench.CallsOptions
	command := &cobra.Command{
		Use:   "calls",
		Short: "The server's share of call set-up, beside Kamailio's if that is installed",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if options.Crossline, err = os.Executable(); err != nil {
				return err
			}
			options.Kamailio, options.Progress = bench.FindKamailio(), cmd.ErrOrStderr()
			report, err := bench.Calls(cmd.Context(), options)
			if err := printBench(cmd, *asJSON, report, err); err != nil {
				return err
			}
			// A slow run is no error, since a busy machine is enough to cause one.
			if result := report.Crossline; result.Failed > 0 {
				return fmt.Errorf("%d of %d calls failed", result.Failed, result.Calls)
			}
			return nil
		},
	}
	command.Flags().IntVar(&options.Rate, "rate", 200, fmt.Sprintf("calls a second, up to %d", bench.MaxRate))
	addRunFlags(command, &options.Duration, &options.Runs)
	return command
}

func newBenchRecordCommand(asJSON *bool) *cobra.Command {
	var options bench.RecordOptions
	command := &cobra.Command{
		Use:   "record",
		Short: "Many calls recorded at once, and read back packet by packet",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if options.Crossline, err = os.Executable(); err != nil {
				return err
			}
			report, err := bench.Record(cmd.Context(), options)
			if err = printBench(cmd, *asJSON, report, err); err == nil && !report.Met {
				err = errors.New("the recordings are not what was sent")
			}
			return err
		},
	}
	flags := command.Flags()
	flags.IntVar(&options.Calls, "calls", 500, fmt.Sprintf("at once, up to %d", bench.MaxRecordedCalls))
	flags.IntVar(&options.Talkers, "talkers", 2, "in each call: 1, or 2 who both talk all the time")
	flags.DurationVar(&options.Duration, "duration", 30*time.Second, fmt.Sprintf("of the speech, from %v to %v", bench.MinDuration, bench.MaxDuration))
	return command
}

func newBenchSearchCommand(asJSON *bool) *cobra.Command {
	var options bench.SearchOptions
	command := &cobra.Command{
		Use:   "search",
		Short: "The first page of each kind of search, over a year of records",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if options.Crossline, err = os.Executable(); err != nil {
				return err
			}
			options.Progress = cmd.ErrOrStderr()
			report, err := bench.Search(cmd.Context(), options)
			return printBench(cmd, *asJSON, report, err)
		},
	}
	flags := command.Flags()
	flags.IntVar(&options.Records, "records", 5_000_000, fmt.Sprintf("from %d to %d; each takes about 1 kB", bench.MinRecords, bench.MaxRecords))
	flags.IntVar(&options.Searches, "searches", 40, fmt.Sprintf("of each kind, up to %d", bench.MaxSearches))
	flags.StringVar(&options.Data, "data", "", "an empty folder to fill and keep, or one that an earlier run filled")
	return command
}

func newBenchConsoleCommand(asJSON *bool) *cobra.Command {
	var options bench.ConsoleOptions
	command := &cobra.Command{
		Use:   "console",
		Short: "How soon the page is usable in a large network, and its memory; it needs Chromium",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if options.Crossline, err = os.Executable(); err != nil {
				return err
			}
			report, err := bench.Console(cmd.Context(), options)
			return printBench(cmd, *asJSON, report, err)
		},
	}
	command.Flags().DurationVar(&options.Duration, "duration", 5*time.Minute, fmt.Sprintf("for which memory is watched, from %v to %v", bench.MinDuration, bench.MaxDuration))
	return command
}

func newBenchFailoverCommand(asJSON *bool) *cobra.Command {
	var options bench.FailoverOptions
	command := &cobra.Command{
		Use:   "failover",
		Short: "The silence in calls when a cluster's node is killed or hands over; it needs Redis and PostgreSQL",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if options.Crossline, err = os.Executable(); err != nil {
				return err
			}
			options.Progress = cmd.ErrOrStderr()
			report, err := bench.Failover(cmd.Context(), options)
			if err = printBench(cmd, *asJSON, report, err); err == nil && report.Dropped > 0 {
				err = fmt.Errorf("%d calls were dropped", report.Dropped)
			}
			return err
		},
	}
	command.Flags().IntVar(&options.Failovers, "failovers", 20, fmt.Sprintf("of each kind, up to %d", bench.MaxFailovers))
	command.Flags().IntVar(&options.Calls, "calls", 100, fmt.Sprintf("at once, up to %d", bench.MaxFailoverCalls))
	return command
}
