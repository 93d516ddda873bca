package lsss

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

// The whole table has to fit in the outbox at the start of a session.
const maxRadios = 1_000_000

// SetTrains replaces the line's trains, and is the only way to remove one. Like the other table
// methods it needs no session, fails only for invalid values, and then changes nothing.
func (c *Client) SetTrains(trains []wire.Train) error {
	table := wire.TrainTable{Trains: slices.Clone(trains)}
	if _, err := c.encode(table); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.trains = table.Trains
	c.publish(table)
	return nil
}

// UpdateTrain moves or adds a train. A train is known by its unit or, if that is 0, by its service number.
func (c *Client) UpdateTrain(train wire.Train) error {
	update := wire.TrainUpdate{Train: train}
	if _, err := c.encode(update); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	known := slices.IndexFunc(c.trains, func(t wire.Train) bool {
		return t.Unit == train.Unit && (t.Unit != 0 || t.ServiceNumber == train.ServiceNumber)
	})
	switch {
	case known >= 0:
		c.trains[known] = train
	case len(c.trains) == wire.MaxTrains:
		return fmt.Errorf("lsss: a line has at most %d trains", wire.MaxTrains)
	default:
		c.trains = append(c.trains, train)
	}
	c.publish(update)
	return nil
}

// UpdateRadios changes or adds radios. Annex D cannot remove one: report it as off or unknown.
func (c *Client) UpdateRadios(radios ...wire.Radio) error {
	for _, radio := range radios {
		if _, err := c.encode(wire.RadioUpdate{Radio: radio}); err != nil {
			return err
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	added := map[uint32]bool{}
	for _, radio := range radios {
		if _, known := c.radios[radio.SSI]; !known {
			added[radio.SSI] = true
		}
	}
	if len(c.radios)+len(added) > maxRadios {
		return fmt.Errorf("lsss: a line has at most %d radios", maxRadios)
	}
	for _, radio := range radios {
		c.radios[radio.SSI] = radio
		c.publish(wire.RadioUpdate{Radio: radio})
	}
	return nil
}

// publish needs the lock. A change that cannot be sent is not lost: the next session, or the
// switching on of its service, brings the whole table.
func (c *Client) publish(m wire.Message) { _ = c.send(m) }

// publishTables needs the lock.
func (c *Client) publishTables(services wire.Services) {
	if services.Has(wire.ServiceTrains) {
		c.publish(wire.TrainTable{Trains: c.trains})
	}
	if !services.Has(wire.ServiceRadios) {
		return
	}
	if len(c.radios) == 0 {
		c.publish(wire.RadioTable{})
	}
	radios := slices.SortedFunc(maps.Values(c.radios), func(a, b wire.Radio) int { return cmp.Compare(a.SSI, b.SSI) })
	for chunk := range slices.Chunk(radios, wire.MaxRadios) {
		c.publish(wire.RadioTable{Radios: chunk})
	}
}
