package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/city"
	"github.com/crossline-dispatch/crossline/internal/logging"
	"github.com/crossline-dispatch/crossline/internal/server"
)

func newDemoCommand() *cobra.Command {
	var dataDir, httpAddr string
	command := &cobra.Command{
		Use:   "demo",
		Short: "Run a server and a simulated city, on 127.0.0.1",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			listen, err := demoListeners(httpAddr)
			if err != nil {
				return err
			}
			if dataDir == "" {
				if dataDir, err = os.MkdirTemp("", "crossline-demo"); err != nil {
					return err
				}
				defer os.RemoveAll(dataDir)
			}
			if err := claimForDemo(dataDir); err != nil {
				return err
			}
			return runDemo(cmd, dataDir, listen)
		},
	}
	command.Flags().StringVar(&dataDir, "data", "", "a folder to keep the data in (default: a temporary one)")
	command.Flags().StringVar(&httpAddr, "http", "", "the HTTP address, on loopback (default 127.0.0.1:7480, or any free port)")
	return command
}

// demoListeners keeps the usual ports for people where they are free, and lets the system pick the rest.
func demoListeners(httpAddr string) (config.Listen, error) {
	usual := config.Default().Listen
	anyPort := netip.AddrPortFrom(usual.LIS.Addr(), 0)
	ifFree := func(addr netip.AddrPort) netip.AddrPort {
		listener, err := net.Listen("tcp", addr.String())
		if err != nil {
			return anyPort
		}
		listener.Close()
		return addr
	}
	listen := config.Listen{LIS: anyPort, SIP: anyPort, RTP: config.Ports{Addr: anyPort.Addr()}, GRPC: ifFree(usual.GRPC), HTTP: ifFree(usual.HTTP)}
	if httpAddr == "" {
		return listen, nil
	}
	if host, port, _ := net.SplitHostPort(httpAddr); port != "" && (host == "" || host == "localhost") {
		httpAddr = net.JoinHostPort(anyPort.Addr().String(), port)
	}
	var err error
	if listen.HTTP, err = netip.ParseAddrPort(httpAddr); err != nil || !listen.HTTP.Addr().IsLoopback() {
		return listen, fmt.Errorf("--http: %q is not a loopback address and port, such as %v", httpAddr, usual.HTTP)
	}
	return listen, nil
}

// claimForDemo refuses a real site's folder, since the demo resets the password and the directory.
func claimForDemo(dir string) error {
	marker := filepath.Join(dir, "demo")
	if _, err := os.Stat(marker); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if _, err := os.Stat(filepath.Join(dir, "crossline.db")); err == nil {
		return fmt.Errorf("--data: %s holds a real site's data, which the demo would overwrite", dir)
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return os.WriteFile(marker, []byte("This folder holds the data of `crossline demo`.\n"), 0o600)
}

func runDemo(cmd *cobra.Command, dataDir string, listen config.Listen) error {
	ctx := cmd.Context()
	log, stopLog := logging.New(cmd.ErrOrStderr(), zap.WarnLevel)
	defer stopLog()
	town, err := city.New(log)
	if err != nil {
		return err
	}
	defer town.Close()
	site := town.Site()
	site.DataDir, site.Listen = dataDir, listen
	if site.MapLayer, err = city.WriteMapLayer(dataDir); err != nil {
		return err
	}
	password := cmp.Or(os.Getenv(adminPasswordVariable), accounts.NewPassword())
	running, err := server.Start(ctx, site, log, password)
	if err != nil {
		return err
	}
	defer running.Close()
	if _, err := running.Accounts.Update(ctx, accounts.Admin, password, nil, nil); err != nil {
		return err
	}
	for _, file := range town.Directory() {
		if _, err := running.Directory.Import(ctx, file); err != nil {
			return err
		}
	}

	// The city outlives the server, so that it can confirm the server's BYEs.
	cityCtx, stopCity := context.WithCancel(context.WithoutCancel(ctx))
	cityDone := make(chan error, 1)
	go func() { cityDone <- town.Run(cityCtx, running.Listen.LIS, running.Listen.SIP) }()
	fmt.Fprintf(cmd.OutOrStdout(), `Crossline is running with three simulated metro lines and their rescue teams. Ctrl-C stops it.

  Address:  http://%v
  gRPC:     %v
  User:     %s
  Password: %s

Open the address in a browser. For an emergency drill, open an incident and send a train the message SOS.

In another terminal, try:

  CROSSLINE_SERVER=%[2]v CROSSLINE_USER=%[3]s CROSSLINE_PASSWORD=%[5]s %[6]s ctl trains

`, running.Listen.HTTP, running.Listen.GRPC, accounts.Admin, password, shellWord(password), ownCommand())
	err = running.Wait(ctx)
	running.Close()
	stopCity()
	return errors.Join(err, <-cityDone)
}

// ownCommand is how the user can start this program again.
func ownCommand() string {
	if strings.Contains(os.Args[0], "go-build") {
		return "go run ./cmd/crossline"
	}
	return shellWord(os.Args[0])
}

func shellWord(word string) string {
	if !strings.ContainsAny(word, " \t\n\"'`$&|;<>()*?[]{}#!\\") {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
