package pdcp

import (
	"encoding/binary"

	"github.com/free5gc/nas/security/snow3g"
	"github.com/free5gc/nas/security/zuc"
)

// The generators are the library's. Its modes are in a package that brings a logger with it, so these are ours.

// input is what makes the key stream of one PDU differ from another's.
type input struct {
	count             uint32
	bearer, direction uint8
}

func (in input) vector(fifth byte) []byte {
	half := append(binary.BigEndian.AppendUint32(make([]byte, 0, 16), in.count), fifth, 0, 0, 0)
	return append(half, half...)
}

// eea3 ciphers or deciphers in place with 128-EEA3.
func eea3(key [16]byte, in input, data []byte) {
	stream := zuc.Zuc(key[:], in.vector(in.bearer<<3|in.direction<<2), uint32(len(data)+3)/4)
	for i := range data {
		data[i] ^= byte(stream[i/4] >> (24 - 8*(i%4)))
	}
}

// eia3 is 128-EIA3 over the first bits of a message.
func eia3(key [16]byte, in input, message []byte, bits int) uint32 {
	vector := in.vector(in.bearer << 3)
	vector[8] ^= in.direction << 7
	vector[14] ^= in.direction << 7
	stream := zuc.Zuc(key[:], vector, uint32(bits+31)/32+2)
	wordAt := func(bit int) uint32 { return stream[bit/32]<<(bit%32) | stream[bit/32+1]>>(32-bit%32) }
	code := wordAt(bits) ^ stream[len(stream)-1]
	for bit := range bits {
		if message[bit/8]&(0x80>>(bit%8)) != 0 {
			code ^= wordAt(bit)
		}
	}
	return code
}

// eia1 is 128-EIA1 over the first bits of a message whose other bits are zero.
func eia1(key [16]byte, in input, message []byte, bits int) uint32 {
	var words [4]uint32
	for i := range words {
		words[3-i] = binary.BigEndian.Uint32(key[4*i:])
	}
	fresh, direction := uint32(in.bearer)<<27, uint32(in.direction)
	z := snow3g.GetKeyStream(words, [4]uint32{fresh ^ direction<<15, in.count ^ direction<<31, fresh, in.count}, 5)
	var sum uint64
	for at := 0; 8*at < bits; at += 8 {
		var block [8]byte
		copy(block[:], message[at:])
		sum = multiply(sum^binary.BigEndian.Uint64(block[:]), uint64(z[0])<<32|uint64(z[1]))
	}
	return uint32(multiply(sum^uint64(bits), uint64(z[2])<<32|uint64(z[3]))>>32) ^ z[4]
}

// multiply works in GF(2^64), modulo x^64 + x^4 + x^3 + x + 1.
func multiply(a, b uint64) (product uint64) {
	for ; b != 0; b >>= 1 {
		product ^= a * (b & 1)
		a = a<<1 ^ 0x1b*(a>>63)
	}
	return product
}

// NetworkCode is the macI of a MIB (6.2.1.3).
func NetworkCode(key [32]byte, stream [8]byte) uint16 {
	return uint16(eia1([16]byte(key[16:]), input{}, stream[:], 64) & 0x3ff)
}
