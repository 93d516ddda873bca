package port

import (
	"context"
	"errors"
	"net"
	"testing"
)

func TestAMutedNodeNeitherWritesNorOpens(t *testing.T) {
	device, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer device.Close()
	ctx, stepDown := context.WithCancel(t.Context())
	defer stepDown()
	at, muted := Address{HostPort: device.Addr().String()}, false
	p, err := OpenShared(ctx, at, func() bool { return muted })
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	if _, err := p.Write([]byte("a")); err != nil {
		t.Error(err)
	}
	muted = true
	stepDown()
	if n, err := p.Write([]byte("b")); n != 0 || !errors.Is(err, context.Canceled) {
		t.Errorf("it wrote %d bytes, with %v", n, err)
	}
	ctx, stepDown = context.WithCancel(t.Context())
	if _, err := OpenShared(ctx, at, func() bool { stepDown(); return true }); !errors.Is(err, context.Canceled) || ctx.Err() == nil {
		t.Errorf("opening gave %v", err)
	}
}
