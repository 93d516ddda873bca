package switching

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestARestoredTimerIsNoLongerForAClockThatWasSetBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rules, then := DefaultRules(), time.Now().AddDate(1, 0, 0)
		s := New(Config{Lines: []Line{{ID: 1}}})
		defer s.Close()
		s.Restore([]Change{
			Emergency{ID: 1, Line: 1, Raised: then},
			Message{ID: 2, Created: then, Expires: then.Add(rules.MessageExpiry), Deliveries: []Delivery{{Line: 1, State: Held}}},
		})
		time.Sleep(rules.Escalation)
		if state := s.Snapshot(EmergencyTopic | MessageTopic); state.Emergencies[0].Escalated.IsZero() || len(state.Messages) != 1 {
			t.Errorf("when the emergency should escalate: %+v", state)
		}
		time.Sleep(rules.MessageExpiry)
		if waiting := s.Snapshot(MessageTopic).Messages; len(waiting) > 0 {
			t.Errorf("these have not expired: %+v", waiting)
		}
	})
}
