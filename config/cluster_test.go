package config

import (
	"net/netip"
	"strings"
	"testing"
	"time"
)

const clusterKeys = `
cluster:
  node: a
  listen: 127.0.0.1:7402
  peers: [127.0.0.2:7402]
  secret: change-me-to-32-or-more-characters
  redis: redis://127.0.0.1:6379
  postgres: postgres://crossline@127.0.0.1/crossline
  archive_dir: /srv/recordings
`

func TestClusterKeys(t *testing.T) {
	site, err := parse([]byte(sample(t) + clusterKeys))
	if err != nil {
		t.Fatal(err)
	}
	if c := site.Cluster; c.Node != "a" || c.Lease != time.Second || c.Peers[0] != netip.MustParseAddrPort("127.0.0.2:7402") || c.Redis != "redis://127.0.0.1:6379" {
		t.Errorf("the cluster is %+v", c)
	}
	for _, c := range [][3]string{
		{"//127.0.0.1:6379", "//:hunter%2F2@127.0.0.1:26379?master_name=c&addr=127.0.0.2:26379&password=hunter%402", ""},
		{"@127.0.0.1/", ":hunter@127.0.0.1:5432,127.0.0.2:5432/", ""},
		{"[127.0.0.2:7402]", "[127.0.0.1:7402, 127.0.0.2:7402]", ""},
		{"node: a", "node: A/1", "cluster.node: "},
		{"node: a", "name: a", "cluster.name: there is no such key"},
		{"listen: 127.0.0.1", "listen: 0.0.0.0", "cluster.listen: "},
		{"[127.0.0.2:7402]", "[127.0.0.1:7402]", "cluster.peers: needs"},
		{"[127.0.0.2:7402]", "[127.0.0.2:7402, 127.0.0.2:7402]", "is there twice"},
		{"change-me-to-32-or-more-characters", "hunter", "cluster.secret: needs at least 32"},
		{"redis://", "http://:hunter@", "cluster.redis: "},
		{"redis://", "redis:hunter@", "cluster.redis: "},
		{"redis://", "redis://:12/hunter@", "cluster.redis: "},
		{"redis://", "redis://:12?hunter@", "cluster.redis: "},
		{"redis://", "redis://:hunter%@", "cluster.redis: "},
		{"redis://127.0.0.1:6379", `["redis://:hunter@127.0.0.1"]`, "cluster.redis"},
		{"crossline@", "crossline:12/hunter@", "cluster.postgres: "},
		{"/srv/recordings", `""`, "cluster.archive_dir: "},
		{"node: a", "node: a\n  lease: 10ms", "cluster.lease: 10ms is outside"},
		{"node: a", "node: a\n  consoles: [https://noc/]", "cluster.consoles: "},
	} {
		_, err := parse([]byte(sample(t) + strings.Replace(clusterKeys, c[0], c[1], 1)))
		if (err == nil) != (c[2] == "") || err != nil && (!strings.Contains(err.Error(), c[2]) || strings.Contains(err.Error(), "hunter")) {
			t.Errorf("with %q the error is %v, want %q", c[1], err, c[2])
		}
	}
}
