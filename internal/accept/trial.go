package accept

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/status"

	"github.com/crossline-dispatch/crossline/internal/client"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

const (
	pollInterval = 20 * time.Millisecond
	requestLimit = 30 * time.Second
)

// trial is one run of a test. A step that fails ends it, as Fatal ends a Go test.
type trial struct {
	*session
	ctx  context.Context
	seat *client.Seat // the session's, unless the test has moved to another

	seen     []string
	times    []Time
	cleanUps []cleanUp
	selected map[uint32]uint32 // each radio's group
	talking  []uint32
}

type cleanUp struct {
	what string
	run  func()
}

func (s *session) newTrial(ctx context.Context) *trial {
	return &trial{session: s, ctx: ctx, seat: s.seat, selected: map[uint32]uint32{}}
}

// failure is what check panics with, and the only thing that attempt recovers.
type failure struct{ error }

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func must[V any](value V, err error) V {
	check(err)
	return value
}

func require(holds bool, format string, args ...any) {
	if !holds {
		check(fmt.Errorf(format, args...))
	}
}

func attempt(steps func()) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case failure:
			err = cause.error
		default:
			panic(cause)
		}
	}()
	steps()
	return nil
}

// request calls the API. Ctrl-C does not cut it short, or something might be set up and not known of.
func request[Q, A any](t *trial, method func(context.Context, Q, ...grpc.CallOption) (A, error), question Q) A {
	check(t.ctx.Err())
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.ctx), requestLimit)
	defer cancel()
	return must(method(ctx, question))
}

func (t *trial) saw(format string, args ...any) {
	t.seen = append(t.seen, fmt.Sprintf(format, args...))
}

// undo registers a step for the end of the test, however that comes. It returns a function that
// takes the step sooner, as part of the test.
func (t *trial) undo(what string, step func()) (now func()) {
	done := false
	now = func() {
		if !done {
			step()
			done = true
		}
	}
	t.cleanUps = append(t.cleanUps, cleanUp{what, now})
	return now
}

func (t *trial) cleanUp() {
	t.ctx = context.WithoutCancel(t.ctx)
	for _, step := range slices.Backward(t.cleanUps) {
		if err := attempt(step.run); err != nil {
			t.leftovers = append(t.leftovers, step.what+": "+explain(err))
		}
	}
}

func (t *trial) await(what string, holds func() bool) { check(await(t.ctx, t.patience, what, holds)) }

func await(ctx context.Context, patience time.Duration, what string, holds func() bool) error {
	for deadline := time.Now().Add(patience); !holds(); {
		if time.Now().After(deadline) {
			return fmt.Errorf("waited %v in vain until %s", patience, what)
		}
		if err := pause(ctx, pollInterval); err != nil {
			return err
		}
	}
	return nil
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// mark returns the present place in the desk's events.
func (t *trial) mark() uint64 {
	return t.seat.Latest(func(*pb.Event) bool { return true }).GetSequence()
}

// eventSince returns the newest event after a mark that matches, or nil.
func (t *trial) eventSince(mark uint64, matches func(*pb.Event) bool) *pb.Event {
	return t.seat.Latest(func(e *pb.Event) bool { return e.GetSequence() > mark && matches(e) })
}

func (t *trial) awaitEvent(what string, mark uint64, matches func(*pb.Event) bool) (event *pb.Event) {
	t.await(what, func() bool {
		event = t.eventSince(mark, matches)
		return event != nil
	})
	return event
}

// explain strips gRPC's wrapping from an error.
func explain(err error) string {
	if reason := client.Reason(err); reason != "" {
		return fmt.Sprintf("the server refused: %s (%s)", status.Convert(err).Message(), reason)
	}
	if errors.Is(err, context.Canceled) {
		return "interrupted"
	}
	return status.Convert(err).Message()
}

// list names some numbers: "no radio", "radio 1", "radios 1, 2 and 3".
func list(noun string, numbers []uint32) string {
	words := strings.Fields(strings.Trim(fmt.Sprint(numbers), "[]"))
	last := len(words) - 1
	switch last {
	case -1:
		return "no " + noun
	case 0:
		return noun + " " + words[0]
	}
	return noun + "s " + strings.Join(words[:last], ", ") + " and " + words[last]
}

// word turns the name of one of the API's values into plain words.
func word(value fmt.Stringer, prefix string) string {
	return strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(value.String(), prefix), "_", " "))
}
