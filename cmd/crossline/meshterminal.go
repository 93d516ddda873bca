package main

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/internal/mesh/sim"
)

func newMeshTerminalCommand() *cobra.Command {
	var number uint32
	var keyFile string
	var gateways []string
	command := &cobra.Command{
		Use:   "terminal",
		Short: "Try a mesh line, with a field terminal that takes commands on standard input",
		Long:  "A field terminal that reads every text and answers every call. It runs until Ctrl-C or quit.\n\n" + sim.Commands,
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if number == 0 || len(gateways) == 0 {
				return errors.New("a terminal needs --number and at least one --gateway")
			}
			key, err := readMeshKey("key-file", keyFile, "CROSSLINE_MESH_KEY")
			if err != nil {
				return err
			}
			addresses := make([]netip.AddrPort, len(gateways))
			for i, text := range gateways {
				if addresses[i], err = parseMeshAddress("gateway", text); err != nil {
					return err
				}
			}
			terminal, err := sim.NewTerminal(number, key, addresses...)
			if err != nil {
				return err
			}
			conn, err := net.ListenUDP("udp", nil)
			if err != nil {
				return err
			}
			var running sync.WaitGroup
			defer running.Wait()
			ctx, stop := context.WithCancel(cmd.Context())
			defer stop()
			running.Go(func() { terminal.RunUDP(ctx, conn) })
			terminal.Converse(ctx, cmd.InOrStdin(), cmd.OutOrStdout())
			return nil
		},
	}
	flags := command.Flags()
	flags.Uint32Var(&number, "number", 0, "its network number, as in the site file")
	flags.StringArrayVar(&gateways, "gateway", nil, "the gateway, as IP:PORT; repeat it for each server of a cluster")
	flags.StringVar(&keyFile, "key-file", "", "holds its key, in place of CROSSLINE_MESH_KEY")
	return command
}
