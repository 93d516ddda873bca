package bench

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"net/netip"
)

const siteHead = `data_dir: data
listen:
  sip: %v
  http: %v
  lis: %v
  grpc: %v
  rtp: %v:20000-23999
`

// crosslineServer returns `crossline serve` for the given lines of a site file, and its SIP address.
func crosslineServer(executable, lines string) (program, netip.AddrPort, error) {
	ports, err := freePorts(4)
	if err != nil {
		return program{}, netip.AddrPort{}, err
	}
	sip, web := ports[0], ports[1]
	return program{
		name: "crossline serve", path: executable, args: []string{"serve", "--config", "site.yaml"},
		env:   []string{"CROSSLINE_ADMIN_PASSWORD=" + rand.Text()},
		files: map[string]string{"site.yaml": fmt.Sprintf(siteHead, sip, web, ports[2], ports[3], sip.Addr()) + lines},
		ready: func(ctx context.Context) bool { return isReady(ctx, web) },
	}, sip, nil
}

func isReady(ctx context.Context, web netip.AddrPort) bool {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, fmt.Sprintf("http://%v/readyz", web), nil)
	if err != nil {
		return false
	}
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return false
	}
	defer response.Body.Close()
	return response.StatusCode == http.StatusOK
}
