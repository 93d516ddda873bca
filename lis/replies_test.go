package lis

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestRepliesToIdenticalMessages(t *testing.T) {
	type step struct {
		result wire.SDSResult
		id     switching.ID
		state  switching.DeliveryState
	}
	const accepted, delivered, read, failed = switching.Accepted, switching.Delivered, switching.Read, switching.Failed
	for name, c := range map[string]struct {
		parts int
		steps []step
	}{
		"one after the other":      {1, []step{{33, 1, accepted}, {0, 1, delivered}, {2, 1, read}, {33, 2, accepted}, {0, 2, delivered}, {2, 2, read}, {3, 0, 0}}},
		"side by side":             {1, []step{{33, 1, accepted}, {33, 2, accepted}, {0, 1, delivered}, {0, 2, delivered}, {2, 1, read}, {2, 2, read}}},
		"the delivered can't fail": {1, []step{{0, 1, delivered}, {74, 2, failed}, {74, 0, 0}}},
		"the failed hears no more": {1, []step{{74, 1, failed}, {0, 2, delivered}}},
		"expired unread":           {1, []step{{0, 1, delivered}, {73, 0, 0}, {2, 2, read}}},
		"receipts suppressed":      {1, []step{{5, 1, accepted}, {74, 2, failed}}},
		"identical parts":          {2, []step{{0, 0, 0}, {0, 1, delivered}, {0, 0, 0}, {0, 2, delivered}}},
		"the rest of a failed one": {2, []step{{74, 1, failed}, {0, 0, 0}, {0, 0, 0}, {0, 2, delivered}}},
	} {
		t.Run(name, func(t *testing.T) {
			table := newReplyTable(10, new(atomic.Int64))
			for id := range switching.ID(2) {
				table.add(id+1, make([]wire.SDS, c.parts), time.Now().Add(never))
			}
			for _, want := range c.steps {
				news, known := table.match(wire.SDSReply{Result: want.result})
				equal(t, step{want.result, news.id, news.state}, want)
				equal(t, known, true)
			}
		})
	}
}

func TestReplyTableIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		table := newReplyTable(2, new(atomic.Int64))
		add := func(id switching.ID, to uint32) {
			equal(t, table.makeRoom(1), true)
			table.add(id, []wire.SDS{{Destination: to}}, time.Now().Add(time.Minute))
		}
		reply := func(to uint32, result wire.SDSResult) switching.ID {
			news, _ := table.match(wire.SDSReply{SDS: wire.SDS{Destination: to}, Result: result})
			return news.id
		}
		add(1, 1)
		add(2, 2)
		equal(t, table.makeRoom(1), false)

		equal(t, reply(2, wire.SDSStored), 2)
		add(3, 3) // in place of the answered one, not the oldest
		equal(t, reply(2, wire.SDSReceived), 0)

		time.Sleep(2 * time.Minute)
		add(4, 1) // the expired message must not take its reply
		equal(t, reply(1, wire.SDSStored), 4)

		time.Sleep(replyMemory - time.Second)
		equal(t, reply(1, wire.SDSReceived), 4)
		time.Sleep(2 * time.Second)
		equal(t, table.makeRoom(0), true)
		equal(t, [2]int{table.size, len(table.parts)}, [2]int{})
	})
}

func TestAnAnsweredMessageIsForgottenAfterManyOnOtherLines(t *testing.T) {
	var added atomic.Int64
	table := newReplyTable(10, &added)
	table.addAccepted(1, []wire.SDS{{Destination: 1}}, time.Now())
	table.add(2, []wire.SDS{{Destination: 2}}, time.Now().Add(time.Hour))
	added.Add(rememberedMessages - 2)
	table.makeRoom(1)
	equal(t, table.size, 2)
	added.Add(2)
	table.makeRoom(1)
	equal(t, table.size, 1)
}
