package recorder

import (
	"bytes"
	"cmp"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/crossline-dispatch/crossline/internal/durable"
)

// PublicKeyFile is this machine's public key, within the data folder.
const PublicKeyFile = "signing-key.pub.pem"

const privateKeyFile = "signing-key.pem"

func loadOrMakeKey(dataDir string) (ed25519.PrivateKey, error) {
	path, public := filepath.Join(dataDir, privateKeyFile), filepath.Join(dataDir, PublicKeyFile)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		// A new key would make everything signed so far look forged.
		if _, err := os.Stat(public); err == nil {
			return nil, fmt.Errorf("%s is missing; restore it, or move %s to a safe place to start a new key", path, public)
		}
		data, err = makeKey(path)
	}
	if err != nil {
		return nil, err
	}
	key, err := parseKey[ed25519.PrivateKey](data, x509.ParsePKCS8PrivateKey)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if _, err := os.Stat(public); errors.Is(err, fs.ErrNotExist) {
		return key, durable.Write(public, bytes.NewReader(encodePublicKey(key)), 0o644)
	}
	return key, nil
}

func makeKey(path string) ([]byte, error) {
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, err
	}
	encoded, err := x509.MarshalPKCS8PrivateKey(key)
	data := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: encoded})
	return data, cmp.Or(err, durable.Write(path, bytes.NewReader(data), 0o600))
}

func encodePublicKey(key ed25519.PrivateKey) []byte {
	encoded, _ := x509.MarshalPKIXPublicKey(key.Public()) // it fails only for other kinds of key
	return pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: encoded})
}

// PublicKey returns the site's public key as PEM.
func (r *Recorder) PublicKey() []byte { return encodePublicKey(r.key) }

// ParsePublicKey reads what [Recorder.PublicKey] returns.
func ParsePublicKey(data []byte) (ed25519.PublicKey, error) {
	return parseKey[ed25519.PublicKey](data, x509.ParsePKIXPublicKey)
}

func parseKey[Key any](data []byte, parse func([]byte) (any, error)) (key Key, err error) {
	if block, _ := pem.Decode(data); block != nil {
		parsed, _ := parse(block.Bytes) // what cannot be parsed is no key either
		if key, ok := parsed.(Key); ok {
			return key, nil
		}
	}
	return key, fmt.Errorf("it is not an %T in PEM", key)
}
