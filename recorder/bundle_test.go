package recorder

import (
	"archive/zip"
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
)

func sourceOf(records ...Record) Source {
	return func(visit func(Record) error) (err error) {
		for _, record := range records {
			if err == nil {
				err = visit(record)
			}
		}
		return err
	}
}

type member struct {
	name string
	data []byte
	mode fs.FileMode
}

func unpack(t testing.TB, bundle []byte) (members []member) {
	for _, file := range got(zip.NewReader(bytes.NewReader(bundle), int64(len(bundle))))(t).File {
		members = append(members, member{name: file.Name, data: got(io.ReadAll(got(file.Open())(t)))(t)})
	}
	return members
}

func pack(t testing.TB, members []member) []byte {
	var bundle bytes.Buffer
	archive := zip.NewWriter(&bundle)
	for _, m := range members {
		header := &zip.FileHeader{Name: m.name}
		header.SetMode(m.mode)
		got(got(archive.CreateHeader(header))(t).Write(m.data))(t)
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return bundle.Bytes()
}

func TestEachChangeToABundleIsNamed(t *testing.T) {
	t.Parallel()
	var bundle, progress bytes.Buffer
	var key ed25519.PublicKey
	inRig(t, func(t *testing.T, r *rig) {
		call := r.call()
		b := Bundle{Recordings: []Record{call}, Timeline: sourceOf(call), User: "ann", Zone: time.UTC}
		r.ok(r.WriteBundle(t.Context(), &bundle, &progress, b))
		if key = r.publicKey(); int64(progress.Len()) != b.AudioSize() {
			t.Errorf("progress reached %d of %d", progress.Len(), b.AudioSize())
		}
	})
	const wav = "audio/c1-1.wav"
	original := unpack(t, bundle.Bytes())
	dataOf := func(name string) []byte {
		return original[slices.IndexFunc(original, func(m member) bool { return m.name == name })].data
	}
	if length := sound.ToneTime(got(sound.ReadWAV(bytes.NewReader(dataOf(wav))))(t), 700); length != 200*time.Millisecond {
		t.Errorf("the audio has %v of the tone", length)
	}
	changed := func(drop string, more ...member) []member {
		return append(slices.DeleteFunc(slices.Clone(original), func(m member) bool { return m.name == drop }), more...)
	}
	stranger := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	const unsigned = "manifest.json was altered, or was not signed with this key"
	for _, c := range []struct {
		members []member
		want    string
	}{
		{changed("", member{name: "audio/", mode: fs.ModeDir}), ""},
		{changed(wav, member{name: wav, data: dataOf(wav)[:100]}), wav + " was altered"},
		{changed(wav, member{name: wav, data: dataOf(wav)[:100], mode: fs.ModeDir}), wav + " was altered"},
		{changed("timeline.csv"), "timeline.csv was removed"},
		{changed("", member{name: "audio/c1-2.wav"}), `"audio/c1-2.wav" was added`},
		{changed("", member{name: wav}), `"` + wav + `" was added`},
		{changed(manifestFile, member{name: manifestFile, data: bytes.Replace(dataOf(manifestFile), []byte("ann"), []byte("bob"), 1)}), unsigned},
		{changed(signatureFile, member{name: signatureFile, data: ed25519.Sign(stranger, dataOf(manifestFile))}), unsigned},
	} {
		packed := pack(t, c.members)
		_, faults, err := VerifyBundle(bytes.NewReader(packed), int64(len(packed)), key)
		if err != nil || strings.Join(faults, "; ") != c.want {
			t.Errorf("the faults are %q (%v), want %q", faults, err, c.want)
		}
	}
}

func FuzzVerifyBundle(f *testing.F) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	listing := fmt.Appendf(nil, `{"purpose":%q,"files":[{"name":"a","sha256":"%x"}]}`, bundlePurpose, sha256.Sum256([]byte("evidence")))
	f.Add(pack(f, []member{{name: "a", data: []byte("evidence")}, {name: manifestFile, data: listing}, {name: signatureFile, data: ed25519.Sign(key, listing)}}))
	f.Fuzz(func(t *testing.T, bundle []byte) {
		_, faults, err := VerifyBundle(bytes.NewReader(bundle), int64(len(bundle)), key.Public().(ed25519.PublicKey))
		if err != nil || len(faults) > 0 {
			return
		}
		archive := got(zip.NewReader(bytes.NewReader(bundle), int64(len(bundle))))(t)
		if data := got(fs.ReadFile(archive, "a"))(t); string(data) != "evidence" {
			t.Errorf("a bundle with %q passes", data)
		}
	})
}
