package bench

import (
	"bytes"
	"context"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"

	"google.golang.org/protobuf/proto"

	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/client"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// A text holds this, and then its place among the texts.
const (
	textMark   = "Check the pumps, ref. "
	textDigits = 7
)

// desks are consoles that each follow the whole network on a connection of their own, as the page does.
type desks struct {
	server  crossline
	tokens  []string
	leave   []func()
	running sync.WaitGroup

	sentAt []atomic.Int64 // of each text, in Unix nanoseconds
	delays *histogram
}

func logInDesks(ctx context.Context, server crossline, count int) (*desks, error) {
	d := &desks{server: server, leave: make([]func(), count)}
	for i := range count {
		api, err := client.Dial(ctx, client.Options{Server: server.api.String(), User: accounts.Admin, Password: server.password, Desk: uint32(firstDesk + i)})
		if err != nil {
			return nil, err
		}
		d.tokens = append(d.tokens, api.Token)
		api.Conn.Close()
	}
	return d, nil
}

// undecoded spares the generator the decoding of every event for every console.
type undecoded struct{}

func (undecoded) Name() string                  { return "proto" }
func (undecoded) Marshal(v any) ([]byte, error) { return proto.Marshal(v.(proto.Message)) }

func (undecoded) Unmarshal(data []byte, v any) error {
	v.(func([]byte))(data)
	return nil
}

// sit returns once the desk has begun to get its snapshot. It times the first event about each text that is sent later.
func (d *desks) sit(ctx context.Context, desk int) error {
	api, err := client.Dial(ctx, client.Options{Server: d.server.api.String(), Token: d.tokens[desk]})
	if err != nil {
		return err
	}
	d.leave[desk] = func() { api.Conn.Close() }
	seen, since := make([]bool, len(d.sentAt)), int64(1<<63-1)
	scan := func(response []byte) {
		for now := time.Now().UnixNano(); ; {
			var found bool
			if _, response, found = bytes.Cut(response, []byte(textMark)); !found {
				return
			}
			if i, _ := strconv.Atoi(string(response[:textDigits])); i < len(seen) && !seen[i] && d.sentAt[i].Load() > since {
				seen[i] = true
				d.delays.add(time.Duration(now - d.sentAt[i].Load()))
			}
		}
	}
	events, err := api.Watch(ctx, &pb.WatchRequest{OmitRadios: true}, grpc.ForceCodec(undecoded{}))
	if err == nil {
		err = events.RecvMsg(scan)
	}
	if err != nil {
		return fmt.Errorf("desk %d: %w", firstDesk+desk, err)
	}
	since = time.Now().UnixNano()
	d.running.Go(func() {
		for lost := error(nil); lost == nil; {
			lost = events.RecvMsg(scan)
		}
	})
	return nil
}

func (d *desks) leaveAll() {
	for _, leave := range d.leave {
		if leave != nil {
			leave()
		}
	}
	d.running.Wait()
}
