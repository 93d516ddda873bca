package main

import (
	"fmt"
	"os"
	"os/exec"
	"time"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/internal/bench"
)

func addRunFlags(command *cobra.Command, duration *time.Duration, runs *int) {
	command.Flags().DurationVar(duration, "duration", 10*time.Second, fmt.Sprintf("of one run, from %v to %v", bench.MinDuration, bench.MaxDuration))
	command.Flags().IntVar(runs, "runs", 3, fmt.Sprintf("of each server, up to %d", bench.MaxRuns))
}

func newBenchRelayCommand(asJSON *bool, fanout bool) *cobra.Command {
	var options bench.RelayOptions
	command := &cobra.Command{
		Use:   "relay",
		Short: "CPU and delay for each packet of many streams, beside rtpengine's if that is installed",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if options.Crossline, err = os.Executable(); err != nil {
				return err
			}
			if fanout && options.Groups == 0 {
				return fmt.Errorf("--groups: 0 is outside 1 to %d", bench.MaxGroups)
			}
			options.RTPEngine, _ = exec.LookPath("rtpengine") // the report says if it is missing
			options.Progress = cmd.ErrOrStderr()
			report, err := bench.Relay(cmd.Context(), options)
			return printBench(cmd, *asJSON, report, err)
		},
	}
	if fanout {
		command.Use, command.Short = "fanout", "CPU for each packet sent to the 30 lines of many groups, beside rtpengine's for a stream"
		command.Flags().IntVar(&options.Groups, "groups", 50, fmt.Sprintf("up to %d", bench.MaxGroups))
	}
	command.Flags().IntVar(&options.Streams, "streams", 1000, fmt.Sprintf("two to a call, up to %d", bench.MaxStreams))
	addRunFlags(command, &options.Duration, &options.Runs)
	return command
}

func newBenchFloorCommand(asJSON *bool) *cobra.Command {
	var options bench.FloorOptions
	command := &cobra.Command{
		Use:   "floor",
		Short: "The time from a request for the floor to its grant, while many calls talk",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if options.Crossline, err = os.Executable(); err != nil {
				return err
			}
			options.Progress = cmd.ErrOrStderr()
			report, err := bench.Floor(cmd.Context(), options)
			return printBench(cmd, *asJSON, report, err)
		},
	}
	command.Flags().IntVar(&options.Calls, "calls", 500, fmt.Sprintf("at once, up to %d", bench.MaxFloorCalls))
	addRunFlags(command, &options.Duration, &options.Runs)
	return command
}
