package main

import (
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/internal/bench"
)

func addCityFlags(command *cobra.Command, load *bench.CityLoad) {
	*load = bench.NewCityLoad()
	command.Flags().IntVar(&load.Consoles, "consoles", load.Consoles, fmt.Sprintf("up to %d", bench.MaxConsoles))
	command.Flags().IntVar(&load.Calls, "calls", load.Calls, fmt.Sprintf("at once, up to %d", bench.MaxCityCalls))
	command.Flags().IntVar(&load.Talkers, "talkers", load.Talkers, "in each call: 1, or 2 who both talk all the time")
	command.Flags().IntVar(&load.Radios, "radios", load.Radios, "from 3000 to 1000000")
}

func newBenchCityCommand(asJSON *bool) *cobra.Command {
	var options bench.CityOptions
	command := &cobra.Command{
		Use:   "city",
		Short: "A whole network: the delay of events, memory, and every line reconnecting at once",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if options.Crossline, err = os.Executable(); err != nil {
				return err
			}
			options.Progress = cmd.ErrOrStderr()
			report, err := bench.City(cmd.Context(), options)
			return printBench(cmd, *asJSON, report, err)
		},
	}
	addCityFlags(command, &options.CityLoad)
	addRunFlags(command, &options.Duration, &options.Runs)
	command.Flags().IntVar(&options.Scale, "scale", 1, fmt.Sprintf("also run a city with this many times the radios and texts, up to %d", bench.MaxScale))
	return command
}

func newBenchSoakCommand(asJSON *bool) *cobra.Command {
	var options bench.SoakOptions
	command := &cobra.Command{
		Use:   "soak",
		Short: "What the server still holds after a long time as a city whose lines and consoles drop",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if options.Crossline, err = os.Executable(); err != nil {
				return err
			}
			options.Progress = cmd.ErrOrStderr()
			report, err := bench.Soak(cmd.Context(), options)
			return printBench(cmd, *asJSON, report, err)
		},
	}
	addCityFlags(command, &options.CityLoad)
	command.Flags().DurationVar(&options.Duration, "duration", 20*time.Minute, fmt.Sprintf("from %v to %v", bench.MinDuration, bench.MaxSoak))
	return command
}
