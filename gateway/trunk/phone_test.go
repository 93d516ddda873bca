package trunk

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/sipua/siptest"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
)

// withPhones adds line 4, with the phones 401 and 402.
func withPhones(s *site) {
	l := config.DefaultLine()
	l.ID, l.Kind, l.Numbers = 4, config.KindSIP, []switching.Range{{First: 400, Last: 499}}
	l.Phones = config.DefaultPhones(config.Phone{Number: 401, Password: "secret-401"}, config.Phone{Number: 402, Password: "secret-402"})
	l.Phones.Probe = time.Hour
	s.lines = append(s.lines, l)
}

// A handset is a raw phone, on the network that the rig's trunks use.
type handset struct {
	*party
	number string
}

func (r *rig) handset(number string) handset {
	peer := siptest.Listen(r, r.gateway.table.Load().lines[1].trunk.Transport, testenv.Loopback(r))
	peer.Server = r.gateway.Address()
	return handset{r.party(0, func(p *party) { p.sip = peer }), number}
}

// proof draws a challenge with a request from the phone's own number, and answers it.
func (h handset) proof(method string) string {
	h.Helper()
	return h.sip.Dialog(h.number, h.number).Do(method, "401", "").Authorization(method, h.number, "secret-"+h.number, 1)
}

func (h handset) register(headers ...string) siptest.Message {
	h.Helper()
	return h.sip.Dialog(h.number, h.number).Do("REGISTER", "200", "", append(headers, h.proof("REGISTER"))...)
}

// call claims to be a console.
func (h handset) call(to string) { h.invite("901", to, h.proof("INVITE")) }

func (h handset) expectState(want switching.RadioState) {
	h.Helper()
	testenv.Eventually(h, fmt.Sprint("the phone's state is ", want), func() bool {
		return slices.ContainsFunc(h.core.Snapshot(switching.RadioTopic).Radios, func(radio switching.Radio) bool {
			return fmt.Sprint(radio.Number) == h.number && radio.Line == 4 && radio.State == want
		})
	})
}

func (h handset) gets(code int, parts ...string) {
	h.Helper()
	m := h.sip.Next("MESSAGE")
	h.expectText(m.Text, parts...)
	h.sip.Reply(m, code, "")
}

func (r *rig) expectRefusal(to, code, reason string) {
	r.Helper()
	caller := r.party(1)
	caller.invite("101", to)
	caller.refused(code, reason)
}

func TestRegistrationSwitchesAPhoneOnAndOff(t *testing.T) {
	overBoth(t, func(r *rig) {
		h := r.handset("401")
		h.expectState(switching.RadioOff)
		r.expectRefusal("401", "480", "unreachable")
		r.expectRefusal("403", "404", "unknown_number")
		for _, leave := range [][]string{{"Expires: 0"}, {"Contact: *", "Expires: 0"}, {"Expires: 1"}} {
			r.expectText(h.register("Expires: 86400").Header("Contact"), "<sip:peer@contact.invalid>;expires=120")
			h.expectState(switching.RadioOn)
			h.register(leave...)
			h.expectState(switching.RadioOff)
			r.expectRefusal("401", "480", "unreachable")
		}
	}, withPhones)
}

func TestRegistrationEndsWithItsConnection(t *testing.T) {
	t.Parallel()
	h := newRig(t, "tcp", withPhones).handset("401")
	h.register()
	h.expectState(switching.RadioOn)
	h.sip.Disconnect()
	h.expectState(switching.RadioOff)
}

func TestTheLatestRegistrationIsCalled(t *testing.T) {
	overBoth(t, func(r *rig) {
		old, h, caller := r.handset("401"), r.handset("401"), r.party(1)
		old.register()
		h.register("Contact: <sip:new@contact.invalid>;expires=60")
		r.expectText(old.register("Expires: 0").Header("Contact"), "sip:new@")
		caller.invite("101", "401")
		r.expectText(h.accept().Text, "INVITE sip:new@contact.invalid ", "From: <sip:101@", "To: <sip:401@")
		caller.connected()
		caller.say(toneA, syllable)
		h.say(toneB, syllable)
		h.hears(toneA)
		caller.hears(toneB)
		h.hangUp()
		caller.hungUp("normal")
		r.expectNothingHeld()
	}, withPhones)
}

func TestAPhoneCallsAsItselfWhateverFromSays(t *testing.T) {
	overBoth(t, func(r *rig) {
		h, other := r.handset("401"), r.handset("402")
		other.register()
		for to, callee := range map[string]*party{"201": r.party(2), "402": other.party} {
			h.call(to) // without having registered, as after a restart of the server
			r.expectText(callee.accept().Header("From"), "<sip:401@")
			h.connected()
			h.say(toneA, syllable)
			callee.hears(toneA)
			callee.hangUp()
			h.hungUp("normal")
		}
		h.call("201")
		r.peers[2].Reply(r.peers[2].Expect("INVITE"), 180, "")
		h.dialog.Do("CANCEL", "200", "")
		r.peers[2].Expect("CANCEL")
		if strangers := testenv.Faults(r, r.metrics, "unknown_address"); strangers > 0 {
			r.Errorf("a phone was taken for a stranger %d times", strangers)
		}
	}, withPhones)
}

