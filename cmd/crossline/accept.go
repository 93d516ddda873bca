package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/accept"
	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/logging"
)

func newAcceptCommand() *cobra.Command {
	var (
		clauses            []string
		planFile, htmlFile string
		live, asJSON       bool
	)
	command := &cobra.Command{
		Use:   "accept",
		Short: "Run the acceptance tests of clause 11",
		Long: "Run the acceptance tests of DB37/T 4585 clause 11, against simulated lines on 127.0.0.1.\n\n" +
			"With --live it guides a tester through them on a running site instead, and reads CROSSLINE_SERVER,\n" +
			"CROSSLINE_USER, CROSSLINE_PASSWORD and CROSSLINE_CA.\n" +
			"The exit status is 1 if a test fails, the run is cut short, or something could not be undone.",
		Example: "  crossline accept --html report.html\n  crossline accept --live --plan plan.yaml --only 11.1.6,11.1.7",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if err := checkWritable(htmlFile); err != nil {
				return fmt.Errorf("--html: %w", err)
			}
			var report accept.Report
			if live {
				report, err = acceptLive(cmd, planFile, clauses)
			} else {
				fmt.Fprintln(cmd.ErrOrStderr(), "Testing against simulated lines, which takes up to half a minute.")
				log, stopLog := logging.New(cmd.ErrOrStderr(), zap.ErrorLevel)
				report, err = accept.Simulate(cmd.Context(), clauses, log)
				stopLog()
			}
			if err != nil {
				return err
			}
			write := report.WriteTable
			if asJSON {
				write = report.WriteJSON
			}
			return errors.Join(saveHTML(htmlFile, report), write(cmd.OutOrStdout()), report.Err())
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.BoolVar(&asJSON, "json", false, "print each result as a JSON object on one line")
	flags.StringVar(&htmlFile, "html", "", "also write a report to this file")
	flags.StringSliceVar(&clauses, "only", nil, "run just these clauses, such as 11.1.2,11.2.1")
	flags.BoolVar(&live, "live", false, "test a running site, with a tester at the radios")
	flags.StringVar(&planFile, "plan", "", "a YAML file of the desks, radios, groups and trains that --live may use")
	command.MarkFlagsRequiredTogether("live", "plan")
	return command
}

func acceptLive(cmd *cobra.Command, planFile string, clauses []string) (accept.Report, error) {
	plan, err := accept.LoadPlan(planFile)
	if err != nil {
		return accept.Report{}, fmt.Errorf("--plan: %w", err)
	}
	login := client.Options{
		Server: cmp.Or(os.Getenv("CROSSLINE_SERVER"), "127.0.0.1:7401"), CA: os.Getenv("CROSSLINE_CA"),
		User: cmp.Or(os.Getenv("CROSSLINE_USER"), accounts.Admin), Password: os.Getenv("CROSSLINE_PASSWORD"),
	}
	if login.Password == "" {
		return accept.Report{}, errors.New("set CROSSLINE_PASSWORD")
	}
	return accept.Live{Login: login, Plan: plan, Clauses: clauses, Answers: cmd.InOrStdin(), Prompts: cmd.ErrOrStderr()}.Run(cmd.Context())
}

// checkWritable finds a bad path before a tester has spent hours, and leaves the file as it was.
func checkWritable(path string) error {
	if path == "" {
		return nil
	}
	_, absent := os.Lstat(path)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o644)
	if err != nil {
		return err
	}
	file.Close()
	if absent != nil {
		return os.Remove(path)
	}
	return nil
}

func saveHTML(path string, report accept.Report) error {
	if path == "" {
		return nil
	}
	var page bytes.Buffer
	if err := report.WriteHTML(&page); err != nil {
		return err
	}
	return os.WriteFile(path, page.Bytes(), 0o644)
}
