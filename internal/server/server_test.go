package server

import (
	"crypto/tls"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/goleak"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/client"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func emptySite(t *testing.T) config.Site {
	site, free := config.Default(), netip.MustParseAddrPort("127.0.0.1:0")
	site.DataDir = filepath.Join(t.TempDir(), "数据 ?#%")
	site.Listen = config.Listen{LIS: free, GRPC: free, HTTP: free, SIP: free, RTP: config.Ports{Addr: free.Addr()}}
	return site
}

func TestThePasswordIsInventedOnceAndTheDataHasOneOwner(t *testing.T) {
	site := emptySite(t)
	first, err := Start(t.Context(), site, zap.NewNop(), "")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Start(t.Context(), site, zap.NewNop(), ""); err == nil || !strings.Contains(err.Error(), "another Crossline") {
		t.Errorf("a second server on the same data gives %v", err)
	}
	first.Close()

	second, err := Start(t.Context(), site, zap.NewNop(), "ignored")
	if err != nil {
		t.Fatal(err)
	}
	defer second.Close()
	if err := second.Accounts.Authenticate(t.Context(), "admin", first.InventedPassword, "", netip.IPv6Loopback()); err != nil || second.InventedPassword != "" {
		t.Errorf("the first password gives %v, and the second start invented %q", err, second.InventedPassword)
	}
}

func TestOffLoopbackItMakesACertificateThatClientsAccept(t *testing.T) {
	s := &Server{site: config.Site{DataDir: t.TempDir()}, log: zap.NewNop()}
	if plain, _ := s.tlsFor(netip.MustParseAddrPort("127.0.0.1:7401")); plain != nil {
		t.Error("loopback is not plain")
	}
	var secure *tls.Config
	for range 2 { // made, and then read
		var err error
		if secure, err = s.tlsFor(netip.MustParseAddrPort("0.0.0.0:7401")); err != nil {
			t.Fatal(err)
		}
	}
	addr := netip.MustParseAddrPort("127.0.0.1:0")
	listener, err := s.listen("test", &addr)
	if err != nil {
		t.Fatal(err)
	}
	api := grpc.NewServer(grpc.Creds(credentials.NewTLS(secure)))
	pb.RegisterAuthServiceServer(api, pb.UnimplementedAuthServiceServer{})
	go func() { _ = api.Serve(listener) }()
	defer api.Stop()
	_, err = client.Dial(t.Context(), client.Options{Server: addr.String(), CA: filepath.Join(s.site.DataDir, "certificate.pem")})
	if err == nil || !strings.Contains(err.Error(), "Unimplemented") {
		t.Errorf("the call did not get through TLS: %v", err)
	}
}
