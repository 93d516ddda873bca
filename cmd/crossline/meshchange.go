package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
	"github.com/crossline-dispatch/crossline/internal/mesh/node"
)

const meshChangeForm = "change [frequency MHZ] [bandwidth MHZ] [cell ID]"

// In MHz, in the order of phy.Bandwidth.
var meshBandwidths = []string{"1.4", "3", "5", "10", "15", "20"}

// obeyMeshCommands starts a change of the subnet's parameters (YJ/T 42.3, 6.2.6) for each line.
func obeyMeshCommands(in io.Reader, runner *node.Runner, log *zap.Logger) {
	lines := bufio.NewScanner(in)
	for lines.Scan() {
		words := strings.Fields(lines.Text())
		if len(words) == 0 {
			continue
		}
		change, err := parseMeshChange(words)
		if err == nil {
			runner.Do(func(_ time.Time, n *node.Node) { err = n.ChangeParameters(change) })
		}
		if err != nil {
			log.Error("nothing was changed", zap.Error(err))
		} else {
			log.Info("the master has been asked for the change")
		}
	}
	if err := lines.Err(); err != nil {
		log.Error("no more commands are read", zap.Error(err))
	}
}

func parseMeshChange(words []string) (change rrc.Change, err error) {
	errForm := errors.New("write " + meshChangeForm)
	if len(words) < 3 || len(words)%2 == 0 || words[0] != "change" {
		return change, errForm
	}
	for pair := range slices.Chunk(words[1:], 2) {
		switch name, value := pair[0], pair[1]; name {
		case "frequency":
			megahertz, err := strconv.ParseFloat(value, 64)
			if err != nil {
				return change, fmt.Errorf("the frequency %.20q is not a number of MHz", value)
			}
			units, err := datalink.Frequencies(megahertz)
			if err != nil {
				return change, err
			}
			change.Frequency = rrc.Some(units[0])
		case "bandwidth":
			at := slices.Index(meshBandwidths, value)
			if at < 0 {
				return change, fmt.Errorf("the bandwidth %.20q is not one of %v", value, meshBandwidths)
			}
			change.Bandwidth = rrc.Some(uint8(at))
		case "cell":
			cell, err := strconv.ParseUint(value, 10, 16)
			if err != nil || cell > rrc.MaxCell {
				return change, fmt.Errorf("the cell %.20q is outside 0 to %d", value, rrc.MaxCell)
			}
			change.Cell = rrc.Some(uint16(cell))
		default:
			return change, errForm
		}
	}
	return change, nil
}
