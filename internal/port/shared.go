package port

import (
	"context"

	"github.com/crossline-dispatch/crossline/internal/mute"
)

// OpenShared opens a device that another node of a cluster may take over. While muted reports true, opening
// and writing wait, until the context ends. The function may be nil.
func OpenShared(ctx context.Context, at Address, muted func() bool) (Port, error) {
	wait := func() error { return mute.Wait(ctx, muted) }
	if err := wait(); err != nil {
		return nil, err
	}
	p, err := Open(ctx, at)
	if err != nil {
		return nil, err
	}
	return shared{p, wait}, nil
}

type shared struct {
	Port
	wait func() error
}

func (s shared) Write(data []byte) (int, error) {
	if err := s.wait(); err != nil {
		return 0, err
	}
	return s.Port.Write(data)
}
