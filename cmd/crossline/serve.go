package main

import (
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/logging"
	"github.com/crossline-dispatch/crossline/internal/server"
)

const adminPasswordVariable = "CROSSLINE_ADMIN_PASSWORD"

// siteCommand makes a command that loads the file named by --config.
func siteCommand(use, short string, run func(*cobra.Command, config.Site) error) *cobra.Command {
	var path string
	command := &cobra.Command{Use: use, Short: short, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error {
		site, err := config.Load(path)
		if err != nil {
			return err
		}
		return run(cmd, site)
	}}
	command.Flags().StringVar(&path, "config", "", "the site file")
	_ = command.MarkFlagRequired("config") // it fails only for a flag that does not exist
	return command
}

func newCheckCommand() *cobra.Command {
	return siteCommand("check --config FILE", "Validate a site file", func(cmd *cobra.Command, site config.Site) error {
		fmt.Fprintf(cmd.OutOrStdout(), "ok: %d line(s)\n", len(site.Lines))
		return nil
	})
}

func newServeCommand() *cobra.Command {
	return siteCommand("serve --config FILE", "Run the server", func(cmd *cobra.Command, site config.Site) error {
		log, stopLog := logging.New(cmd.ErrOrStderr(), zap.InfoLevel)
		defer stopLog()
		hangups := make(chan os.Signal, 1)
		signal.Notify(hangups, syscall.SIGHUP)
		return server.Run(cmd.Context(), site, server.Process{
			Log: log, Version: version(), AdminPassword: os.Getenv(adminPasswordVariable), Reloads: hangups,
			Serving: func(running *server.Server) { announce(cmd, log, running) },
		})
	})
}

func announce(cmd *cobra.Command, log *zap.Logger, running *server.Server) {
	listen := running.Listen
	log.Info("serving", zap.String("version", version()), zap.Stringer("lis", listen.LIS), zap.Stringer("sip", listen.SIP), zap.Stringer("rtp", listen.RTP),
		zap.Stringer("grpc", listen.GRPC), zap.Stringer("http", listen.HTTP))
	switch {
	case running.InventedPassword == "":
	case printsToJournal():
		log.Warn("created the user admin with a password that nobody knows; stop the server and run crossline reset-password")
	default:
		// Not through the log, which may be kept or sent elsewhere.
		fmt.Fprintf(cmd.OutOrStdout(), "Created the user %s. Its password is shown only this once: %s\n", accounts.Admin, running.InventedPassword)
	}
}

// printsToJournal looks at the stream too, since a desktop's terminals inherit the variable.
func printsToJournal() bool {
	out, err := os.Stdout.Stat()
	return os.Getenv("JOURNAL_STREAM") != "" && err == nil && out.Mode()&os.ModeSocket != 0
}

func newResetPasswordCommand() *cobra.Command {
	const short = "Give a user a new password and no one-time codes, while the server is stopped"
	command := siteCommand("reset-password --config FILE USER", short, func(cmd *cobra.Command, site config.Site) error {
		password, err := server.ResetPassword(cmd.Context(), site, cmd.Flags().Arg(0))
		if err == nil {
			fmt.Fprintln(cmd.OutOrStdout(), password)
		}
		return err
	})
	command.Args = cobra.ExactArgs(1)
	return command
}
