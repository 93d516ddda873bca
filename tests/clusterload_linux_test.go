package tests

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/lis/wire"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// clusterLoad is what must come through every failure: a duplex call, a patch that a desk monitors, a
// stream of texts, and the records of short calls.
type clusterLoad struct {
	*clusterRig
	desk               *client.Seat
	caller, callee     *simline.Call
	shortCalls, checks int
	stopTexts          func()
	accepted           []string // texts whose senders were told so; guarded by mu
}

func (c *clusterRig) startLoad() *clusterLoad {
	t := c.t
	l := &clusterLoad{clusterRig: c, desk: must(c.login(c.addresses(), 9000001).Sit(t.Context()))(t)}
	l.ctl("groups", "import", writeFile(t, t.TempDir(), "groups.csv", "number,name,lines\n1800001,行调,1\n3800001,,3\n"))
	l.ctl("incidents", "open", "区间积水", "1,2,3")
	l.ctl("patches", "create", "1800001", "3800001")
	l.ctl("monitor", "add", "1800001")
	l.caller = must(c.lines[1].Dial(t.Context(), simline.Setup{From: 1000002, To: 2000002}))(t)
	testenv.Eventually(t, "the call and the patch are up", func() bool {
		l.callee = c.lines[2].CallOf(2000002)
		return l.callee != nil && c.lines[1].CallOf(1800001) != nil && c.lines[3].CallOf(3800001) != nil
	})
	ctx, cancel := context.WithCancel(t.Context())
	var texting sync.WaitGroup
	texting.Go(func() { l.sendTexts(ctx) })
	l.stopTexts = func() { cancel(); texting.Wait() }
	t.Cleanup(l.stopTexts)
	return l
}

// ctl uses the login that was made before any failure.
func (l *clusterLoad) ctl(args ...string) string {
	l.t.Helper()
	return l.clusterRig.ctl(l.desk.Token, args...).succeeds()
}

func (l *clusterLoad) sendTexts(ctx context.Context) {
	for n := 0; ctx.Err() == nil; n++ {
		_ = l.lines[1].Send(simline.Text{From: 1000004, To: 2000004, Body: fmt.Sprint("radio ", n)}) // its receipt says whether it was taken
		limited, cancel := context.WithTimeout(ctx, time.Second)
		body := fmt.Sprint("desk ", n)
		sent, _ := l.desk.SendMessage(limited, &pb.SendMessageRequest{Targets: client.Numbers(2000004), Content: &pb.SendMessageRequest_Text{Text: body}})
		cancel()
		l.mu.Lock()
		if len(sent.GetMessages()) == 1 && sent.GetMessages()[0].GetState() != pb.DeliveryState_DELIVERY_STATE_FAILED {
			l.accepted = append(l.accepted, body)
		}
		for _, receipt := range l.lines[1].Receipts(1000004) {
			if receipt.Result == wire.ReceiptReceived && !slices.Contains(l.accepted, receipt.Body) {
				l.accepted = append(l.accepted, receipt.Body)
			}
		}
		l.mu.Unlock()
		time.Sleep(50 * time.Millisecond)
	}
}

// finishCall makes a call and hangs up, so that its record is as fresh as can be.
func (l *clusterLoad) finishCall() {
	l.t.Helper()
	testenv.Eventually(l.t, "the last short call is over", func() bool { return l.lines[2].CallOf(2000003) == nil })
	call := must(l.lines[1].Dial(l.t.Context(), simline.Setup{From: 1000003, To: 2000003}))(l.t)
	check(l.t, call.Talk(l.t.Context(), tones(1600)))
	l.shortCalls++
	call.Hangup()
	testenv.Eventually(l.t, "the short call is over", func() bool { return l.lines[2].CallOf(2000003) == nil })
}

// hearsAgain speaks until a tone comes through whole, which it may not while a takeover is going on.
func hearsAgain(t *testing.T, who string, hz float64, speak func([]int16) error, heard ...func() []int16) {
	t.Helper()
	before := make([]time.Duration, len(heard))
	for i := range heard {
		before[i] = sound.ToneTime(heard[i](), hz)
	}
	testenv.Eventually(t, fmt.Sprintf("%s hears %v Hz", who, hz), func() bool {
		if err := speak(sound.Tone(hz, -12, toneTime)); err != nil {
			t.Logf("speaking to %s: %v", who, err)
			time.Sleep(toneTime)
		}
		for i := range heard {
			if sound.ToneTime(heard[i](), hz) < before[i]+toneTime/2 {
				return false
			}
		}
		return true
	})
}

