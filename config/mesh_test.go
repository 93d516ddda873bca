package config

import (
	"strings"
	"testing"
)

func TestKeysOfAMesh(t *testing.T) {
	const good = `lines: [{id: 91, kind: mesh, numbers: [7100000-7100999], mesh: {serial: 4294967295,
  node: {listen: "127.0.0.1:7600", peers: ["127.0.0.1:7601"], address: "10.42.0.1:7500", secret: "sssssssssssssssssssssssssssssss0"},
  terminals: [{number: 7100001, key: "sssssssssssssssssssssssssssssss1"}, {number: 7100002, key: "sssssssssssssssssssssssssssssss2", priority: 5}]}}]`
	read := func(old, next string) (Site, error) { return parse([]byte(strings.Replace(good, old, next, 1))) }
	running, err := read("", "")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range [][3]string{
		{"kind: mesh", "kind: beidou", "lines[0].mesh: a line of the kind beidou has none"},
		{"serial: 4294967295", `listen: "127.0.0.1:7500"`, "mesh: needs either listen or node"},
		{"4294967295", "0", "mesh.serial: is needed"},
		{"4294967295", "4294967296", "a whole number up to 4294967295"},
		{"127.0.0.1:7601", "0.0.0.0:7601", "node.peers: needs"},
		{"10.42.0.1", "[::1]", "node.address: needs an IPv4"},
		{"ss0", "s0", "node.secret: needs at least 32"},
		{"ss1", "s1", "terminals[0].key: needs at least 32"},
		{"ss2", "ss1", "terminals[1].key: is not its own"},
		{"ss2", "ss0", "terminals[1].key: is not its own"},
		{"7100002", "7100001", "terminals[1].number: 7100001 is there twice"},
		{"priority: 5", "priority: 256", "priority: 256 is outside"},
	} {
		if _, err := read(c[0], c[1]); err == nil || !strings.Contains(err.Error(), c[2]) || strings.Contains(err.Error(), "sss") {
			t.Errorf("%s gives %v", c[1], err)
		}
	}
	for changed, live := range map[string]bool{"ss1": true, "ss0": false} {
		next, _ := read(changed, "ss9")
		if _, err := next.ChangeFrom(running); (err == nil) != live {
			t.Errorf("reloading with another %s gives %v", changed, err)
		}
	}
}
