package netwatch

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/crossline-dispatch/crossline/internal/snmp"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

const maxHeaderBytes = 64 << 10

// follow probes an element until the context ends. Each has a goroutine, so none waits for another.
func (w *Watch) follow(ctx context.Context, e *element, probe *pb.Probe) {
	once := func() {
		start := time.Now()
		answer, err := ask(ctx, probe)
		took := time.Since(start)
		w.mu.Lock()
		defer w.mu.Unlock()
		if ctx.Err() == nil {
			e.note(answer, took, err)
		}
	}
	once()
	repeat(ctx, probe.GetInterval().AsDuration(), once)
}

// note takes a probe's result. A new element is up at its first answer.
func (e *element) note(answer string, took time.Duration, err error) {
	verdict := pb.ElementState_ELEMENT_STATE_UP
	if err == nil {
		e.answer, e.took = answer, took
		e.times.add(milliseconds(took))
	} else {
		verdict, e.failure, e.took = pb.ElementState_ELEMENT_STATE_DOWN, fmt.Sprintf("%.200s", err), 0
		e.times.skip()
	}
	if e.dissent++; verdict == e.state {
		e.dissent = 0
	}
	if e.dissent >= e.settings.GetProbe().GetAttempts() || (err == nil && e.state == pb.ElementState_ELEMENT_STATE_UNSPECIFIED) {
		e.state, e.since, e.dissent = verdict, time.Now(), 0
	}
}

func ask(ctx context.Context, probe *pb.Probe) (answer string, err error) {
	ctx, cancel := context.WithTimeout(ctx, probe.GetTimeout().AsDuration())
	defer cancel()
	switch probe.GetKind() {
	case pb.ProbeKind_PROBE_KIND_HTTP:
		answer, err = askHTTP(ctx, probe.GetTarget())
	case pb.ProbeKind_PROBE_KIND_SNMP:
		answer, err = askSNMP(ctx, probe)
	default:
		answer, err = askTCP(ctx, probe.GetTarget())
	}
	if deadline, _ := ctx.Deadline(); err != nil && !time.Now().Before(deadline) {
		err = fmt.Errorf("no answer in %v", probe.GetTimeout().AsDuration())
	}
	return answer, err
}

func askTCP(ctx context.Context, target string) (string, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", target)
	if err != nil {
		return "", err
	}
	conn.Close()
	return "connected", nil
}

// askHTTP makes its own connection, so it reaches only its target: through no proxy, and by no redirect.
func askHTTP(ctx context.Context, target string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target, nil)
	if err != nil {
		return "", err
	}
	dial, port := new(net.Dialer).DialContext, "80"
	if request.URL.Scheme == "https" {
		// Equipment mostly signs its own certificate, and a probe reads only the status.
		dial, port = (&tls.Dialer{Config: &tls.Config{InsecureSkipVerify: true}}).DialContext, "443"
	}
	conn, err := dial(ctx, "tcp", net.JoinHostPort(request.URL.Hostname(), cmp.Or(request.URL.Port(), port)))
	if err != nil {
		return "", err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	request.Close = true
	if err := request.Write(conn); err != nil {
		return "", err
	}
	response, err := http.ReadResponse(bufio.NewReader(io.LimitReader(conn, maxHeaderBytes)), request)
	if err != nil {
		return "", fmt.Errorf("no HTTP answer: %w", err)
	}
	status := fmt.Sprint("HTTP status ", response.StatusCode)
	if response.StatusCode >= http.StatusBadRequest {
		return "", errors.New(status)
	}
	return status, nil
}

func askSNMP(ctx context.Context, probe *pb.Probe) (string, error) {
	addr, err := netip.ParseAddrPort(probe.GetTarget())
	if err != nil {
		return "", err
	}
	session, err := snmp.Peer{
		Address: addr, Community: probe.GetCommunity(), User: probe.GetUser(), AuthPassword: probe.GetAuthPassword(), PrivacyPassword: probe.GetPrivacyPassword(),
	}.Open(ctx, probe.GetTimeout().AsDuration(), snmp.Engine{})
	if err != nil {
		return "", err
	}
	result, err := session.Get([]string{probe.GetOid()})
	switch {
	case err != nil:
		return "", err
	case result.Error != gosnmp.NoError || len(result.Variables) != 1:
		return "", fmt.Errorf("the agent answered %v, with %d values", result.Error, len(result.Variables))
	}
	switch value := result.Variables[0].Value.(type) {
	case nil:
		return "", fmt.Errorf("the agent has no %s", probe.GetOid())
	case []byte:
		return fmt.Sprintf("%.200q", value), nil
	default:
		return fmt.Sprintf("%.200s", fmt.Sprint(value)), nil
	}
}
