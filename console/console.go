// Package console serves the gRPC API, crossline.v1, to dispatch consoles, and the console page to browsers.
package console

import (
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/console/internal/rtc"
	"github.com/crossline-dispatch/crossline/gateway/beidou"
	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/journal"
	"github.com/crossline-dispatch/crossline/internal/netwatch"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/recorder"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

const (
	maxStreamsOnConnection = 64
	// A console that has gone without closing must soon stop counting as attending its desk.
	pingAfter = 5 * time.Second
)

// Options are the parts of the server that the API works on.
type Options struct {
	Core      *switching.Switch
	Relay     *media.Relay
	Accounts  *accounts.Store
	Directory *directory.Store
	Recorder  *recorder.Recorder
	Journal   *journal.Journal
	Network   *netwatch.Watch
	BeiDou    *beidou.Gateway

	// Cluster is nil on a single machine. A Standby needs only it, Core, Accounts, Directory and Recorder.
	Cluster Cluster
	Standby bool

	// Reload applies the site file again.
	Reload func() (config.Change, error)

	// WebRTC is the UDP address for browsers' audio.
	WebRTC netip.AddrPort

	TLS     *tls.Config // nil for plain connections
	Log     *zap.Logger
	Metrics prometheus.Registerer
}

// Server is the API.
type Server struct {
	grpc *grpc.Server
	api  *api
	web  http.Handler
}

// api is what the services share.
type api struct {
	Options
	faults *faults.Reporter
	audio  *deskAudio
	limits limits
	// rights is held from reading a user's rights until the core has them, so that it never gets older ones last.
	rights   sync.Mutex
	exports  chan struct{} // holds a token for each that is running
	browsers *rtc.Port
	radios   radioList
	events   eventCache
}

// New attaches the desks to the core and returns their API. Follow it with [Server.Close].
func New(options Options) (*Server, error) {
	a := &api{Options: options, faults: faults.New("console", options.Log, options.Metrics), audio: newDeskAudio(options.Relay)}
	a.exports, a.limits = make(chan struct{}, maxExports), newLimits(a.faults)
	var err error
	if a.browsers, err = rtc.Listen(options.WebRTC); err != nil {
		return nil, fmt.Errorf("listen.webrtc: %w", err)
	}
	a.Core.AttachConsoles(a.audio)

	settings := []grpc.ServerOption{
		grpc.UnaryInterceptor(a.guardCall),
		grpc.StreamInterceptor(a.guardStream),
		grpc.InTapHandle(a.admitGRPC),
		grpc.MaxRecvMsgSize(directory.MaxFileSize + 1<<10),
		grpc.MaxConcurrentStreams(maxStreamsOnConnection),
		grpc.ConnectionTimeout(10 * time.Second),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: pingAfter, Timeout: pingAfter}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: time.Second, PermitWithoutStream: true}),
		grpc.WaitForHandlers(true),
	}
	if options.TLS != nil {
		settings = append(settings, grpc.Creds(credentials.NewTLS(options.TLS)))
	}
	server := grpc.NewServer(settings...)
	pb.RegisterAlarmServiceServer(server, alarmService{api: a})
	pb.RegisterElementServiceServer(server, elementService{api: a})
	pb.RegisterRecordServiceServer(server, recordService{api: a})
	pb.RegisterAuthServiceServer(server, authService{api: a})
	pb.RegisterBeidouServiceServer(server, beidouService{api: a})
	pb.RegisterCallServiceServer(server, callService{api: a})
	pb.RegisterClusterServiceServer(server, clusterService{api: a})
	pb.RegisterDirectoryServiceServer(server, directoryService{api: a})
	pb.RegisterEmergencyServiceServer(server, emergencyService{api: a})
	pb.RegisterFieldServiceServer(server, fieldService{api: a})
	pb.RegisterIncidentServiceServer(server, incidentService{api: a})
	pb.RegisterPatchServiceServer(server, patchService{api: a})
	pb.RegisterSiteServiceServer(server, siteService{api: a})
	pb.RegisterUserServiceServer(server, userService{api: a})
	pb.RegisterEventServiceServer(server, eventService{api: a})
	pb.RegisterMessageServiceServer(server, messageService{api: a})
	pb.RegisterMonitorServiceServer(server, monitorService{api: a})
	pb.RegisterNetworkServiceServer(server, networkService{api: a})
	pb.RegisterRegroupServiceServer(server, regroupService{api: a})
	serving := health.NewServer()
	if options.Standby {
		serving.Shutdown()
	}
	grpc_health_v1.RegisterHealthServer(server, serving)
	reflection.Register(server)
	s := &Server{grpc: server, api: a}
	if s.web, err = a.routes(server); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Serve answers on a listener until [Server.Close].
func (s *Server) Serve(listener net.Listener) error {
	return s.grpc.Serve(meteredListener{s.api.limits.connections(listener, farewell(grpcFarewell, s.api.TLS != nil)), s.api.faults})
}

// Limit bounds the connections that a listener accepts. It is for the one that leads to [Server.ServeHTTP].
func (s *Server) Limit(listener net.Listener, secure bool) net.Listener {
	return s.api.limits.connections(listener, farewell(httpFarewell, secure))
}

// ServeHTTP serves the page, and the same API as gRPC-Web or Connect.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.web.ServeHTTP(w, r) }

// Close ends every stream at once; consoles reconnect and resume.
func (s *Server) Close() {
	s.grpc.Stop()
	s.api.browsers.Close()
}
