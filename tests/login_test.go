package tests

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/directory"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (s *site) tryLogin(options client.Options) error {
	options.Server = s.Listen.GRPC.String()
	api, err := client.Dial(s.t.Context(), options)
	if err == nil {
		api.Close()
	}
	return err
}

func TestAOneTimeCodeIsNeededAndWorksOnce(t *testing.T) {
	t.Parallel()
	s, ctx := startSite(t), t.Context()
	s.ctl("users add ann --role dispatcher")
	ann := s.loginAs("ann", 0)
	_, err := ann.StartTotp(ctx, &pb.StartTotpRequest{Password: "not hers"})
	refused(t, err, "wrong_password")
	secret := must(ann.StartTotp(ctx, &pb.StartTotpRequest{Password: password}))(t).GetSecret()
	now := time.Now()
	code := func(ahead time.Duration) string { return must(totp.GenerateCode(secret, now.Add(ahead)))(t) }
	with := func(code string) error {
		return s.tryLogin(client.Options{User: "ann", Password: password, Code: code})
	}

	_, err = ann.ConfirmTotp(ctx, &pb.ConfirmTotpRequest{TotpCode: code(time.Hour)})
	refused(t, err, "wrong_code")
	check(t, with(""))
	must(ann.ConfirmTotp(ctx, &pb.ConfirmTotpRequest{TotpCode: code(0)}))(t)
	refused(t, with(""), "code_needed")
	refused(t, with(code(0)), "wrong_code")
	next := code(30 * time.Second)
	refused(t, s.tryLogin(client.Options{User: "ann", Password: "not hers", Code: next}), "wrong_password")
	check(t, with(next[:3]+" "+next[3:]))
	refused(t, with(next), "wrong_code")

	s.restart()
	s.ctl("users set ann --role supervisor")
	contains(t, s.ctlFails("lines --user ann"), "ann also needs a one-time code")
	s.ctl("users set ann --no-totp")
	check(t, with(""))
}

func TestALockOutLeavesADispatcherAtWork(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	s.load(directory.Groups, "number,lines,ready\n1800001,1,yes\n")
	s.ctl("users add ann --role dispatcher")
	ann := s.sitAs("ann", 9000001)
	for range 5 {
		refused(t, s.tryLogin(client.Options{User: "ann", Password: "a guess"}), "wrong_password")
	}
	refused(t, s.tryLogin(client.Options{User: "ann", Password: password}), "locked_out")

	must(ann.UpdateMonitorList(t.Context(), &pb.UpdateMonitorListRequest{Add: []uint32{1800001}}))(t)
	s.awaitLegs(1800001, 1)
	s.talk(1, 1800001, 700)
	awaitHears(t, "ann", func() []int16 { return ann.Heard(everything) }, 700)
	check(t, s.tryLogin(client.Options{Token: ann.Token})) // as after a lost connection
}

