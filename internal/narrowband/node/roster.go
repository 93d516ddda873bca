package node

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

// Roster lists the handsets' network numbers. Its order gives each its address and its turn, so
// every node must hold the same list.
type Roster []uint32

// Check says what is wrong with the roster, if anything.
func (r Roster) Check() error {
	if len(r) == 0 || len(r) >= wire.MaxNodes {
		return fmt.Errorf("a network has 1 to %d handsets, not %d", wire.MaxNodes-1, len(r))
	}
	for i, number := range r {
		if number == 0 || number > wire.MaxNumber {
			return fmt.Errorf("%d is not a network number from 1 to %d", number, wire.MaxNumber)
		}
		if slices.Contains(r[:i], number) {
			return fmt.Errorf("handset %d is listed twice", number)
		}
	}
	return nil
}

// network masks checksums with the roster's own, so that a node with another list is not heard
// at all, rather than taken for someone else.
func (r Roster) network() wire.Network {
	var numbers []byte
	for _, number := range r {
		numbers = binary.BigEndian.AppendUint32(numbers, number)
	}
	return wire.Network{Size: len(r) + 1, Mask: wire.CRC(numbers)}
}

// address is that of the designated node for any number that is not a handset's.
func (r Roster) address(number uint32) wire.Address {
	return wire.Address(slices.Index(r, number) + 2)
}

func (r Roster) number(a wire.Address) uint32 {
	if a == wire.Designated {
		return 0
	}
	return r[a-2]
}

func (r Roster) numbers(addresses []wire.Address) (numbers []uint32) {
	for _, a := range addresses {
		numbers = append(numbers, r.number(a))
	}
	return numbers
}
