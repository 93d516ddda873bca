package sipua

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/emiago/sipgo/sip"
)

// skipKeepAlives reads up to the start of a message, and calls pong for each double blank line (RFC 5626, 4.4.1).
func skipKeepAlives(r *bufio.Reader, pong func()) error {
	for lines := 0; ; {
		switch b, err := r.ReadByte(); {
		case err != nil:
			return err
		case b == '\n':
			if lines++; lines%2 == 0 {
				pong()
			}
		case b != '\r':
			return r.UnreadByte()
		}
	}
}

// readMessage takes one message from a stream. It gathers the whole head before parsing, since
// sipgo's stream parser fails on a folded header that arrives in two pieces.
func readMessage(r *bufio.Reader, parser *sip.Parser) (sip.Message, error) {
	head := make([]byte, 0, 1024)
	for {
		line, err := r.ReadSlice('\n')
		switch {
		case errors.Is(err, bufio.ErrBufferFull) || len(head)+len(line) > maxMessageSize:
			return nil, sip.ErrMessageTooLarge
		case err != nil:
			return nil, err
		case len(head) == 0 && !bytes.Contains(line, []byte("SIP/")):
			return nil, errors.New("not a SIP message")
		}
		if head = append(head, line...); len(bytes.TrimRight(line, "\r\n")) == 0 {
			break
		}
	}
	message, _, err := parser.ParseHeaders(head, true)
	if err != nil {
		return message, err
	}
	length := message.ContentLength()
	if length == nil {
		return message, errors.New("no Content-Length, which TCP requires")
	}
	if uint64(*length) > uint64(maxMessageSize-len(head)) {
		return message, sip.ErrMessageTooLarge
	}
	body := make([]byte, *length)
	if _, err := io.ReadFull(r, body); err != nil {
		return message, err
	}
	message.SetBody(body)
	return message, nil
}