func TestATokenOutlastsAPasswordAndARestartUntilItIsRevoked(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	s.ctl("users add wall --role dispatcher")
	token := strings.TrimSpace(s.ctl("logins token wall 大屏 --days 30 --at-desk 9000002"))
	person := s.loginAs("wall", 0).Token
	s.ctl("users set wall --password")
	refused(t, s.tryLogin(client.Options{Token: person}), "not_logged_in")
	s.restart()

	env := []string{"CROSSLINE_SERVER=" + s.Listen.GRPC.String(), "CROSSLINE_TOKEN=" + token}
	start(t, "", env, binary(t), "ctl", "messages", "send", "1000001", "hello").succeeds()
	awaitRecord(t, s.login(0), &pb.RecordFilter{User: "wall"}, func(r *pb.Record) bool { return strings.Contains(r.GetText(), `"大屏") SendMessage`) })
	start(t, "", env, binary(t), "ctl", "lines", "--user", "admin").await("brings its own user")
	own := start(t, "", append(env, "CROSSLINE_PASSWORD="+password), binary(t), "ctl", "logins", "start", "--user", "admin").succeeds()
	start(t, "", append(env, "CROSSLINE_TOKEN="+strings.TrimSpace(own)), binary(t), "ctl", "users").succeeds()
	machine := must(client.Dial(t.Context(), client.Options{Server: s.Listen.GRPC.String(), Token: token}))(t)
	defer machine.Close()
	_, err := machine.ListUsers(t.Context(), &pb.ListUsersRequest{})
	refused(t, err, "no_right")
	events := must(machine.Watch(t.Context(), &pb.WatchRequest{}))(t)
	must(events.Recv())(t)

	listed := must(s.login(0).ListLogins(t.Context(), &pb.ListLoginsRequest{}))(t).GetLogins()[0]
	if life := listed.GetExpireTime().AsTime().Sub(listed.GetStartTime().AsTime()); listed.GetTokenName() != "大屏" || life.Round(time.Minute) != 720*time.Hour {
		t.Errorf("the token is listed as %v", listed)
	}
	s.ctl("logins revoke " + listed.GetId())
	for err = nil; err == nil; {
		_, err = events.Recv()
	}
	refused(t, err, "not_logged_in")
	s.restart()
	refused(t, s.tryLogin(client.Options{Token: token}), "not_logged_in")
}

func TestNoSecretReachesTheLogOrTheAuditTrail(t *testing.T) {
	t.Parallel()
	s, ctx := serve(t), t.Context()
	server := s.addr(1, 7401).String()
	for _, wrong := range []client.Options{{User: "admin", Password: "hush-mistyped"}, {User: "hush-in-the-wrong-box"}, {Token: "hush-old-token"}} {
		wrong.Server = server
		if _, err := client.Dial(ctx, wrong); err == nil {
			t.Fatal("a wrong login was let in")
		}
	}
	admin := must(client.Dial(ctx, client.Options{Server: server, User: "admin", Password: password, Code: "hush-code"}))(t)
	defer admin.Close()
	must(admin.CreateUser(ctx, &pb.CreateUserRequest{User: &pb.User{Name: "ann", Roles: []pb.Role{pb.Role_ROLE_AUDITOR}}, Password: "hush-of-ann"}))(t)
	_, err := admin.ChangePassword(ctx, &pb.ChangePasswordRequest{OldPassword: "hush-old", NewPassword: "hush-the-new"})
	refused(t, err, "wrong_password")
	offered := must(admin.StartTotp(ctx, &pb.StartTotpRequest{Password: password}))(t).GetSecret()
	token := must(admin.CreateToken(ctx, &pb.CreateTokenRequest{User: "ann", Name: "reports"}))(t).GetToken()
	s.awaitCtl("CreateToken", "records")
	written := s.ctl("records", "--json")
	contains(t, written, "ChangePassword", "CreateUser", "StartTotp")
	s.signal(syscall.SIGTERM)
	written += s.output()
	contains(t, written, "wrong_password")

	databases := must(filepath.Glob(filepath.Join(s.dir, "*", "*.db*")))(t)
	if len(databases) == 0 {
		t.Fatal("there is no database")
	}
	for _, file := range databases {
		written += string(must(os.ReadFile(file))(t))
	}
	for _, secret := range []string{"hush", password, offered, token, admin.Token} {
		if strings.Contains(written, secret) {
			t.Errorf("%q was written", secret)
		}
	}
}

func TestALostPasswordIsResetOnAStoppedSite(t *testing.T) {
	t.Parallel()
	s := serve(t)
	reset := func() *process {
		return start(t, s.dir, nil, binary(t), "reset-password", "--config", "site.yaml", "admin")
	}
	if reset().wait() == 0 {
		t.Error("it ran beside the server")
	}
	s.signal(syscall.SIGTERM)
	given := strings.TrimSpace(reset().succeeds())
	s.boot(t)
	options := client.Options{Server: s.addr(1, 7401).String(), User: "admin", Password: password}
	_, err := client.Dial(t.Context(), options)
	refused(t, err, "wrong_password")
	options.Password = given
	must(client.Dial(t.Context(), options))(t).Close()
}
