package wire

import (
	"encoding/binary"
	"fmt"
)

// verdict keeps the first thing found wrong, so that a layout reads as a plain list of fields.
type verdict struct{ err error }

func (v *verdict) fail(format string, args ...any) {
	if v.err == nil {
		v.err = fmt.Errorf(format, args...)
	}
}

func (v *verdict) atMost(field string, value, limit int64) {
	if value > limit {
		v.fail("%s is %d, and the most allowed is %d", field, value, limit)
	}
}

// bodyReader yields zeros past the end of the body, and counts them.
type bodyReader struct {
	verdict
	rest    []byte
	missing int
}

func (r *bodyReader) take(n int) []byte {
	if n > len(r.rest) {
		r.missing += n - len(r.rest)
		r.rest = nil
		return make([]byte, n)
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *bodyReader) uint8() uint8   { return r.take(1)[0] }
func (r *bodyReader) uint16() uint16 { return binary.BigEndian.Uint16(r.take(2)) }
func (r *bodyReader) uint32() uint32 { return binary.BigEndian.Uint32(r.take(4)) }

func (r *bodyReader) ssi(field string) uint32 {
	ssi := r.uint32()
	r.atMost(field, int64(ssi), MaxSSI)
	return ssi
}

type bodyWriter struct {
	verdict
	bytes []byte
}

func (w *bodyWriter) uint8(v uint8)   { w.bytes = append(w.bytes, v) }
func (w *bodyWriter) uint16(v uint16) { w.bytes = binary.BigEndian.AppendUint16(w.bytes, v) }
func (w *bodyWriter) uint32(v uint32) { w.bytes = binary.BigEndian.AppendUint32(w.bytes, v) }

func (w *bodyWriter) ssi(field string, ssi uint32) {
	w.atMost(field, int64(ssi), MaxSSI)
	w.uint32(ssi)
}

// padded fills a field of fixed size, with NULs after the content.
func (w *bodyWriter) padded(content string, size int) {
	w.bytes = append(w.bytes, content...)
	w.bytes = append(w.bytes, make([]byte, max(0, size-len(content)))...)
}
