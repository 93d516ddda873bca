//go:build amd64 || arm64

// Package prefetch asks the processor for memory that will soon be needed. A stream's state leaves the
// cache between two of its packets, and a system call is long enough to bring it back.
package prefetch

import "unsafe"

// Bytes reads nothing, so it is safe at any address and without a lock.
//
//go:noescape
func Bytes(from unsafe.Pointer, count uintptr)
