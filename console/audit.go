package console

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/peer"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/recorder"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	maxAuditRunes = 2_000
	maxAuditedIDs = 100
)

var errNotAudited = &switching.Refusal{Reason: switching.Overloaded, Detail: "this must be audited, and records cannot be stored just now"}

// isAudited leaves out only what reads the present state or carries audio.
func isAudited(fullMethod string) bool {
	name := path.Base(fullMethod)
	return strings.HasPrefix(fullMethod, "/crossline.") &&
		(strings.HasSuffix(name, "Messages") || !strings.HasPrefix(name, "List")) && !slices.Contains([]string{"GetCurrentUser", "GetMessage", "GetMapLayer", "FindRadios", "ConnectAudio"}, name)
}

// audit records what a user asked for and how it went. It reports false if that could not be queued.
func (a *api) audit(ctx context.Context, fullMethod string, request any, outcome string) bool {
	record := recorder.Record{Kind: recorder.KindAction, Start: time.Now(), Text: path.Base(fullMethod) + " " + summarise(request), Outcome: outcome}
	if login := loginOf(ctx); login != nil {
		record.User, record.From = login.User, recorder.Party{Number: login.Desk, Name: a.Directory.Book().Name(login.Desk)}
		if login.IsToken() {
			record.Text = fmt.Sprintf("(token %s %q) %s", login.ID(), login.Name, record.Text)
		}
	}
	if login, ok := request.(*pb.LoginRequest); ok {
		// A name that does not exist may be a password typed in the wrong place.
		if record.Text = "Login"; a.Accounts.User(login.GetUser()) != nil {
			record.User, record.Text = login.GetUser(), "Login "+summarise(request)
		}
		if from, known := peer.FromContext(ctx); known {
			record.Text += " from " + from.Addr.String()
		}
	}
	record.Text, record.Outcome = shorten(record.Text), shorten(record.Outcome)
	return a.Recorder.Add(record)
}

func shorten(text string) string { return strings.TrimSpace(fmt.Sprintf("%.*s", maxAuditRunes, text)) }

func outcomeOf(err error) string {
	if err == nil {
		return "done"
	}
	refusal := toStatus(err)
	return fmt.Sprintf("refused (%s): %s", cmp.Or(reasonOf(refusal), refusal.Code().String()), refusal.Message())
}

// summarise writes a request without its passwords and files.
func summarise(request any) string {
	message, ok := request.(proto.Message)
	if !ok {
		return ""
	}
	brief := withoutSecrets(message.ProtoReflect())
	loose, _ := protojson.MarshalOptions{UseProtoNames: true}.Marshal(brief.Interface()) // it has just been decoded
	var text bytes.Buffer
	_ = json.Compact(&text, loose)
	return text.String()
}

// auditUse records, before any of it leaves, which recordings a stream is about to give out. It returns
// the error for the caller: the given one, or a refusal because the use could not be recorded.
func (a *api) auditUse(ctx context.Context, request any, recordings []recorder.Record, err error) error {
	outcome := outcomeOf(err)
	if err == nil && len(recordings) > 0 {
		outcome = fmt.Sprintf("given %d recording(s):", len(recordings))
		for _, record := range recordings[:min(len(recordings), maxAuditedIDs)] {
			outcome += " " + record.ID
		}
	}
	method, _ := grpc.Method(ctx)
	if !a.audit(ctx, method, request, outcome) && err == nil {
		return errNotAudited
	}
	return err
}
