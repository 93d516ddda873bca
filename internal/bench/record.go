package bench

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/client"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// MaxRecordedCalls is what the server's RTP ports allow, with some to spare.
const MaxRecordedCalls = 900

const (
	recordSetUpRate = 200
	// The last packets get this long to arrive before the calls end.
	talkTail  = time.Second
	sealLimit = time.Minute
)

// RecordOptions describes the record benchmark.
type RecordOptions struct {
	Calls     int
	Talkers   int           // in each call
	Duration  time.Duration // of the speech
	Crossline string        // the executable
}

func (o RecordOptions) validate() error {
	switch {
	case o.Calls < 1 || o.Calls > MaxRecordedCalls:
		return fmt.Errorf("--calls: %d is outside 1 to %d", o.Calls, MaxRecordedCalls)
	case o.Talkers < 1 || o.Talkers > 2:
		return fmt.Errorf("--talkers: %d is outside 1 to 2", o.Talkers)
	case o.Duration < MinDuration || o.Duration > MaxDuration:
		return fmt.Errorf("--duration: %v is outside %v to %v", o.Duration, MinDuration, MaxDuration)
	case runtime.GOOS != "linux":
		return errNeedsLinux
	}
	return nil
}

// RecordReport is what the record benchmark found.
type RecordReport struct {
	Benchmark string  `json:"benchmark"`
	Machine   Machine `json:"machine"`
	Calls     int     `json:"calls"`
	Talkers   int     `json:"talkers"`
	Seconds   float64 `json:"seconds"`

	Sent     int `json:"sent"`     // packets
	Recorded int `json:"recorded"` // intact and in order
	Wrong    int `json:"wrong"`    // 20 ms of anything else
	Gaps     int `json:"gaps"`     // that the records admit to

	Cores          float64 `json:"cores"` // that the server used
	Late           Millis  `json:"generator_late_ms"`
	BytesPerSecond int64   `json:"bytes_per_second"` // on disk, of one talker
	Met            bool    `json:"met"`
}

func (r *RecordReport) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%d calls recorded at once, each with %d talker(s) for %g s\n%v\n\n", r.Calls, r.Talkers, r.Seconds, r.Machine)
	writeTable(&text, [][]any{
		{"PACKETS", "MISSING", "WRONG", "GAPS", "CORES", "BYTES/S OF SPEECH", "GENERATOR LATE"},
		{r.Sent, r.Sent - r.Recorded, r.Wrong, r.Gaps, fmt.Sprintf("%.2f", r.Cores), r.BytesPerSecond, r.Late},
	})
	fmt.Fprintf(&text, "\nNo peer is measured. The target (no packet missing) is %s.", verdict(r.Met))
	return text.String()
}

// Record makes duplex calls, speaks in them all at once, and reads the recordings back through the API.
func Record(ctx context.Context, o RecordOptions) (*RecordReport, error) {
	if err := o.validate(); err != nil {
		return nil, err
	}
	load, err := openCallLoad()
	if err != nil {
		return nil, err
	}
	defer load.close()
	data, err := os.MkdirTemp("", "crossline-bench-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(data)
	lines := fmt.Sprintf(callsLines, addressOf(load.caller), firstNumber, firstNumber+o.Calls, addressOf(load.callee))
	server, err := newCrossline(o.Crossline, data, rand.Text(), lines)
	if err != nil {
		return nil, err
	}
	r := &RecordReport{Benchmark: "record", Machine: thisMachine(), Calls: o.Calls, Talkers: o.Talkers, Seconds: o.Duration.Seconds()}
	err = server.run(ctx, func(ctx context.Context, pid int) error {
		if err := o.converse(ctx, load, server, pid, r); err != nil {
			return err
		}
		return r.readBack(ctx, server)
	})
	if err != nil {
		return nil, err
	}
	size, err := sizeOfFiles(filepath.Join(data, "recordings"))
	r.BytesPerSecond = size * int64(time.Second/packetTime) / int64(max(r.Recorded, 1))
	r.Met = r.Recorded == r.Sent && r.Wrong == 0 && r.Gaps == 0
	return r, err
}

func (o RecordOptions) converse(ctx context.Context, load *callLoad, server crossline, pid int, r *RecordReport) error {
	setUp := time.Duration(o.Calls)*time.Second/recordSetUpRate + callLimit
	load.limit = setUp + 2*o.Duration + talkTail + callLimit
	load.talk = &talk{server: server.sip.Addr(), joined: make(chan [2]voice, o.Calls), over: make(chan struct{})}
	var calls sync.WaitGroup
	defer calls.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var outcomes []outcome
	calls.Go(func() { outcomes = load.run(ctx, server.sip, recordSetUpRate, o.Calls) })
	voices, err := load.talk.gather(ctx, o.Calls, o.Talkers, setUp)
	if err != nil {
		return err
	}
	packets, began := int(o.Duration/packetTime), time.Now()
	cpu, err := cpuDuring(pid, func() { r.Late = Millis(speak(ctx, load.audio, voices, packets)) })
	r.Sent, r.Cores = packets*len(voices), cpu.Seconds()/time.Since(began).Seconds()
	sleep(ctx, talkTail)
	close(load.talk.over)
	calls.Wait()
	if i := slices.IndexFunc(outcomes, func(o outcome) bool { return o.failure != "" }); i >= 0 {
		return fmt.Errorf("a call failed: %s", outcomes[i].failure)
	}
	return err
}

func (r *RecordReport) readBack(ctx context.Context, server crossline) error {
	api, err := server.login(ctx, accounts.Admin)
	if err != nil {
		return err
	}
	defer api.Close()
	var calls []*pb.Record
	for deadline := time.Now().Add(sealLimit); len(calls) < r.Calls || slices.ContainsFunc(calls, (*pb.Record).GetLive); {
		if !sleep(ctx, probePeriod) || time.Now().After(deadline) {
			return fmt.Errorf("the recordings were not all finished after %v", sealLimit)
		}
		if calls, err = firstRecords(ctx, api, &pb.RecordFilter{Kinds: []string{"call"}}, 2*r.Calls); err != nil {
			return err
		}
	}
	for _, call := range calls {
		sides, err := replay(ctx, api, call.GetId())
		if err != nil {
			return err
		}
		for side, audio := range sides {
			intact, wrong := countPackets(audio, 2*(int(call.GetTo().GetNumber())-firstNumber)+side)
			r.Recorded, r.Wrong = r.Recorded+intact, r.Wrong+wrong
		}
		r.Gaps += len(call.GetGaps())
	}
	return nil
}

// replay returns the A-law of a call's caller and callee.
func replay(ctx context.Context, api *client.Client, id string) (sides [2][]byte, err error) {
	stream, err := api.Replay(ctx, &pb.ReplayRequest{Filter: &pb.RecordFilter{Ids: []string{id}}, Encoding: pb.Encoding_ENCODING_ALAW})
	for err == nil {
		var response *pb.ReplayResponse
		response, err = stream.Recv()
		side := &sides[0]
		if response.GetPiece().GetCallee() {
			side = &sides[1]
		}
		*side = append(*side, response.GetPiece().GetAudio()...)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return sides, err
}

func sizeOfFiles(dir string) (size int64, err error) {
	err = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			size += info.Size()
		}
		return err
	})
	return size, err
}
