package rlc

type bitWriter struct {
	data []byte
	free int // bits in the last byte
}

func (w *bitWriter) put(value, width int) {
	for width--; width >= 0; width-- {
		if w.free == 0 {
			w.data, w.free = append(w.data, 0), 8
		}
		w.free--
		w.data[len(w.data)-1] |= byte(value>>width&1) << w.free
	}
}

type bitReader struct {
	data  []byte
	at    int
	short bool // a read went past the end, and gave zero
}

func (r *bitReader) get(width int) (value int) {
	if r.at+width > 8*len(r.data) {
		r.short = true
		return 0
	}
	for range width {
		value = value<<1 | int(r.data[r.at/8]>>(7-r.at%8)&1)
		r.at++
	}
	return value
}
