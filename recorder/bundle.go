package recorder

import (
	"archive/zip"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
)

const (
	manifestFile    = "manifest.json"
	signatureFile   = "manifest.sig"
	bundlePurpose   = "crossline evidence bundle"
	maxManifestSize = 16 << 20
)

// Bundle is evidence for somebody outside: recordings, the records of their time, and who took them.
type Bundle struct {
	Recordings []Record
	Timeline   Source // is read twice
	User       string
	Zone       *time.Location
}

// Manifest lists a bundle's files. The site's key signs its bytes.
type Manifest struct {
	Purpose string         `json:"purpose"`
	Version int            `json:"version"`
	Created time.Time      `json:"created"`
	User    string         `json:"user"`
	Heads   []Head         `json:"heads"` // of the chains at that time
	Files   []ManifestFile `json:"files"`
}

// ManifestFile is one file of a bundle.
type ManifestFile struct {
	Name   string `json:"name"`
	SHA256 string `json:"sha256"`
}

func (b Bundle) sounds() (names []string, sounds []WAV) {
	for _, record := range b.Recordings {
		for _, unheard := range []bool{false, true} {
			if !slices.ContainsFunc(record.Bursts, func(burst Burst) bool { return burst.Unheard == unheard }) {
				continue
			}
			w, name := WAV{Programme: WholeRecording(record)}, "audio/"+record.ID
			if w.Unheard = unheard; unheard {
				name += "-unheard"
			}
			names, sounds = append(names, name+".wav"), append(sounds, w)
		}
	}
	return names, sounds
}

// AudioSize is how many bytes of WAV the bundle holds before compression.
func (b Bundle) AudioSize() (size int64) {
	_, sounds := b.sounds()
	for _, w := range sounds {
		size += w.Size()
	}
	return size
}

// WriteBundle writes a ZIP file. It also copies the audio to progress, before compression.
func (r *Recorder) WriteBundle(ctx context.Context, out, progress io.Writer, b Bundle) (err error) {
	archive, manifest := zip.NewWriter(out), Manifest{Purpose: bundlePurpose, Version: formatVersion, Created: time.Now(), User: b.User}
	manifest.Heads, err = r.Heads(ctx)
	add := func(name string, write func(io.Writer) error) {
		var file io.Writer
		if err == nil {
			file, err = archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: manifest.Created.In(b.Zone)})
		}
		if err == nil {
			hash := sha256.New()
			err = write(io.MultiWriter(file, hash))
			manifest.Files = append(manifest.Files, ManifestFile{name, hex.EncodeToString(hash.Sum(nil))})
		}
	}
	add("timeline.csv", func(w io.Writer) error { return WriteCSV(w, b.Zone, b.Timeline) })
	add("timeline.jsonl", func(w io.Writer) error {
		return b.Timeline(func(record Record) error { return json.NewEncoder(w).Encode(record) })
	})
	names, sounds := b.sounds()
	for i, name := range names {
		add(name, func(w io.Writer) error { return r.WriteWAV(ctx, io.MultiWriter(w, progress), sounds[i]) })
	}
	if err != nil {
		return err
	}
	listing, err := json.MarshalIndent(manifest, "", " ")
	for name, data := range map[string][]byte{manifestFile: listing, signatureFile: ed25519.Sign(r.key, listing)} {
		add(name, func(w io.Writer) error { _, err := w.Write(data); return err })
	}
	if err != nil {
		return err
	}
	return archive.Close()
}

// VerifyBundle checks a bundle against the site's public key, or any of its nodes', and names each fault that it finds.
func VerifyBundle(file io.ReaderAt, size int64, keys ...ed25519.PublicKey) (manifest Manifest, faults []string, err error) {
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return manifest, nil, fmt.Errorf("it is not a bundle: %w", err)
	}
	listing, listingErr := readSmall(archive, manifestFile)
	signature, signatureErr := readSmall(archive, signatureFile)
	switch {
	case listingErr != nil || signatureErr != nil:
		return manifest, nil, fmt.Errorf("it is not a whole bundle: %w", errors.Join(listingErr, signatureErr))
	case !slices.ContainsFunc(keys, func(key ed25519.PublicKey) bool { return ed25519.Verify(key, listing, signature) }):
		return manifest, []string{manifestFile + " was altered, or was not signed with this key"}, nil
	}
	if err := json.Unmarshal(listing, &manifest); err != nil || manifest.Purpose != bundlePurpose || manifest.Version > formatVersion {
		return manifest, nil, errors.New("its manifest is not one that this version can read")
	}
	want := map[string]string{manifestFile: "", signatureFile: ""}
	for _, listed := range manifest.Files {
		want[listed.Name] = listed.SHA256
	}
	for _, member := range archive.File {
		sum, listed := want[member.Name]
		switch delete(want, member.Name); {
		case strings.HasSuffix(member.Name, "/") && member.UncompressedSize64 == 0: // from unpacking it and packing it again
		case !listed:
			faults = append(faults, fmt.Sprintf("%q was added", member.Name))
		case sum != "" && hashMember(member) != sum:
			faults = append(faults, member.Name+" was altered")
		}
	}
	for _, listed := range manifest.Files {
		if _, absent := want[listed.Name]; absent {
			faults = append(faults, listed.Name+" was removed")
		}
	}
	return manifest, faults, nil
}

func readSmall(archive *zip.Reader, name string) ([]byte, error) {
	file, err := archive.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, maxManifestSize))
}

// hashMember returns "" for a member that cannot be read.
func hashMember(member *zip.File) string {
	file, err := member.Open()
	if err != nil {
		return ""
	}
	defer file.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, io.LimitReader(file, 1<<36)); err != nil {
		return ""
	}
	return hex.EncodeToString(hash.Sum(nil))
}
