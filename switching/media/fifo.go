package media

// millisecond is a length of audio, in samples.
const millisecond = 8

// fifo is a queue of samples. It grows to what its owner lets it hold, and then allocates no more.
type fifo struct {
	buffer []int16
	start  int
}

func (f *fifo) samples() []int16 { return f.buffer[f.start:] }

func (f *fifo) len() int { return len(f.buffer) - f.start }

func (f *fifo) push(pcm []int16) {
	// Moving down only when half is spent keeps the cost for each sample constant.
	if f.start >= f.len() {
		f.buffer, f.start = f.buffer[:copy(f.buffer, f.samples())], 0
	}
	f.buffer = append(f.buffer, pcm...)
}

func (f *fifo) drop(n int) { f.start += n }

func (f *fifo) keepLast(n int) { f.drop(max(0, f.len()-n)) }

func (f *fifo) clear() { f.keepLast(0) }
