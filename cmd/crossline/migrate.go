package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/backup"
	"github.com/crossline-dispatch/crossline/internal/server"
)

func newMigrateCommand() *cobra.Command {
	return siteCommand("migrate --config FILE", "Move a stopped single machine's site into the cluster that the file names", migrate)
}

func migrate(cmd *cobra.Command, site config.Site) error {
	if site.Cluster == nil {
		return errors.New("the site file has no cluster key; add it first")
	}
	unlock, err := server.LockDataDir(site.DataDir)
	if err != nil {
		return fmt.Errorf("data_dir: %w", err)
	}
	defer unlock()
	moved, err := backup.Migrate(cmd.Context(), site.DataDir, *site.Cluster)
	if err == nil {
		fmt.Fprintf(cmd.OutOrStdout(), "moved the database to PostgreSQL, and %d files (%.1f MiB) to %s; start this node first\n",
			moved.Files, float64(moved.Bytes)/(1<<20), site.Cluster.ArchiveDir)
	}
	return err
}
