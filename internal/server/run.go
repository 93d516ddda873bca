package server

import (
	"context"
	"os"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/cores"
)

// Process is what a server takes from the program that runs it.
type Process struct {
	Log           *zap.Logger
	Version       string
	AdminPassword string           // for the first user, if the site has none yet
	Reloads       <-chan os.Signal // each asks for the site file to be read again
	// Serving is called each time that the process begins to switch calls.
	Serving func(*Server)
}

// Run serves a site, alone or as a node of its cluster, until the context ends or a part fails.
func Run(ctx context.Context, site config.Site, process Process) error {
	cores.MakeUpForWaiting()
	if site.Cluster != nil {
		return runNode(ctx, site, process)
	}
	s, err := Start(ctx, site, process.Log, process.AdminPassword)
	if err != nil {
		return err
	}
	defer s.Close()
	process.Serving(s)
	for {
		select {
		case <-ctx.Done():
			return nil
		case err := <-s.failed:
			return err
		case <-process.Reloads:
			_, _ = s.Reload() // it logs the outcome
		}
	}
}