// stillWorks checks the calls that were set up at the start, and that no accepted text is lost.
func (l *clusterLoad) stillWorks() {
	t := l.t
	t.Helper()
	heard := func(line int, number uint32) func() []int16 {
		l.lines[line].Forget()
		return func() []int16 { return l.lines[line].Heard(number) }
	}
	in := func(call *simline.Call) func([]int16) error {
		return func(pcm []int16) error { return call.Talk(t.Context(), pcm) }
	}
	l.checks++
	hearsAgain(t, "the callee", 700, in(l.caller), heard(2, 2000002))
	hearsAgain(t, "the caller", 1000, in(l.callee), heard(1, 1000002))
	hearsAgain(t, "the patch and its monitor", 1300, func(pcm []int16) error {
		return l.lines[1].Talk(t.Context(), simline.Burst{Radio: 1000001, Group: 1800001, PCM: pcm})
	}, heard(3, 3800001), func() []int16 { return l.desk.Heard(everything) })

	l.mu.Lock()
	seen := len(l.accepted)
	l.mu.Unlock()
	var missing []string
	defer func() {
		if len(missing) > 0 {
			t.Errorf("accepted and not delivered: %q", missing)
		}
	}()
	testenv.Eventually(t, "more texts are accepted, and all are delivered", func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		missing = slices.DeleteFunc(slices.Clone(l.accepted[:seen]), func(body string) bool { return l.texts[body] > 0 })
		return len(l.accepted) > seen && len(missing) == 0
	})
}

func (l *clusterLoad) awaitAlarm(condition string, cleared bool) {
	l.t.Helper()
	until(l.t, l.desk, fmt.Sprintf("the alarm %s is cleared: %v", condition, cleared), func() bool {
		alarm := l.desk.Latest(func(e *pb.Event) bool { return e.GetAlarm().GetCondition() == condition }).GetAlarm()
		return alarm != nil && (alarm.GetClearTime() != nil) == cleared
	})
}

// awaitStandby waits until the standby could take over, and returns the epoch.
func (l *clusterLoad) awaitStandby() (epoch uint64) {
	l.t.Helper()
	testenv.Eventually(l.t, "the standby reaches Redis and PostgreSQL", func() bool {
		list, _ := l.desk.ListNodes(l.t.Context(), &pb.ListNodesRequest{})
		nodes := list.GetNodes()
		if len(nodes) != 2 {
			return false
		}
		epoch = nodes[0].GetEpoch()
		return nodes[0].GetReachesRedis() && nodes[0].GetReachesDatabase() && nodes[1].GetRole() == "standby" && nodes[1].GetReachesRedis() && nodes[1].GetReachesDatabase()
	})
	return epoch
}

// checkRecords ends the load, and reads its records at the standby.
func (l *clusterLoad) checkRecords(takeovers int) {
	t := l.t
	t.Helper()
	l.stopTexts()
	l.caller.Hangup()
	<-l.callee.Done()
	_, standby := l.settle()
	api := l.login(standby.host.String()+":7401", 0)
	_, err := api.ListCalls(t.Context(), &pb.ListCallsRequest{})
	refused(t, err, "standby")

	var short []*pb.Record
	testenv.Eventually(t, fmt.Sprintf("%d short calls are recorded", l.shortCalls), func() bool {
		short = search(t, api, &pb.RecordFilter{Kinds: []string{"call"}, Radios: []uint32{2000003}})
		return len(short) == l.shortCalls && !slices.ContainsFunc(short, (*pb.Record).GetLive)
	})
	awaitTones := func(id string, want ...float64) {
		var pcm []int16
		defer func() { t.Logf("%s holds %v (%v)", id, sound.Tones(pcm, allTones...), err) }()
		testenv.Eventually(t, fmt.Sprintf("%s is archived with the tones %v", id, want), func() bool {
			pcm, err = replay(t, api, &pb.ReplayRequest{Filter: byID(id)})
			return err == nil && slices.Equal(sound.Tones(pcm, allTones...), want)
		})
	}
	for _, call := range short {
		awaitTones(call.GetId(), 1600)
	}
	long := &pb.RecordFilter{Kinds: []string{"call"}, Radios: []uint32{2000002}}
	record := awaitRecord(t, api, long, func(r *pb.Record) bool { return sealed(r) && len(r.GetGaps()) >= takeovers })
	if found := search(t, api, long); len(found) != 1 || record.GetInterrupted() {
		t.Errorf("the call that lasted throughout is recorded as %v", found)
	}
	awaitTones(record.GetId(), slices.Repeat([]float64{700, 1000}, l.checks)...)
	contains(t, run(t, binary(t), "verify", "--config", filepath.Join(standby.dir, "site.yaml")), "ok")

	l.mu.Lock()
	defer l.mu.Unlock()
	twice := 0
	for _, count := range l.texts {
		twice += count - 1
	}
	t.Logf("%d texts were accepted, and %d arrived twice", len(l.accepted), twice)
}
