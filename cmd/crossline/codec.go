package main

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // the binary must know the zones on a machine that has no zone files

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/internal/codec"
)

var protocols = map[string]codec.Protocol{
	"beidou":      codec.BeiDou,
	"lis":         codec.LIS,
	"mesh-advert": codec.MeshAdvert,
	"mesh-data":   codec.MeshData,
	"rrc-bch":     codec.RRCBCH,
	"rrc-bcch":    codec.RRCBCCH,
	"rrc-dcch":    codec.RRCDCCH,
}

func newDecodeCommand() *cobra.Command {
	return newCodecCommand("decode", "Turn frames in hex, one to a line, into JSON lines",
		"  echo 0003050101 | crossline decode lis", codec.Protocol.Decode)
}

func newEncodeCommand() *cobra.Command {
	return newCodecCommand("encode", "Turn the JSON lines of decode back into frames in hex",
		`  echo '{"message":"init_request","line":5}' | crossline encode lis`, codec.Protocol.Encode)
}

func newCodecCommand(verb, short, example string, convert func(codec.Protocol, io.Reader, io.Writer, *time.Location) error) *cobra.Command {
	names := slices.Sorted(maps.Keys(protocols))
	known := strings.Join(names, ", ")
	var zoneName string
	command := &cobra.Command{
		Use:   verb + " PROTOCOL",
		Short: short,
		Long: short + ".\n\nIt reads standard input. A bad line gets an error object, the rest go on, and the exit status is 1.\n" +
			"Protocols: " + known + ".",
		Example:   example,
		ValidArgs: names,
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("%s takes one protocol (%s) and reads standard input", verb, known)
			}
			protocol, ok := protocols[args[0]]
			if !ok {
				return fmt.Errorf("unknown protocol %q; the protocols are: %s", args[0], known)
			}
			zone, err := time.LoadLocation(zoneName)
			if err != nil {
				return fmt.Errorf("--time-zone: %w", err)
			}
			// A read of standard input cannot be interrupted, and Ctrl-C must not wait for the next line.
			done := make(chan error, 1)
			go func() { done <- convert(protocol, command.InOrStdin(), command.OutOrStdout(), zone) }()
			select {
			case err := <-done:
				return err
			case <-command.Context().Done():
				return fmt.Errorf("%s was interrupted", verb)
			}
		},
	}
	command.Flags().StringVar(&zoneName, "time-zone", "Asia/Shanghai", "zone of the times that frames carry without one")
	return command
}
