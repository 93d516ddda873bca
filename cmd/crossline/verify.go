package main

import (
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/textfile"
	"github.com/crossline-dispatch/crossline/recorder"
)

func newVerifyCommand() *cobra.Command {
	var sitePath, dataDir string
	var keyPaths, headPaths []string
	command := &cobra.Command{
		Use:   "verify (BUNDLE --key FILE | --config FILE | --data DIR)",
		Short: "Check an evidence bundle, or a site's records, for tampering",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			site := config.Site{DataDir: dataDir}
			if sitePath != "" {
				var err error
				if site, err = config.Load(sitePath); err != nil {
					return err
				}
			}
			if site.DataDir == "" && (len(keyPaths) == 0 || len(args) == 0) {
				return errors.New("name a bundle and the site's public key with --key, or a site with --config or --data")
			}
			audit := recorder.VerifyOptions{DataDir: site.DataDir}
			if site.Cluster != nil {
				audit.ArchiveDir = site.Cluster.ArchiveDir
			}
			if len(keyPaths) == 0 {
				keyPaths = ownKeyFiles(audit)
			}
			keys, err := readPublicKeys(keyPaths)
			if err != nil {
				return err
			}
			if len(args) == 1 {
				return verifyBundle(cmd.OutOrStdout(), args[0], keys)
			}
			audit.Key, audit.NodeKeys = keys[0], keys[1:]
			if audit.Heads, err = readHeads(headPaths); err != nil {
				return err
			}
			return verifySite(cmd, audit, site)
		},
	}
	flags := command.Flags()
	flags.StringVar(&sitePath, "config", "", "the site file of the site to check")
	flags.StringVar(&dataDir, "data", "", "its data folder, in place of --config")
	flags.StringArrayVar(&keyPaths, "key", nil, "a public key of the site, or a folder of its nodes' (default: those in the data folder and the archive)")
	flags.StringSliceVar(&headPaths, "heads", nil, "files of signed heads that were kept elsewhere, or folders of them")
	command.MarkFlagsMutuallyExclusive("config", "data")
	return command
}

func readText(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	return textfile.Decode(data)
}

// ownKeyFiles does without the data folder's key on a machine that is no node of the cluster.
func ownKeyFiles(audit recorder.VerifyOptions) []string {
	own, nodes := filepath.Join(audit.DataDir, recorder.PublicKeyFile), recorder.NodeKeyFiles(audit.DataDir, audit.ArchiveDir)
	if _, err := os.Stat(own); err != nil && len(nodes) > 0 {
		return nodes
	}
	return append(nodes, own)
}

// filesAt returns a file, or those of a folder that have an extension.
func filesAt(path, extension string) (files []string) {
	entries, err := os.ReadDir(path)
	if err != nil {
		return []string{path}
	}
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) == extension {
			files = append(files, filepath.Join(path, entry.Name()))
		}
	}
	return files
}

func readPublicKeys(paths []string) (keys []ed25519.PublicKey, err error) {
	for _, path := range paths {
		files := filesAt(path, ".pem")
		if len(files) == 0 {
			return nil, fmt.Errorf("%s holds no keys", path)
		}
		for _, file := range files {
			text, err := readText(file)
			if err != nil {
				return nil, err
			}
			key, err := recorder.ParsePublicKey([]byte(text))
			if err != nil {
				return nil, fmt.Errorf("%s: %w", file, err)
			}
			keys = append(keys, key)
		}
	}
	return keys, nil
}

func readHeads(paths []string) (heads []recorder.Head, err error) {
	for _, path := range paths {
		before := len(heads)
		for _, file := range filesAt(path, ".jsonl") {
			text, err := readText(file)
			for decoder := json.NewDecoder(strings.NewReader(text)); err == nil && decoder.More(); {
				heads = append(heads, recorder.Head{})
				err = decoder.Decode(&heads[len(heads)-1])
			}
			if err != nil {
				return nil, fmt.Errorf("%s is not a file of heads: %w", file, err)
			}
		}
		if len(heads) == before {
			return nil, fmt.Errorf("%s holds no heads", path)
		}
	}
	return heads, nil
}

func verifyBundle(out io.Writer, path string, keys []ed25519.PublicKey) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	manifest, faults, err := recorder.VerifyBundle(file, info.Size(), keys...)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	for _, fault := range faults {
		fmt.Fprintln(out, fault)
	}
	if len(faults) > 0 {
		return fmt.Errorf("%s cannot be trusted: %d fault(s)", path, len(faults))
	}
	fmt.Fprintf(out, "ok: %d files, as %q exported them at %s\n", len(manifest.Files), manifest.User, manifest.Created.Format(time.RFC3339))
	return nil
}

func verifySite(cmd *cobra.Command, audit recorder.VerifyOptions, site config.Site) (err error) {
	out, keepDays := cmd.OutOrStdout(), site.Recording.KeepDays
	if audit.DB, err = database.OpenSiteToRead(cmd.Context(), site); err != nil {
		return err
	}
	defer audit.DB.Close()
	// An id in a forged row could hold anything.
	audit.Fault = func(fault string) { fmt.Fprintln(out, strings.Trim(fmt.Sprintf("%q", fault), `"`)) }
	found, err := recorder.Verify(cmd.Context(), audit)
	if err != nil {
		return err
	}
	if !found.ExpiredBefore.IsZero() {
		fmt.Fprintf(out, "Records sealed before %s have expired, under keep_days %d.\n", found.ExpiredBefore.Format(time.RFC3339), found.KeepDays)
		if found.ExpiredBefore.After(time.Now().AddDate(0, 0, -keepDays)) {
			fmt.Fprintf(out, "That is less than the site file's %d. Find out whether it was raised since.\n", keepDays)
		}
	}
	for _, node := range slices.Sorted(maps.Keys(found.Unarchived)) {
		fmt.Fprintf(out, "%d audio file(s) were not checked, since node %q has yet to archive them. Run this there too.\n", found.Unarchived[node], node)
	}
	if len(audit.Heads) == 0 {
		fmt.Fprintln(out, "Without --heads, this cannot show that somebody with the signing key has not cut a chain short or rebuilt it.")
	}
	if found.Faults > 0 {
		return fmt.Errorf("the records cannot be trusted: %d fault(s)", found.Faults)
	}
	fmt.Fprintf(out, "ok: %d records in %d chain(s), with %d audio file(s)\n", found.Records, found.Chains, found.AudioFiles)
	return nil
}