func TestEachPhoneInAGroupIsALegWorkedByVOX(t *testing.T) {
	r := overUDP(t, withPhones)
	one, _, _ := r.gather()
	first, second := r.handset("401"), r.handset("402")
	for _, h := range []handset{first, second} {
		h.call(group)
		h.connected()
	}
	first.talkUntil(toneA, "the line and the other phone hear it", func() bool {
		talker := r.calls()[0].Talker
		return one.hasHeard(toneA) && second.hasHeard(toneA) && talker != nil && talker.Number == 401
	})
	testenv.Eventually(r, "the floor is free", func() bool { return r.calls()[0].Talker == nil })
	one.talkUntil(toneB, "both phones hear the line", func() bool { return first.hasHeard(toneB) && second.hasHeard(toneB) })
	first.hears(toneB)
	second.hears(toneA, toneB)
}

func TestTextWaitsForItsPhoneAlone(t *testing.T) {
	overBoth(t, func(r *rig) {
		away, here := r.handset("401"), r.handset("402")
		here.register()
		r.text(1, "101", "401", "first", "202")
		r.status(1, "101", "401", "32768", "202")
		r.text(1, "101", "402", "进水", "202")
		here.gets(200, "From: <sip:101@", "\r\n\r\n进水")
		r.text(1, "101", "403", "nobody's", "202")
		r.expectDeliveries(switching.Held, switching.Held, switching.Delivered, switching.Failed)

		away.register()
		away.sip.Next("MESSAGE") // and is unplugged before it answers
		r.expectDeliveries(switching.Sent, switching.Held, switching.Delivered, switching.Failed)
		back := r.handset("401")
		back.register()
		back.gets(200, "first")
		back.gets(415, "X-Crossline-Status: 32768", "请求通话")
		r.expectDeliveries(switching.Delivered, switching.Failed, switching.Delivered, switching.Failed)

		here.sip.Dialog("901", "201").Do("MESSAGE", "202", "收到", "Content-Type: text/plain", here.proof("MESSAGE"))
		r.expectText(r.peers[2].Next("MESSAGE sip:201@").Text, "From: <sip:402@", "收到")
	}, withPhones)
}

// expectDetail finds a message by its serial number, since the rig's core is in run 0.
func (r *rig) expectDetail(id switching.ID, want string) {
	r.Helper()
	testenv.Eventually(r, want, func() bool {
		m, known := r.core.Message(id)
		return known && m.Deliveries[0].Detail == want
	})
}

func TestWaitingTextIsHeldAndIsNoLoop(t *testing.T) {
	r := overUDP(t, withPhones)
	away, here := r.handset("401"), r.handset("402")
	for n := switching.ID(1); n <= 2; n++ {
		here.sip.Dialog("402", "401").Do("MESSAGE", "202", "call me", "Content-Type: text/plain", here.proof("MESSAGE"))
		r.expectDetail(n, phoneAway)
	}
	away.register()
	r.expectDetail(2, phoneBusy)
	away.register("Expires: 0")
	r.expectDetail(1, phoneAway)
	back := r.handset("401")
	back.register()
	back.gets(200, "call me")
	back.gets(200, "call me")
	r.expectDeliveries(switching.Delivered, switching.Delivered)
}

func TestExpiredTextNeverReachesAPhone(t *testing.T) {
	r := overUDP(t, withPhones, func(s *site) { s.rules.MessageExpiry = 2 * time.Second })
	r.text(1, "101", "401", "late", "202")
	r.expectDeliveries(switching.Expired)
	r.expectDetail(1, "it waited too long: the phone is not registered")
	h := r.handset("401")
	h.register()
	r.text(1, "101", "401", "fresh", "202")
	h.gets(200, "fresh")
}

func TestAFullMailboxFailsOnlyItsOwnText(t *testing.T) {
	r := overUDP(t, withPhones)
	for i := range maxPhoneTexts + 1 {
		r.text(1, "101", "401", strconv.Itoa(i), "202")
	}
	h := r.handset("402")
	h.register()
	r.text(1, "101", "402", "a", "202")
	h.gets(200)
	r.expectDeliveries(append(slices.Repeat([]switching.DeliveryState{switching.Held}, maxPhoneTexts), switching.Failed, switching.Delivered)...)
}

func TestTheLogNamesThePhoneButNoSecret(t *testing.T) {
	sink, logs := observer.New(zap.DebugLevel)
	r := overUDP(t, withPhones, func(s *site) { s.log = zap.New(sink) })
	h := r.handset("401")
	challenge := h.sip.Dialog("401", "401").Do("REGISTER", "401", "")
	h.sip.Dialog("401", "401").Do("REGISTER", "403", "", challenge.Authorization("REGISTER", "secret-401", "401", 1))
	h.register()
	testenv.Eventually(r, "it is logged", func() bool { return logs.FilterMessage("phone registered").Len() == 1 })
	var text string
	for _, entry := range logs.All() {
		text += fmt.Sprintln(entry.Message, entry.ContextMap())
	}
	if r.expectText(text, "bad_credentials", h.sip.Address.String(), "number:401"); strings.Contains(text, "secret") {
		t.Error(text)
	}
}
