package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/peertls/certtest"
)

const encryptedLines = `
lines:
  - id: 1
    numbers: [1000000-1999999]
    lsss: {addresses: [192.0.2.11], tls: true, ca: certificate.pem}
    trunk: {address: "192.0.2.11:5061", transport: tls, ca: ./certificate.pem, srtp: true}
  - id: 9
    kind: sip
    numbers: [4000001-4000999]
    phones: {srtp: true, tls: true, accounts: [{number: 4000001, password: long-enough}]}
`

func TestKeysOfEncryption(t *testing.T) {
	path := filepath.Join(filepath.Dir(certtest.SelfSigned(t).File), "site.yaml")
	load := func(text string) (Site, error) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return Load(path)
	}
	running, err := load(encryptedLines)
	if err != nil {
		t.Fatal(err)
	}
	for _, listener := range []string{"grpc", "http"} {
		_, err := load("listen: {" + listener + `: "192.0.2.1:7000"}
tls: {certificate: certificate.pem, key: missing.pem}
lines: [{id: 1, numbers: [1-9], lsss: {addresses: [192.0.2.11]}}]`)
		if err == nil || !strings.Contains(err.Error(), "tls: open ") {
			t.Errorf("%s off loopback with no key gives %v", listener, err)
		}
	}
	for _, c := range [][3]string{
		{"tls: true, ca", "ca", "lines[0].lsss.ca: needs tls: true"},
		{"ca: certificate.pem", "ca: missing.pem", "lines[0].lsss.ca: open "},
		{"./certificate.pem", "site.yaml", "holds no PEM certificate"},
		{"ca: ./certificate.pem, ", "", "lines[0].trunk.ca: transport: tls needs"},
		{"transport: tls", "transport: tcp", "lines[0].trunk.ca: needs transport: tls"},
		{"transport: tls", "transport: tcp", "lines[0].trunk.srtp: needs transport: tls"},
		{"transport: tls", "transport: tls, floor: mcptt", "lines[0].trunk.srtp: needs floor: vox"},
		{"tls: true, accounts", "accounts", "lines[1].phones.srtp: needs tls: true"},
		{"lines:", "tls: {certificate: certificate.pem, key: missing.pem}\nlines:", "tls: open "},
		{", srtp: true}", "}", "lines[0].trunk.srtp: changing it needs a restart"},
		{", tls: true, ca: certificate.pem", "", "lines[0].lsss.tls: changing it needs a restart"},
	} {
		site, err := load(strings.Replace(encryptedLines, c[0], c[1], 1))
		if err == nil {
			_, err = site.ChangeFrom(running)
		}
		if err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %q for %q the error is %v, want %q", c[1], c[0], err, c[2])
		}
	}
}
