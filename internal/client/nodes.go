package client

import (
	"fmt"
	"net"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	_ "google.golang.org/grpc/health" // for the health check below
	"google.golang.org/grpc/resolver"
	"google.golang.org/grpc/resolver/manual"
)

// Only a cluster's active node is healthy, so calls go there, and wait through a takeover.
const toTheActiveNode = `{"loadBalancingConfig": [{"round_robin": {}}], "healthCheckConfig": {"serviceName": ""},
	"methodConfig": [{"name": [{}], "waitForReady": true}]}`

// addressesOf reads one address, or those of a cluster's nodes with commas between them.
func addressesOf(servers string) (addresses []resolver.Address, err error) {
	for server := range strings.SplitSeq(servers, ",") {
		server = strings.TrimSpace(server)
		host, _, err := net.SplitHostPort(server)
		if err != nil {
			return nil, fmt.Errorf("the server %q is not a host and port, such as 127.0.0.1:7401", server)
		}
		addresses = append(addresses, resolver.Address{Addr: server, ServerName: host})
	}
	return addresses, nil
}

func connect(addresses []resolver.Address, options ...grpc.DialOption) (*grpc.ClientConn, error) {
	// gRPC's own pauses grow to two minutes.
	promptly := backoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 1.5, Jitter: 0.2, MaxDelay: time.Second}
	options = append(options, grpc.WithConnectParams(grpc.ConnectParams{Backoff: promptly, MinConnectTimeout: 5 * time.Second}))
	// Fixed windows spare both ends the pings with which gRPC would size them.
	options = append(options, grpc.WithStaticStreamWindowSize(1<<20), grpc.WithStaticConnWindowSize(4<<20))
	if len(addresses) == 1 {
		return grpc.NewClient("passthrough:///"+addresses[0].Addr, options...)
	}
	nodes := manual.NewBuilderWithScheme("nodes")
	nodes.InitialState(resolver.State{Addresses: addresses})
	return grpc.NewClient("nodes:///crossline", append(options, grpc.WithResolvers(nodes), grpc.WithDefaultServiceConfig(toTheActiveNode))...)
}
