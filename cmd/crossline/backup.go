package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/backup"
)

func newBackupCommand() *cobra.Command {
	command := siteCommand("backup --config FILE BACKUP.tar", "Copy a site's data into one file, also while it runs", func(cmd *cobra.Command, site config.Site) error {
		path := cmd.Flags().Arg(0)
		// It takes its name only when it is whole, and only its owner can read the keys in it.
		out, err := os.CreateTemp(filepath.Dir(path), ".crossline-backup")
		if err != nil {
			return err
		}
		defer os.Remove(out.Name())
		summary, err := backup.Write(cmd.Context(), out, site, filepath.Dir(path))
		if err = cmp.Or(err, out.Sync(), out.Close()); err == nil {
			err = os.Rename(out.Name(), path)
		}
		if err == nil {
			fmt.Fprintf(cmd.OutOrStdout(), "%s holds %d files, %.1f MiB\n", path, summary.Files, float64(summary.Bytes)/(1<<20))
		}
		return err
	})
	command.Args = cobra.ExactArgs(1)
	return command
}

func newRestoreCommand() *cobra.Command {
	var sitePath, dataDir string
	command := &cobra.Command{
		Use: "restore (--config FILE | --data DIR) BACKUP.tar", Short: "Unpack a backup into an empty data folder, or a new cluster", Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			var site config.Site
			if sitePath != "" {
				var err error
				if site, err = config.Load(sitePath); err != nil {
					return err
				}
				dataDir = site.DataDir
			}
			in, err := os.Open(args[0])
			if err != nil {
				return err
			}
			defer in.Close()
			summary, err := backup.Restore(cmd.Context(), in, dataDir)
			if err != nil {
				return fmt.Errorf("%s was not restored: %w", args[0], err)
			}
			fmt.Fprintf(cmd.OutOrStdout(), "restored %d files; the site file of that time is %s\n", summary.Files, filepath.Join(dataDir, backup.SiteFile))
			if site.Cluster == nil {
				return nil
			}
			if err := migrate(cmd, site); err != nil {
				return fmt.Errorf("the backup is unpacked, but not yet in the cluster; remove the cause and run crossline migrate: %w", err)
			}
			return nil
		},
	}
	command.Flags().StringVar(&sitePath, "config", "", "the site file, whose data_dir is used")
	command.Flags().StringVar(&dataDir, "data", "", "the data folder, in place of --config")
	command.MarkFlagsOneRequired("config", "data")
	command.MarkFlagsMutuallyExclusive("config", "data")
	return command
}
