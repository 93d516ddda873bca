package wire

// bits is read or written from the most significant bit, with no alignment.
type bits struct {
	data []byte
	at   int
}

func (b *bits) left() int { return 8*len(b.data) - b.at }

// read must not be asked for more than is left.
func (b *bits) read(width int) (v uint64) {
	for width > 0 {
		free := 8 - b.at%8
		n := min(free, width)
		v = v<<n | uint64(b.data[b.at/8]>>(free-n))&(1<<n-1)
		b.at += n
		width -= n
	}
	return v
}

func (b *bits) write(width int, v uint64) {
	for width > 0 {
		free := 8 - b.at%8
		if free == 8 {
			b.data = append(b.data, 0)
		}
		n := min(free, width)
		width -= n
		b.data[b.at/8] |= byte(v>>width&(1<<n-1)) << (free - n)
		b.at += n
	}
}

func (b *bits) readBytes(n int) []byte {
	if n == 0 {
		return nil
	}
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(b.read(8))
	}
	return data
}

func (b *bits) writeBytes(data []byte) {
	for _, v := range data {
		b.write(8, uint64(v))
	}
}
