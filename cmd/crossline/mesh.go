package main

import (
	"fmt"
	"io"
	"net/netip"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/internal/bench"
	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/internal/textfile"
)

func newMeshCommand() *cobra.Command {
	command := &cobra.Command{Use: "mesh", Short: "Run a node or a terminal of the broadband mesh", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() }}
	command.AddCommand(newMeshNodeCommand(), newMeshTerminalCommand())
	return command
}

// readMeshKey takes a key from a file or the environment, since anybody can read a command line.
func readMeshKey(flag, path, variable string) (key string, err error) {
	if key = os.Getenv(variable); path != "" {
		if key, err = readKeyFile(path); err != nil {
			return "", fmt.Errorf("--%s: %w", flag, err)
		}
	}
	if key = strings.TrimSpace(key); len(key) < talk.ShortestKey {
		return "", fmt.Errorf("give at least %d characters in --%s or %s", talk.ShortestKey, flag, variable)
	}
	return key, nil
}

func readKeyFile(path string) (string, error) {
	const longest = 4096
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, longest+1))
	if err != nil {
		return "", err
	} else if len(data) > longest {
		return "", fmt.Errorf("%s has more than %d bytes", path, longest)
	}
	return textfile.Decode(data)
}

func parseMeshAddress(flag, text string) (netip.AddrPort, error) {
	address, err := netip.ParseAddrPort(text)
	if err != nil {
		return address, fmt.Errorf("--%s: %q is not an IP address and port, such as 127.0.0.1:7500", flag, text)
	}
	return address, nil
}

func newBenchMeshCommand(asJSON *bool) *cobra.Command {
	var seeds int
	command := &cobra.Command{
		Use:   "mesh",
		Short: "Speech, route repair and flooding in a simulated broadband mesh",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			report, err := bench.Mesh(cmd.Context(), seeds)
			return printBench(cmd, *asJSON, report, err)
		},
	}
	command.Flags().IntVar(&seeds, "seeds", 5, fmt.Sprintf("runs of each case, up to %d", bench.MaxMeshSeeds))
	return command
}
