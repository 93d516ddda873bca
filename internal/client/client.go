// Package client is a logged-in connection to the API, for ctl, the benchmarks and the tests.
package client

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/resolver"
	"google.golang.org/grpc/status"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

const (
	loginLimit      = 20 * time.Second
	maxResponseSize = 64 << 20
)

// Options say where and as whom to log in.
type Options struct {
	Server string // or a cluster's nodes, with commas between them
	// CA is a PEM file to trust. Without one, loopback is plain and the system's roots serve elsewhere.
	CA             string
	User, Password string
	Code           string // the one-time code of a user who has them
	// Token, if set, takes the place of logging in, and brings its own desk.
	Token   string
	Desk    uint32
	AnyDesk bool // used if Desk is zero
}

// Client has the API's services.
type Client struct {
	pb.AuthServiceClient
	pb.RecordServiceClient
	pb.AlarmServiceClient
	pb.ElementServiceClient
	pb.CallServiceClient
	pb.DirectoryServiceClient
	pb.EventServiceClient
	pb.FieldServiceClient
	pb.BeidouServiceClient
	pb.ClusterServiceClient
	pb.UserServiceClient
	pb.PatchServiceClient
	pb.IncidentServiceClient
	pb.EmergencyServiceClient
	pb.MessageServiceClient
	pb.MonitorServiceClient
	pb.NetworkServiceClient
	pb.RegroupServiceClient

	Desk uint32
	Zone *time.Location
	Conn *grpc.ClientConn
	// Token is the login's. Close ends the login, unless KeepLogin is set.
	Token     string
	KeepLogin bool
}

type bearer struct{ token string }

func (b *bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"authorization": "Bearer " + b.token}, nil
}

func (*bearer) RequireTransportSecurity() bool { return false }

// Dial connects and logs in.
func Dial(ctx context.Context, options Options) (*Client, error) {
	addresses, err := addressesOf(options.Server)
	if err != nil {
		return nil, err
	}
	transport, err := transportFor(options, addresses)
	if err != nil {
		return nil, err
	}
	login := &bearer{options.Token}
	conn, err := connect(addresses,
		grpc.WithTransportCredentials(transport), grpc.WithPerRPCCredentials(login), grpc.WithNoProxy(),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 10 * time.Second, Timeout: 10 * time.Second}),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxResponseSize)))
	if err != nil {
		return nil, err
	}
	c := &Client{
		AuthServiceClient:      pb.NewAuthServiceClient(conn),
		CallServiceClient:      pb.NewCallServiceClient(conn),
		DirectoryServiceClient: pb.NewDirectoryServiceClient(conn),
		EventServiceClient:     pb.NewEventServiceClient(conn),
		MessageServiceClient:   pb.NewMessageServiceClient(conn),
		MonitorServiceClient:   pb.NewMonitorServiceClient(conn),
		NetworkServiceClient:   pb.NewNetworkServiceClient(conn),
		RegroupServiceClient:   pb.NewRegroupServiceClient(conn),
		EmergencyServiceClient: pb.NewEmergencyServiceClient(conn),
		IncidentServiceClient:  pb.NewIncidentServiceClient(conn),
		PatchServiceClient:     pb.NewPatchServiceClient(conn),
		UserServiceClient:      pb.NewUserServiceClient(conn),
		AlarmServiceClient:     pb.NewAlarmServiceClient(conn),
		ElementServiceClient:   pb.NewElementServiceClient(conn),
		RecordServiceClient:    pb.NewRecordServiceClient(conn),
		FieldServiceClient:     pb.NewFieldServiceClient(conn),
		BeidouServiceClient:    pb.NewBeidouServiceClient(conn),
		ClusterServiceClient:   pb.NewClusterServiceClient(conn),
		Conn:                   conn,
	}
	ctx, cancel := context.WithTimeout(ctx, loginLimit)
	defer cancel()
	var seat interface {
		GetDesk() uint32
		GetTimeZone() string
	}
	if c.KeepLogin = options.Token != ""; c.KeepLogin {
		seat, err = c.GetCurrentUser(ctx, &pb.GetCurrentUserRequest{})
	} else {
		var response *pb.LoginResponse
		response, err = c.Login(ctx, options.request())
		seat, login.token = response, response.GetToken()
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	c.Token, c.Desk = login.token, seat.GetDesk()
	if c.Zone, err = time.LoadLocation(seat.GetTimeZone()); err != nil {
		c.Zone = time.UTC
	}
	return c, nil
}

func (o Options) request() *pb.LoginRequest {
	request := &pb.LoginRequest{User: o.User, Password: o.Password, TotpCode: o.Code}
	if o.Desk != 0 {
		request.Seat = &pb.LoginRequest_Desk{Desk: o.Desk}
	} else if o.AnyDesk {
		request.Seat = &pb.LoginRequest_AnyDesk{AnyDesk: true}
	}
	return request
}

// Close logs out and disconnects.
func (c *Client) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	if !c.KeepLogin {
		_, _ = c.Logout(ctx, &pb.LogoutRequest{}) // a login that is left behind expires
	}
	c.Conn.Close()
}

func transportFor(options Options, addresses []resolver.Address) (credentials.TransportCredentials, error) {
	secure := &tls.Config{MinVersion: tls.VersionTLS12}
	if options.CA == "" {
		remote := func(a resolver.Address) bool {
			addr, _ := netip.ParseAddr(a.ServerName)
			return !addr.IsLoopback() && a.ServerName != "localhost"
		}
		if !slices.ContainsFunc(addresses, remote) {
			return insecure.NewCredentials(), nil
		}
		return credentials.NewTLS(secure), nil
	}
	certificates, err := os.ReadFile(options.CA)
	if err != nil {
		return nil, err
	}
	secure.RootCAs = x509.NewCertPool()
	if !secure.RootCAs.AppendCertsFromPEM(certificates) {
		return nil, fmt.Errorf("%s holds no PEM certificate", options.CA)
	}
	return credentials.NewTLS(secure), nil
}

// Reason returns the reason that the server gave for an error, or "".
func Reason(err error) string {
	for _, detail := range status.Convert(err).Details() {
		if info, ok := detail.(*errdetails.ErrorInfo); ok {
			return info.GetReason()
		}
	}
	return ""
}

// Numbers returns a target for each number.
func Numbers(numbers ...uint32) []*pb.Target {
	targets := make([]*pb.Target, len(numbers))
	for i, n := range numbers {
		targets[i] = &pb.Target{Who: &pb.Target_Number{Number: n}}
	}
	return targets
}
