package bench

import (
	"context"
	"fmt"
	"net/http"
	"net/netip"
	"strings"

	"github.com/crossline-dispatch/crossline/internal/client"
)

const siteHead = `data_dir: %q
recording: {all_calls: true}
listen:
  sip: %v
  http: %v
  lis: %v
  grpc: %v
  rtp: %v:20000-31999
`

// A crossline is `crossline serve`, which records every call.
type crossline struct {
	program
	sip, api, web, lis netip.AddrPort
	password           string // of every user
}

// newCrossline takes the lines of a site file.
func newCrossline(executable, dataDir, password, lines string) (crossline, error) {
	ports, err := freePorts(4)
	if err != nil {
		return crossline{}, err
	}
	sip, web, api := ports[0], ports[1], ports[3]
	return crossline{program{
		name: "crossline serve", path: executable, args: []string{"serve", "--config", "site.yaml"},
		env:   []string{"CROSSLINE_ADMIN_PASSWORD=" + password},
		files: map[string]string{"site.yaml": fmt.Sprintf(siteHead, dataDir, sip, web, ports[2], api, sip.Addr()) + lines},
		ready: func(ctx context.Context) bool { return isReady(ctx, web) },
	}, sip, api, web, ports[2], password}, nil
}

func (c crossline) recordNothing() {
	c.files["site.yaml"] = strings.Replace(c.files["site.yaml"], "all_calls: true", "all_calls: false", 1)
}

func (c crossline) login(ctx context.Context, user string) (*client.Client, error) {
	return client.Dial(ctx, client.Options{Server: c.api.String(), User: user, Password: c.password})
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
