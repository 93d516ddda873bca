package platform

import (
	"crypto/sha256"
	"crypto/subtle"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

// Verdict is the result of an identity challenge (7.3.1.2.1).
type Verdict string

// The verdicts. A late answer can still replace Unanswered; nothing replaces the other two.
const (
	Pending    Verdict = "pending"
	Genuine    Verdict = "genuine"
	Wrong      Verdict = "wrong"
	Unanswered Verdict = "unanswered"
)

// verdictAfter is for how many intervals an answer is awaited once the challenge is finished.
const verdictAfter = 10

func answerHash(password string) []byte {
	sum := sha256.Sum256([]byte(password))
	return sum[:]
}

// lastExposed returns the newest message of a kind that may have reached the card.
func (m *machine) lastExposed(card uint32, kind wire.Message) *item {
	for _, it := range slices.Backward(m.items) {
		if it.Card == card && it.Kind == wire.KindOf(kind).Name && it.parts[0].Exposed {
			return it
		}
	}
	return nil
}

// judge allows one answer to a challenge, so that the password cannot be guessed at.
func (m *machine) judge(card uint32, answer *wire.IdentityAnswer) {
	it := m.lastExposed(card, &wire.IdentityChallenge{})
	right := func(it *item) bool {
		return it.Card == card && subtle.ConstantTimeCompare(answerHash(answer.Password), it.AnswerHash) == 1
	}
	// The answer to one challenge may cross the next.
	if i := slices.IndexFunc(m.items, func(it *item) bool { return it.Verdict == Pending && it.parts[0].Exposed && right(it) }); i >= 0 && !right(it) {
		it = m.items[i]
	}
	if it == nil || it.Verdict == Genuine || it.Verdict == Wrong {
		m.fault("stray_answer", cardField(card))
		return
	}
	it.Verdict = Genuine
	if !right(it) {
		it.Verdict = Wrong
		m.fault("identity_wrong", cardField(card))
	}
	it.AnswerHash = nil
	m.takeReceipt(it.parts[0], wire.Receipt{Outcome: wire.Done})
	m.changed(it)
}

func (m *machine) reviewVerdict(it *item) {
	if it.Verdict != Pending || !it.Final {
		return
	}
	if !it.parts[0].Exposed {
		it.Verdict = "" // it was never asked
		m.changed(it)
	} else if !m.now.Before(it.VerdictDue) {
		it.Verdict = Unanswered
		m.changed(it)
	}
}

// takeDestruction ends a key destruction with the terminal's own word on it (7.3.1.2.2 c).
func (m *machine) takeDestruction(card uint32, answer *wire.KeyDestructionReceipt) {
	switch it := m.lastExposed(card, &wire.KeyDestruction{}); {
	case it == nil:
		m.fault("stray_answer", cardField(card))
	case answer.Mismatch:
		m.takeReceipt(it.parts[0], wire.Receipt{Outcome: wire.Refused, Text: "the management information does not match"})
	default:
		m.takeReceipt(it.parts[0], wire.Receipt{Outcome: wire.Done})
	}
}
