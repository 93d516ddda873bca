package notify

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"sync/atomic"
	"time"
)

// poster goes through no proxy and follows no redirect, so alarms go only where the site file says.
var poster = &http.Client{
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	Transport:     &http.Transport{DisableKeepAlives: true, MaxResponseHeaderBytes: 64 << 10},
}

type webhookSender struct{ url, host string }

func (w webhookSender) send(ctx context.Context, n notice) error {
	body := map[string]any{"event": n.event, "time": n.time.UTC().Format(time.RFC3339Nano), "host": w.host, "standing": n.standing}
	if a := n.alarm; n.event != heartbeat {
		body["alarm"] = map[string]any{
			"id": a.ID.String(), "condition": a.Condition, "severity": a.Severity.String(), "line": a.Line, "text": a.Text,
			"repeats": a.Repeats, "acknowledged_by": a.AcknowledgedBy,
		}
	}
	document, err := json.Marshal(body)
	if err != nil {
		return err
	}
	var reached atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { reached.Store(true) }})
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.url, bytes.NewReader(document))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := poster.Do(request)
	if withURL, failed := errors.AsType[*url.Error](err); failed { // the URL may hold a key
		if reached.Load() {
			return fmt.Errorf("%w: %w", errNotTaken, withURL.Err)
		}
		return withURL.Err
	}
	response.Body.Close()
	switch status := response.StatusCode; {
	case status < http.StatusMultipleChoices:
		return nil
	case status == http.StatusTooManyRequests, status == http.StatusBadGateway, status == http.StatusServiceUnavailable:
		return fmt.Errorf("HTTP status %d", status) // it is busy, or away behind a proxy
	default:
		return fmt.Errorf("%w: HTTP status %d", errNotTaken, status)
	}
}
