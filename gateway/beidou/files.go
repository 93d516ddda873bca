package beidou

import (
	"bytes"
	"context"
	"fmt"
	"hash/crc32"
	"math"
	"net/http"
	"strings"
	"unicode/utf8"

	"github.com/crossline-dispatch/crossline/internal/beidou/platform"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
	"github.com/crossline-dispatch/crossline/internal/journal"
	"github.com/crossline-dispatch/crossline/switching"
)

const maxKeptFiles = 2_000 // for each line

var extensions = map[wire.Format]string{
	wire.ASCII: "txt", wire.UTF8: "txt", wire.GB2312: "txt", wire.GIF: "gif", wire.JPG: "jpg", wire.PNG: "png", wire.WMA: "wma", wire.AAC: "aac", wire.MP3: "mp3",
}

// files are those that teams have sent. Only the platform's one caller adds to them.
type files struct {
	shelf journal.Shelf
	names []string // oldest first
}

func openFiles(ctx context.Context, shelf journal.Shelf) (*files, error) {
	names, err := shelf.Names(ctx)
	return &files{shelf, names}, err
}

func (f *files) keep(in platform.Inbound, report *switching.FieldMessage) {
	data, extension := in.File.Data, extensions[in.File.Format]
	if extension == "" {
		extension = "bin"
	}
	report.Kind, report.Text = "media_part", fmt.Sprintf("%v of %d bytes", in.File.Type, len(data))
	if extension == "txt" && len(data) <= switching.MaxTextRunes {
		if report.Text = string(data); in.File.Format != wire.UTF8 {
			report.Text = wire.DecodeText(data)
		}
	}
	report.FileName = fmt.Sprintf("%s-%d-%08x.%s", in.Time.UTC().Format("20060102T150405Z"), in.Card, crc32.ChecksumIEEE(data), extension)
	f.shelf.Put(report.FileName, data)
	for f.names = append(f.names, report.FileName); len(f.names) > maxKeptFiles; f.names = f.names[1:] {
		f.shelf.Put(f.names[0], nil)
	}
}

// File returns the file that came with a report.
func (g *Gateway) File(ctx context.Context, report switching.FieldMessage) ([]byte, error) {
	l, err := g.line(report.Line)
	if err != nil {
		return nil, err
	}
	data, err := l.files.shelf.Get(ctx, report.FileName)
	if data == nil && err == nil {
		err = refuse(switching.NotFound, "%v has no file, or %d newer ones have come since", report.ID, maxKeptFiles)
	}
	return data, err
}

// SendFile queues a picture, sound or text, which it tells by its content. With a file number that is not
// zero it is the terminal's software.
func (g *Gateway) SendFile(op switching.Operator, team switching.Number, data []byte, upgrade uint32) (switching.FieldMessage, error) {
	file := &platform.File{Upgrade: uint16(upgrade), Data: data}
	if upgrade > math.MaxUint16 {
		return switching.FieldMessage{}, refuse(switching.Invalid, "an upgrade's file number is at most %d", math.MaxUint16)
	}
	if upgrade == 0 {
		if file.Type, file.Format = formatOf(data); file.Format == 0 {
			return switching.FieldMessage{}, refuse(switching.Invalid, "the file is none of GIF, JPEG, PNG, WMA, AAC, MP3 and UTF-8 text")
		}
	}
	return g.queueOne(op, team, 0, platform.Request{File: file, WantsReceipt: true})
}

func formatOf(data []byte) (wire.MediaType, wire.Format) {
	detected := http.DetectContentType(data)
	framed := len(data) > 1 && data[0] == 0xff && data[1]&0xe0 == 0xe0 && data[1] != 0xfe // and not UTF-16
	switch picture := map[string]wire.Format{"image/gif": wire.GIF, "image/jpeg": wire.JPG, "image/png": wire.PNG}[detected]; {
	case picture != 0:
		return wire.Picture, picture
	case bytes.HasPrefix(data, []byte("\x30\x26\xb2\x75")):
		return wire.Audio, wire.WMA
	case framed && data[1]&0x06 == 0: // ADTS has layer 0
		return wire.Audio, wire.AAC
	case framed || detected == "audio/mpeg":
		return wire.Audio, wire.MP3
	case strings.HasPrefix(detected, "text/") && utf8.Valid(data):
		return wire.TextMedia, wire.UTF8
	}
	return 0, 0
}
