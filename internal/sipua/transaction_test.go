package sipua

import "testing"

func TestCallsCanEndWhileTheTablesAreFull(t *testing.T) {
	t.Parallel()
	r := newRig(t, "udp")
	up, ours, ringing := r.raw.Dialog("101", "201"), r.raw.Dialog("102", "202"), r.raw.Dialog("103", "203")
	up.Request("INVITE", plainSDP)
	first := receive(t, r.calls)
	first.Answer(ourMedia)
	up.Final("INVITE", "200")
	up.Request("ACK", "")
	ours.Request("INVITE", plainSDP)
	second := receive(t, r.calls)
	second.Answer(ourMedia)
	ours.Final("INVITE", "200")
	ours.Request("ACK", "")
	ringing.Request("INVITE", plainSDP)
	third := receive(t, r.calls)

	for i := range maxTransactions {
		r.agent.servers.add(serverKey{sequence: uint32(i)}, &serverTransaction{}, r.peer, maxTransactions)
	}
	r.agent.clients.mu.Lock()
	r.agent.clients.entries, r.agent.clients.shares = map[clientKey]entry[*clientTransaction]{}, map[owner]int{r.peer.owner(): maxTransactions}
	r.agent.clients.mu.Unlock()
	r.raw.Dialog("104", "204").Do("OPTIONS", "503", "")
	r.raw.Dialog("104", "204").Do("BYE", "503", "")

	bye := up.Build("BYE", "")
	r.raw.Send(bye)
	confirmed := up.Final("BYE", "200")
	r.raw.Send(bye)
	r.raw.ExpectAgain(confirmed)
	receive(t, first.Done())
	ringing.Do("CANCEL", "200", "")
	receive(t, third.Done())
	second.Hangup(Status{})
	r.raw.Expect("BYE")
}
