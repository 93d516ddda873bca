package main

import (
	"cmp"
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/textfile"
	"github.com/crossline-dispatch/crossline/recorder"
)

func newVerifyCommand() *cobra.Command {
	var sitePath, dataDir, keyPath string
	var headPaths []string
	command := &cobra.Command{
		Use:   "verify (BUNDLE --key FILE | --config FILE | --data DIR)",
		Short: "Check an evidence bundle, or a site's records, for tampering",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			keepDays := 0
			if sitePath != "" {
				site, err := config.Load(sitePath)
				if err != nil {
					return err
				}
				dataDir, keepDays = site.DataDir, site.Recording.KeepDays
			}
			if dataDir == "" && (keyPath == "" || len(args) == 0) {
				return errors.New("name a bundle and the site's public key with --key, or a site with --config or --data")
			}
			key, err := readPublicKey(cmp.Or(keyPath, filepath.Join(dataDir, recorder.PublicKeyFile)))
			if err != nil {
				return err
			}
			if len(args) == 1 {
				return verifyBundle(cmd.OutOrStdout(), args[0], key)
			}
			audit := recorder.Audit{DataDir: dataDir, Key: key}
			if audit.Heads, err = readHeads(headPaths); err != nil {
				return err
			}
			return verifySite(cmd, audit, keepDays)
		},
	}
	flags := command.Flags()
	flags.StringVar(&sitePath, "config", "", "the site file of the site to check")
	flags.StringVar(&dataDir, "data", "", "its data folder, in place of --config")
	flags.StringVar(&keyPath, "key", "", "the site's public key (default: the copy in the data folder)")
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

func readPublicKey(path string) (ed25519.PublicKey, error) {
	text, err := readText(path)
	if err != nil {
		return nil, err
	}
	key, err := recorder.ParsePublicKey([]byte(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return key, nil
}

func readHeads(paths []string) (heads []recorder.Head, err error) {
	for _, path := range paths {
		files := []string{path}
		if entries, err := os.ReadDir(path); err == nil {
			files = nil
			for _, entry := range entries {
				if filepath.Ext(entry.Name()) == ".jsonl" {
					files = append(files, filepath.Join(path, entry.Name()))
				}
			}
		}
		before := len(heads)
		for _, file := range files {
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

func verifyBundle(out io.Writer, path string, key ed25519.PublicKey) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	manifest, faults, err := recorder.VerifyBundle(file, info.Size(), key)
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

func verifySite(cmd *cobra.Command, audit recorder.Audit, keepDays int) (err error) {
	out := cmd.OutOrStdout()
	if audit.DB, err = database.OpenToRead(cmd.Context(), audit.DataDir); err != nil {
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
	if len(audit.Heads) == 0 {
		fmt.Fprintln(out, "Without --heads, this cannot show that somebody with the signing key has not cut a chain short or rebuilt it.")
	}
	if found.Faults > 0 {
		return fmt.Errorf("the records cannot be trusted: %d fault(s)", found.Faults)
	}
	fmt.Fprintf(out, "ok: %d records in %d chain(s), with %d audio file(s)\n", found.Records, found.Chains, found.AudioFiles)
	return nil
}
