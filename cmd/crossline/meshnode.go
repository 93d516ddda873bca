package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/logging"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink"
	"github.com/crossline-dispatch/crossline/internal/mesh/node"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

type meshNodeFlags struct {
	serial                  uint32
	listen, tap, secretFile string
	peers                   []string
	frequencies             []float64
	commands                bool
}

func newMeshNodeCommand() *cobra.Command {
	var f meshNodeFlags
	command := &cobra.Command{
		Use:   "node",
		Short: "Run a node on the channel that is emulated over UDP, and bridge a TAP device",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			log, flush := logging.New(cmd.ErrOrStderr(), zap.InfoLevel)
			defer flush()
			return f.run(cmd.Context(), cmd.InOrStdin(), log)
		},
	}
	flags := command.Flags()
	flags.Uint32Var(&f.serial, "serial", 0, "this node's, from 1; no other node may have it")
	flags.StringVar(&f.listen, "listen", "", "this node's end of the channel, as IP:PORT")
	flags.StringArrayVar(&f.peers, "peer", nil, "a node in range, as IP:PORT, or IP:PORT,0.1 to lose a tenth of its blocks; repeat it for each")
	flags.StringVar(&f.tap, "tap", "", "the TAP device to create or use; without one the node only relays")
	flags.StringVar(&f.secretFile, "secret-file", "", "holds the mesh's secret, in place of CROSSLINE_MESH_SECRET")
	flags.Float64SliceVar(&f.frequencies, "frequencies", nil, "where to look for the mesh, in MHz and in order of preference (default 1437)")
	flags.BoolVar(&f.commands, "commands", false, "read standard input for lines of the form: "+meshChangeForm)
	return command
}

func (f meshNodeFlags) parsePeers() (peers []phy.Peer, err error) {
	for _, text := range f.peers {
		var peer phy.Peer
		address, loss, lossy := strings.Cut(text, ",")
		if peer.Address, err = parseMeshAddress("peer", address); err != nil {
			return nil, err
		}
		if lossy {
			if peer.Loss, err = strconv.ParseFloat(loss, 64); err != nil {
				return nil, fmt.Errorf("--peer: %q is not a loss from 0 to 1", loss)
			}
		}
		peers = append(peers, peer)
	}
	return peers, nil
}

func (f meshNodeFlags) run(ctx context.Context, commands io.Reader, log *zap.Logger) error {
	if f.serial == 0 || len(f.peers) == 0 {
		return errors.New("a node needs --serial, --listen and at least one --peer")
	}
	listen, err := parseMeshAddress("listen", f.listen)
	if err != nil {
		return err
	}
	peers, err := f.parsePeers()
	if err != nil {
		return err
	}
	secret, err := readMeshKey("secret-file", f.secretFile, "CROSSLINE_MESH_SECRET")
	if err != nil {
		return err
	}
	radio := datalink.DefaultConfig(f.serial)
	radio.Faults = faults.New("mesh", log, nil)
	if radio.Keys, err = datalink.DeriveKeys([]byte(secret)); err != nil {
		return err
	}
	if radio.Frequencies, err = datalink.Frequencies(f.frequencies...); err != nil {
		return fmt.Errorf("--frequencies: %w", err)
	}
	var device io.ReadWriteCloser
	if f.tap != "" {
		if device, err = node.OpenTAP(f.tap); err != nil {
			return err
		}
		defer device.Close()
	}
	runner, err := node.Listen(radio, listen, peers)
	if err != nil {
		return err
	}
	log.Info("the node is on", zap.Uint32("serial", f.serial), zap.Stringer("listen", listen), zap.String("tap", f.tap))
	parts, ctx := errgroup.WithContext(ctx)
	parts.Go(func() error { runner.Run(ctx); return nil })
	if device != nil {
		parts.Go(func() error { return runner.Bridge(ctx, device, radio.Faults) })
	}
	if f.commands {
		go obeyMeshCommands(commands, runner, log) // a read of standard input cannot be ended
	}
	logSubnet(ctx, runner, log)
	return parts.Wait()
}

// logSubnet logs each change of the master, the members or the parameters, until the context ends.
func logSubnet(ctx context.Context, runner *node.Runner, log *zap.Logger) {
	var last, status datalink.Status
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(phy.Multiframe):
		}
		runner.Do(func(_ time.Time, n *node.Node) { status = n.Status() })
		if status.Master != last.Master || !slices.Equal(status.Members, last.Members) {
			hops := map[uint32]int{}
			for _, m := range status.Members {
				hops[m.Serial] = m.Hops
			}
			log.Info("subnet", zap.Bool("joined", status.Joined), zap.Uint32("master", status.Master), zap.Any("hops", hops))
		}
		if p := status.Parameters; status.Joined && p != last.Parameters {
			log.Info("parameters", zap.Float64("frequency", float64(p.Frequency)/10), zap.String("bandwidth", meshBandwidths[p.Bandwidth]), zap.Uint16("cell", p.Cell))
		}
		last = status
	}
}
