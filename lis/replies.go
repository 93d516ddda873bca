package lis

import (
	"container/list"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	maxAwaitedParts = 20_000
	// How long after its first answer a message can still draw replies. The core forgets it as soon.
	replyMemory = time.Hour
	// It also forgets one after this many more, on whatever lines.
	rememberedMessages = 20_000
)

// replyTable finds the message that a reply is for. Table D.12 has no id, so the reply's numbers
// and text are the key. The line's one session guards it with its lock.
type replyTable struct {
	limit int
	size  int                  // parts
	added *atomic.Int64        // messages, to the tables of all lines
	parts map[wire.SDS][]*part // oldest first
	// The core still waits for the unanswered messages, so only the answered make way for new ones.
	unanswered, answered list.List
}

type sentMessage struct {
	id       switching.ID
	serial   int64
	parts    []part
	state    switching.DeliveryState
	forgetAt time.Time
	place    *list.Element
}

type part struct {
	key     wire.SDS
	message *sentMessage
	state   switching.DeliveryState
	result  wire.SDSResult
	closed  bool // it can draw no more news
}

// progress is a message's new state, or the zero value if a reply changed none.
type progress struct {
	id     switching.ID
	state  switching.DeliveryState
	detail string
}

func newReplyTable(limit int, added *atomic.Int64) *replyTable {
	return &replyTable{limit: limit, added: added, parts: map[wire.SDS][]*part{}}
}

// makeRoom reports whether a message of so many parts can be added.
func (t *replyTable) makeRoom(parts int) bool {
	now := time.Now()
	t.forgetWhile(&t.unanswered, func(m *sentMessage) bool { return now.After(m.forgetAt) })
	t.forgetWhile(&t.answered, func(m *sentMessage) bool {
		return now.After(m.forgetAt) || t.size+parts > t.limit || t.added.Load()-m.serial >= rememberedMessages
	})
	return t.size+parts <= t.limit
}

func (t *replyTable) add(id switching.ID, parts []wire.SDS, expires time.Time) *sentMessage {
	m := &sentMessage{id: id, serial: t.added.Add(1), parts: make([]part, len(parts)), state: switching.Sent, forgetAt: expires}
	m.place = t.unanswered.PushBack(m)
	for i, key := range parts {
		m.parts[i] = part{key: key, message: m, state: switching.Sent}
		t.parts[key] = append(t.parts[key], &m.parts[i])
	}
	t.size += len(parts)
	return m
}

// addAccepted enters a message that the line had accepted before this process started.
func (t *replyTable) addAccepted(id switching.ID, parts []wire.SDS, at time.Time) {
	m := t.add(id, parts, at.Add(replyMemory))
	t.unanswered.Remove(m.place)
	m.place, m.state = t.answered.PushBack(m), switching.Accepted
	for i := range m.parts {
		m.parts[i].state = switching.Accepted
	}
}

// match gives a reply to the oldest part for which it is news, and reports whether any part has its key.
func (t *replyTable) match(reply wire.SDSReply) (progress, bool) {
	now, state := time.Now(), deliveryState(reply.Result)
	candidates := t.parts[reply.SDS]
	i := slices.IndexFunc(candidates, func(p *part) bool {
		return p.takes(reply.Result, state) && !now.After(p.message.forgetAt)
	})
	if i < 0 {
		return progress{}, len(candidates) > 0
	}
	p := candidates[i]
	p.closed = state < switching.Sent || state == switching.Read || reply.Result == wire.SDSSentToGroup
	if p.state == switching.Delivered && state == switching.Expired {
		return progress{}, true // unread, but delivered all the same
	}
	p.state, p.result = state, reply.Result
	return t.advance(p.message, now), true
}

func (p *part) takes(result wire.SDSResult, state switching.DeliveryState) bool {
	switch {
	case p.closed:
		return false
	case state < switching.Sent:
		return p.state <= switching.Accepted || result == wire.SDSExpiredUnread
	}
	return state > p.state
}

// advance gives a message the state of the part that is least far along. Failure is the least.
func (t *replyTable) advance(m *sentMessage, now time.Time) progress {
	last := 0
	for i := range m.parts {
		if m.parts[i].state < m.parts[last].state {
			last = i
		}
	}
	p := m.parts[last]
	if p.state == m.state || m.state < switching.Sent {
		return progress{}
	}
	if m.state == switching.Sent {
		t.unanswered.Remove(m.place)
		m.place, m.forgetAt = t.answered.PushBack(m), now.Add(replyMemory)
	}
	m.state = p.state
	detail := p.result.String()
	if len(m.parts) > 1 && m.state < switching.Sent {
		detail = fmt.Sprintf("part %d of %d: %s", last+1, len(m.parts), detail)
	}
	return progress{m.id, m.state, detail}
}

func (t *replyTable) forgetUnanswered() {
	t.forgetWhile(&t.unanswered, func(*sentMessage) bool { return true })
}

func (t *replyTable) forgetWhile(messages *list.List, due func(*sentMessage) bool) {
	for messages.Len() > 0 && due(messages.Front().Value.(*sentMessage)) {
		m := messages.Remove(messages.Front()).(*sentMessage)
		t.size -= len(m.parts)
		for i := range m.parts {
			t.unlist(&m.parts[i])
		}
	}
}

func (t *replyTable) unlist(p *part) {
	switch same := t.parts[p.key]; {
	case len(same) == 1:
		delete(t.parts, p.key)
	case same[0] == p: // the usual case, at no cost however many are alike
		same[0] = nil
		t.parts[p.key] = same[1:]
	default:
		t.parts[p.key] = slices.DeleteFunc(same, func(other *part) bool { return other == p })
	}
}
