package config

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/go-viper/mapstructure/v2"
	"github.com/spf13/viper"

	"github.com/crossline-dispatch/crossline/internal/textfile"
)

const maxFileSize = 4 << 20

// Load reads and validates a site file. Its error has one line for each fault, which names the key.
func Load(path string) (Site, error) {
	data, err := readUpTo(path, maxFileSize)
	if err != nil {
		return Site{}, err
	}
	site, err := parse(data)
	if err != nil {
		return Site{}, fmt.Errorf("%s:\n%w", path, err)
	}
	names := []*string{&site.DataDir, &site.Recording.HeadsDir, &site.TLS.Certificate, &site.TLS.Key, &site.MapLayer}
	if site.Cluster != nil {
		names = append(names, &site.Cluster.ArchiveDir)
	}
	for _, line := range site.Lines {
		if line.LSSS != nil {
			names = append(names, &line.LSSS.CA)
		}
		if line.Trunk != nil {
			names = append(names, &line.Trunk.CA)
		}
		if line.Recordings != nil {
			names = append(names, &line.Recordings.Folder)
		}
	}
	for _, name := range names {
		if *name != "" && !filepath.IsAbs(*name) {
			*name = filepath.Join(filepath.Dir(path), *name)
		}
	}
	if err := site.checkCertificates(); err != nil {
		return Site{}, fmt.Errorf("%s:\n%w", path, err)
	}
	if _, err := site.ReadMapLayer(); err != nil {
		return Site{}, fmt.Errorf("%s:\nmap_layer: %w", path, err)
	}
	site.Path = path
	return site, nil
}

func readUpTo(path string, limit int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, int64(limit)+1))
	if len(data) > limit {
		return nil, fmt.Errorf("%s is larger than %d MiB", path, limit>>20)
	}
	return data, err
}

func parse(data []byte) (Site, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return Site{}, err
	}
	keys, err := textfile.YAML(text)
	if err != nil {
		return Site{}, err
	}
	file := viper.New()
	if err := file.MergeConfigMap(keys); err != nil {
		return Site{}, err
	}
	site := Default()
	// The decoder would fill in the zone that this points at, instead of replacing it.
	file.SetDefault("time_zone", site.TimeZone.String())
	site.TimeZone = nil
	var seen mapstructure.Metadata
	err = file.Unmarshal(&site, func(c *mapstructure.DecoderConfig) {
		c.DecodeHook, c.Metadata, c.WeaklyTypedInput, c.ZeroFields = convert, &seen, false, true
	})
	var faults problems
	slices.Sort(seen.Unused)
	for _, key := range seen.Unused {
		faults.add(key, "there is no such key")
	}
	if err != nil {
		return Site{}, errors.Join(append(faults, keyErrors(err)...)...)
	}
	return site, errors.Join(append(faults, site.Validate())...)
}

var quotedKey = regexp.MustCompile(`^(?:error decoding )?'([^']+)':? `)

// keyErrors flattens the decoder's tree of errors into the form "key: cause".
func keyErrors(err error) []error {
	var joined interface{ Unwrap() []error }
	if !errors.As(err, &joined) {
		return []error{errors.New(quotedKey.ReplaceAllString(err.Error(), "$1: "))}
	}
	var all []error
	for _, inner := range joined.Unwrap() {
		all = append(all, keyErrors(inner)...)
	}
	return all
}
