package probe

import (
	"context"
	"fmt"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

// An undoing is sent again if its session ends before the answer.
const undoAttempts = 2

var regroupChecks = []check{checkRegroup, checkCancel, checkRegroupCode}

func (p *probe) testRegrouping(ctx context.Context) {
	radio, group := p.options.Radio, p.options.Group
	if group == 0 || !p.haveSession(ctx) {
		return
	}
	p.say("Putting radio %d in group %d, and taking it out again.", radio, group)
	q, result := p.ask(ctx, wire.RegroupRequest{Radio: radio, Group: group}, kindRegrouped, func(m wire.Message) bool {
		return p.confirms(m.(wire.RegroupConfirm))
	})
	refused := false
	if confirm, ok := p.answered(checkRegroup, q, result).(wire.RegroupConfirm); ok {
		p.passConfirmation(checkRegroup, confirm, wire.RegroupDone)
		refused = confirm.Result == wire.RegroupFailed || confirm.Result == wire.RegroupFailedEncryption || confirm.Result == wire.RegroupFailedCapacity
	}
	// Whatever the answer was, the request may have taken effect.
	if !p.cancelRegrouping(context.WithoutCancel(ctx)) && !refused {
		leftover := fmt.Sprintf("radio %d may still be in group %d", radio, group)
		p.leftovers = append(p.leftovers, leftover)
		p.note(checkCancel, "%s", leftover)
	}
	p.skip("no confirmation could be read", checkRegroupCode)
}

func (p *probe) cancelRegrouping(ctx context.Context) (cancelled bool) {
	request := wire.CancelRegroupRequest{Radio: p.options.Radio, Group: p.options.Group}
	for range undoAttempts {
		if !p.haveSession(ctx) {
			break
		}
		q, result := p.ask(ctx, request, kindCancelled, func(m wire.Message) bool {
			return p.confirms(wire.RegroupConfirm(m.(wire.CancelRegroupConfirm)))
		})
		if confirm, ok := p.answered(checkCancel, q, result).(wire.CancelRegroupConfirm); ok {
			p.passConfirmation(checkCancel, wire.RegroupConfirm(confirm), wire.CancelDone)
			return confirm.Result == wire.CancelDone
		}
		if result != sessionEnded {
			break
		}
	}
	return false
}

func (p *probe) confirms(confirm wire.RegroupConfirm) bool {
	return confirm.Radio == p.options.Radio && (confirm.Group == p.options.Group || confirm.Group == 0)
}

func (p *probe) passConfirmation(c check, confirm wire.RegroupConfirm, success wire.RegroupResult) {
	p.pass(c, "%s", describe(confirm))
	if confirm.Group == 0 {
		p.note(c, "the group is sent as 0")
	}
	if confirm.Result != success {
		p.note(c, "the confirmation matches, but does not report success")
	}
}

func (p *probe) judgeRegroupCode(f frame, code, lowest, highest wire.RegroupResult) {
	p.judge(checkRegroupCode, lowest <= code && code <= highest, f.bytes, "code %d (%v) in a %s", code, code, wire.Name(f.message))
}
