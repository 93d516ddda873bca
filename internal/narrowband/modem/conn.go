// Package modem is the framing between a host and a narrowband modem, over serial or TCP.
package modem

import (
	"bufio"
	"errors"
	"fmt"
	"time"

	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
	"github.com/crossline-dispatch/crossline/internal/port"
)

const (
	// Lead is how many slots after a reported one the host's answer is sent, which gives it 30 ms.
	Lead = 2

	maxLineSize = 128
	patience    = 5 * time.Second
)

// Conn is either end of the framing. It is not safe for concurrent use, but for Close.
type Conn struct {
	port    port.Port
	lines   *bufio.Reader
	lastBad bool
}

// New takes over a port.
func New(p port.Port) *Conn { return &Conn{port: p, lines: bufio.NewReaderSize(p, maxLineSize)} }

// Close closes the port.
func (c *Conn) Close() error { return c.port.Close() }

// Receive waits, at the host's end, for the next slot to finish.
func (c *Conn) Receive() (slot uint32, heard wire.Reception, err error) {
	l, err := c.read(received)
	return l.slot, l.Reception, err
}

// Transmit gives the modem the burst for a slot, or nil to listen.
func (c *Conn) Transmit(slot uint32, burst []byte) error {
	return c.write(line{transmit, slot, wire.Reception{Burst: burst}})
}

// Report is the modem's end: it tells the host of a slot, and returns the burst for Lead slots later.
func (c *Conn) Report(slot uint32, heard wire.Reception) ([]byte, error) {
	if err := c.write(line{received, slot, heard}); err != nil {
		return nil, err
	}
	l, err := c.read(transmit)
	if err == nil && l.slot != slot+Lead {
		return nil, fmt.Errorf("slot %d was answered with slot %d", slot, l.slot)
	}
	return l.Burst, err
}

func (c *Conn) read(verb string) (l line, err error) {
	// Rubbish, as from a wrong baud rate, must not keep the link up.
	if !c.lastBad {
		if err := c.port.SetReadDeadline(time.Now().Add(patience)); err != nil {
			return line{}, err
		}
	}
	text, err := c.lines.ReadSlice('\n')
	if err == nil {
		l, err = parseLine(string(text), verb)
	} else if errors.Is(err, bufio.ErrBufferFull) {
		err = fmt.Errorf("%w: no end in %d bytes", ErrBadLine, maxLineSize)
	}
	c.lastBad = err != nil
	return l, err
}

func (c *Conn) write(l line) error {
	if err := c.port.SetWriteDeadline(time.Now().Add(patience)); err != nil {
		return err
	}
	_, err := c.port.Write(l.format())
	return err
}
