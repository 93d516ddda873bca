package console

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"connectrpc.com/connect"
	"connectrpc.com/vanguard"
	"connectrpc.com/vanguard/vanguardgrpc"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/crossline-dispatch/crossline/console/internal/web"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/quota"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

const (
	maxLoginBytes   = 8 << 10
	maxRequestBytes = 1 << 20
	maxImportBytes  = directory.MaxFileSize/3*4 + 1<<10 // JSON carries the file as base64
	// For a request to arrive: this long, and a second more for each MiB that it may have.
	receiveLimit = 10 * time.Second
)

var errCrossSite = refusal(codes.PermissionDenied, "cross_site", "the request comes from another site's page")

// routes serves the page, and hands a browser's calls to the gRPC server.
func (a *api) routes(server *grpc.Server) (http.Handler, error) {
	// A message's prefix can claim any size, so a stranger's gets a transcoder that believes little.
	forStrangers, strangersErr := transcoder(server, maxLoginBytes)
	forUsers, usersErr := transcoder(server, maxImportBytes)
	routes := http.NewServeMux()
	routes.Handle("GET /", web.Handler(a.site().ConsoleOrigins()))
	routes.Handle("POST "+pb.AuthService_Login_FullMethodName, a.guardHTTP(forStrangers, maxLoginBytes))
	routes.Handle("POST "+pb.DirectoryService_ImportDirectory_FullMethodName, a.guardHTTP(forUsers, maxImportBytes))
	for service := range server.GetServiceInfo() {
		if strings.HasPrefix(service, "crossline.") {
			routes.Handle("POST /"+service+"/{method}", a.guardHTTP(forUsers, maxRequestBytes))
		}
	}
	return acrossNodes(a.site().ConsoleOrigins(), routes), cmp.Or(strangersErr, usersErr)
}

func transcoder(server *grpc.Server, maxMessageBytes uint32) (http.Handler, error) {
	return vanguardgrpc.NewTranscoder(server, vanguard.WithDefaultServiceOptions(vanguard.WithMaxMessageBufferBytes(maxMessageBytes)))
}

func (a *api) guardHTTP(next http.Handler, maxBytes int64) http.Handler {
	origins := http.NewCrossOriginProtection()
	for _, origin := range a.site().ConsoleOrigins() {
		_ = origins.AddTrustedOrigin(origin) // the site file has been checked
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		// This and the other deadlines fail only on a connection that has closed.
		control := http.NewResponseController(w)
		_ = control.SetReadDeadline(time.Now().Add(receiveLimit + time.Duration(maxBytes>>20)*time.Second))
		if origins.Check(r) != nil {
			a.faults.Report(0, "cross_site", zap.String("origin", shorten(r.Header.Get("Origin"))))
			writeRefusal(w, r, errCrossSite)
			return
		}
		if a.Standby { // the page moves on to the active node
			writeRefusal(w, r, errStandby)
			return
		}
		ctx, err := a.admit(r.Context(), r.URL.Path, r.Header.Values("Authorization"), quota.Source(r.RemoteAddr))
		if err == nil {
			err = a.report(r.URL.Path, receive(w, r, maxBytes))
		}
		if err != nil {
			writeRefusal(w, r, err)
			return
		}
		if strings.HasPrefix(r.Header.Get("Content-Type"), "application/json") { // so that plain curl will do
			r.Header.Set("Connect-Protocol-Version", "1")
		}
		_ = control.SetReadDeadline(time.Time{})
		next.ServeHTTP(impatientWriter{w, control}, r.WithContext(ctx))
	})
}

// receive reads a request's whole body, so that its size and time are bounded before anything parses it.
func receive(w http.ResponseWriter, r *http.Request, maxBytes int64) error {
	compressed := func(header string) bool { return cmp.Or(r.Header.Get(header), "identity") != "identity" }
	if slices.ContainsFunc([]string{"Content-Encoding", "Connect-Content-Encoding", "Grpc-Encoding"}, compressed) {
		return invalid("a request over HTTP cannot be compressed")
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBytes))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return refusal(codes.ResourceExhausted, "too_large", fmt.Sprintf("the request is larger than %d bytes", maxBytes))
	} else if err != nil {
		return invalid("the request did not arrive whole: %v", err)
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	return nil
}

// writeRefusal answers in the protocol of the request.
func writeRefusal(w http.ResponseWriter, r *http.Request, err error) {
	refused := toStatus(err)
	converted := connect.NewError(connect.Code(refused.Code()), errors.New(refused.Message()))
	for _, detail := range refused.Details() {
		if message, ok := detail.(proto.Message); ok {
			if packed, err := connect.NewErrorDetail(message); err == nil {
				converted.AddDetail(packed)
			}
		}
	}
	_ = connect.NewErrorWriter().Write(w, r, converted) // the caller has gone
}

// impatientWriter gives up on a browser that has stopped reading.
type impatientWriter struct {
	http.ResponseWriter
	control *http.ResponseController
}

func (w impatientWriter) Write(data []byte) (int, error) {
	defer w.limit()()
	return w.ResponseWriter.Write(data)
}

func (w impatientWriter) Flush() {
	defer w.limit()()
	_ = w.control.Flush() // a failure cancels the request
}

func (w impatientWriter) limit() (lift func()) {
	_ = w.control.SetWriteDeadline(time.Now().Add(sendLimit))
	return func() { _ = w.control.SetWriteDeadline(time.Time{}) }
}
