package main

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/internal/probe"
)

func newLSSSCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "lsss",
		Short: "Tools for a line's interface equipment (LSSS)",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	command.AddCommand(newProbeCommand())
	return command
}

// probeTLS returns nil for a plain listener.
func probeTLS(certificate, key string) (*tls.Config, error) {
	if certificate == "" && key == "" {
		return nil, nil
	}
	pair, err := tls.LoadX509KeyPair(certificate, key)
	if err != nil {
		return nil, fmt.Errorf("--certificate and --key: %w", err)
	}
	return &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}, nil
}

func newProbeCommand() *cobra.Command {
	var (
		options          probe.Options
		listen, zoneName string
		certificate, key string
		asJSON           bool
	)
	command := &cobra.Command{
		Use:   "probe",
		Short: "Play the LIS to an LSSS, and report on each clause of Annex D",
		Long: "Play the LIS to an LSSS, and report on each clause of Annex D.\n\n" +
			"It interrupts the session on purpose and delivers nothing, so it is not for a line in service.\n" +
			"It acts on equipment only if --radio, --group or --console names it.\n" +
			"The exit status is 1 if a check fails, nothing connects, or something could not be undone.",
		Example: "  crossline lsss probe --line 3 --period 5s --radio 3001001 --group 3805001 --console 3900001",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if options.Zone, err = time.LoadLocation(zoneName); err != nil {
				return fmt.Errorf("--time-zone: %w", err)
			}
			if err := options.Validate(); err != nil {
				return err
			}
			if listen == "" { // which would mean any port on every address
				return errors.New("--listen: no address")
			}
			secure, err := probeTLS(certificate, key)
			if err != nil {
				return err
			}
			listener, err := net.Listen("tcp", listen)
			if err != nil {
				return fmt.Errorf("--listen: %w", err)
			}
			if secure != nil {
				listener = tls.NewListener(listener, secure)
			}
			options.Progress = cmd.ErrOrStderr()
			report, err := probe.Run(cmd.Context(), listener, options)
			if len(report.Verdicts) == 0 {
				return err
			}
			write := report.WriteTable
			if asJSON {
				write = report.WriteJSON
			}
			return errors.Join(err, write(cmd.OutOrStdout()), report.Err())
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&listen, "listen", "127.0.0.1:7400", "address that the LSSS connects to")
	flags.StringVar(&certificate, "certificate", "", "PEM file of the probe's certificate, to listen with TLS")
	flags.StringVar(&key, "key", "", "PEM file of that certificate's key")
	command.MarkFlagsRequiredTogether("certificate", "key")
	flags.DurationVar(&options.Wait, "wait", 2*time.Minute, "how long to wait for each connection")
	flags.DurationVar(&options.Observe, "observe", time.Minute, "how long to watch for trains, radios, calls and texts")
	flags.DurationVar(&options.AnswerWait, "answer-wait", 15*time.Second, "how long to wait for each answer or table")
	flags.Uint8Var(&options.Line, "line", 0, "expected line id (default: the first that comes)")
	flags.DurationVar(&options.Period, "period", 0, "expected period (default: any from 2s to 10s)")
	flags.DurationVar(&options.Tolerance, "tolerance", 500*time.Millisecond, "allowed error of a measured interval")
	flags.StringVar(&zoneName, "time-zone", "Asia/Shanghai", "zone of the times in call activity")
	flags.Uint32Var(&options.Radio, "radio", 0, "send three test texts to this radio")
	flags.Uint32Var(&options.Group, "group", 0, "put the radio in this group, and take it out again")
	flags.Uint32Var(&options.Console, "console", 0, "monitor this console of the line, and stop again")
	flags.Uint32Var(&options.Desk, "desk", 9000001, "the probe's own number, for texts and monitoring")
	flags.BoolVar(&asJSON, "json", false, "print each verdict as a JSON object on one line")
	return command
}
