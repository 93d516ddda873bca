// Command crossline is the unified dispatch server and its tools.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/internal/ctl"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second Ctrl-C ends the process at once.
	context.AfterFunc(ctx, stop)
	if err := newRootCommand().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "crossline:", err)
		os.Exit(1)
	}
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "crossline",
		Short:         "Unified dispatch for a metro network's TETRA radio",
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.AddCommand(
		newDemoCommand(), newServeCommand(), newCheckCommand(), ctl.NewCommand(), newVersionCommand(),
		newBackupCommand(), newRestoreCommand(), newMigrateCommand(), newVerifyCommand(), newResetPasswordCommand(),
		newDecodeCommand(), newEncodeCommand(), newBenchCommand(), newLSSSCommand(), newMeshCommand(), newAcceptCommand(),
	)
	return root
}
