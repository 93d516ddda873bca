package server

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/console"
	"github.com/crossline-dispatch/crossline/switching"
)

func (s *Server) serveHTTP(listener net.Listener, secure *tls.Config, api *console.Server) {
	if listener = api.Limit(listener, secure != nil); secure != nil {
		secure.NextProtos = []string{"h2", "http/1.1"}
		listener = tls.NewListener(listener, secure)
	}
	// This listener is the last to start and the first to stop, so a node that answers is switching.
	healthy := http.TimeoutHandler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		s.Core.Snapshot(switching.Topics(0))
		fmt.Fprintln(w, "ok")
	}), 5*time.Second, "the switching core does not answer\n")

	routes := http.NewServeMux()
	routes.Handle("GET /healthz", healthy)
	routes.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		if s.node != nil && (s.standsBy() || s.term.Muted()) {
			http.Error(w, "standby", http.StatusServiceUnavailable)
		} else {
			healthy.ServeHTTP(w, r)
		}
	})
	metrics := prometheus.Gatherers{s.Metrics}
	if s.node != nil {
		metrics = append(metrics, s.node.metrics)
	}
	routes.Handle("GET /metrics", promhttp.HandlerFor(metrics, promhttp.HandlerOpts{MaxRequestsInFlight: 8}))
	routes.Handle("/", api)
	web := &http.Server{
		Handler: routes, ErrorLog: zap.NewStdLog(s.log.Named("http")),
		ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute, MaxHeaderBytes: 32 << 10,
		// As with gRPC, a browser that has gone without closing must soon stop attending its desk.
		HTTP2: &http.HTTP2Config{SendPingTimeout: 5 * time.Second, PingTimeout: 5 * time.Second, WriteByteTimeout: 10 * time.Second, MaxConcurrentStreams: 64},
	}
	s.run("the HTTP server", func(ctx context.Context) error {
		context.AfterFunc(ctx, func() { web.Close() })
		return web.Serve(listener)
	})
}
