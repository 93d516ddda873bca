package sipua

import (
	"crypto/subtle"
	"strings"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"
	"go.uber.org/zap"
)

const realm = "crossline"

// credentials are a request's answer to our challenge. The zero value is no answer.
type credentials digest.Credentials

func credentialsOf(request *sip.Request) credentials {
	for _, header := range request.GetHeaders("Authorization") {
		if c, err := digest.ParseCredentials(header.Value()); err == nil && c.Realm == realm {
			return credentials(*c)
		}
	}
	return credentials{}
}

// user allows for phones that add their domain.
func (c credentials) user() string {
	user, _, _ := strings.Cut(c.Username, "@")
	return user
}

// prove reports whether the sender knows the password, and which use of the nonce this is.
func (c credentials) prove(line *PhoneLine, method sip.RequestMethod, password string) (count int, proved bool) {
	challenge := line.challenge(c.Nonce)
	options := digest.Options{Method: string(method), URI: c.URI, Username: c.Username, Password: password, Cnonce: c.Cnonce, Count: c.Nc}
	if c.QOP == "" { // RFC 2069 signs no count, so its nonce serves once
		challenge.QOP, options.Count = nil, 1
	}
	want, err := digest.Digest(challenge, options)
	if err != nil {
		return 0, false
	}
	return want.Nc, subtle.ConstantTimeCompare([]byte(want.Response), []byte(strings.ToLower(c.Response))) == 1
}

// challenge names one algorithm, since some phones give up at the sight of one that they lack.
func (l *PhoneLine) challenge(nonce string) *digest.Challenge {
	c := &digest.Challenge{Realm: realm, Nonce: nonce, Algorithm: "MD5", QOP: []string{"auth"}}
	if l.SHA256 {
		c.Algorithm = "SHA-256"
	}
	return c
}

// authenticate answers the request itself, and remembers nothing of it, unless it reports true.
func (a *Agent) authenticate(line *PhoneLine, in arrival, request *sip.Request, offered credentials) bool {
	claimant := Peer{Line: line.Line}
	reply := func(status Status, headers ...sip.Header) {
		a.sockets.send(routeBack(claimant, in), encode(newResponse(request, newToken(), status, headers...)))
	}
	challenge := func() {
		c := line.challenge(a.phones.nonces.issue(in.source.Addr()))
		c.Stale = offered.Nonce != ""
		reply(Status{Code: 401}, sip.NewHeader("WWW-Authenticate", c.String()))
	}
	serial, fresh := a.phones.nonces.check(offered.Nonce, in.source.Addr())
	if !fresh {
		challenge()
		return false
	}

	fields := []zap.Field{zap.Stringer("source", in.source)}
	if line.Owns(offered.user()) { // anything else may be a password, typed in the wrong place
		fields = append(fields, zap.String("user", offered.user()))
	}
	password, exists := line.Passwords[offered.user()]
	count, proved := offered.prove(line, request.Method, password) // an unknown user takes as long
	switch {
	case !exists || !proved:
		a.fault(claimant, "bad_credentials", fields...)
		reply(Status{Code: 403, Reason: "bad_credentials"})
	case !a.phones.byUser[offered.user()].spent.spend(serial, count):
		a.fault(claimant, "nonce_reused", fields...)
		challenge()
	default:
		return true
	}
	return false
}
