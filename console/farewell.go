package console

// What a connection for which there is no room is told before it is closed. Each is fixed, so that a
// flood costs no handshake and no parsing.
const (
	crowded = "too_many_connections"

	httpFarewell = "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\nRetry-After: 1\r\nContent-Length: 20\r\n\r\n" + crowded
	// Empty SETTINGS, and a GOAWAY with ENHANCE_YOUR_CALM (RFC 9113, 6.8).
	grpcFarewell = "\x00\x00\x00\x04\x00\x00\x00\x00\x00" + "\x00\x00\x1c\x07\x00\x00\x00\x00\x00" + "\x00\x00\x00\x00\x00\x00\x00\x0b" + crowded
	// A fatal access_denied alert; TLS has no room for words.
	tlsFarewell = "\x15\x03\x03\x00\x02\x02\x31"
)

func farewell(plain string, secure bool) string {
	if secure {
		return tlsFarewell
	}
	return plain
}
