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
				fmt.Fprintf(cmd.OutOrStdout(), "%-8s%s\n", benchmark.Name(), benchmark.Short)
			}
			return nil
		},
	}
	asJSON := command.PersistentFlags().Bool("json", false, "print the report as one JSON object")
	command.AddCommand(newBenchCallsCommand(asJSON))
	return command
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
			switch {
			case cmd.Context().Err() != nil:
				return errors.New("the benchmark was interrupted")
			case err != nil:
				return err
			case *asJSON:
				err = json.NewEncoder(cmd.OutOrStdout()).Encode(report)
			default:
				_, err = fmt.Fprintln(cmd.OutOrStdout(), report)
			}
			// A slow run is no error, since a busy machine is enough to cause one.
			if result := report.Crossline; result.Failed > 0 {
				return fmt.Errorf("%d of %d calls failed", result.Failed, result.Calls)
			}
			return err
		},
	}
	flags := command.Flags()
	flags.IntVar(&options.Rate, "rate", 200, fmt.Sprintf("calls a second, up to %d", bench.MaxRate))
	flags.DurationVar(&options.Duration, "duration", 10*time.Second, fmt.Sprintf("of one run, from %v to %v", bench.MinDuration, bench.MaxDuration))
	flags.IntVar(&options.Runs, "runs", 3, fmt.Sprintf("of each server, up to %d", bench.MaxRuns))
	return command
}
