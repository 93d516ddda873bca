package netwatch

import (
	"context"
	"database/sql"
	"maps"
	"time"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/crossline-dispatch/crossline/internal/database"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

// With one alarm each, they leave half of the core's room for other alarms.
const maxElements = 500

// element is one that was added, or only the place of a built-in one.
type element struct {
	settings  *pb.Element // replaced, and never modified
	stopProbe context.CancelFunc

	state           pb.ElementState
	since           time.Time
	dissent         uint32 // results in a row that disagree with the state
	answer, failure string
	took            time.Duration
	times           series
}

// changes holds new settings by id, and nil for an element that goes.
type changes map[string]*pb.Element

func (w *Watch) load(ctx context.Context) error {
	stored := changes{}
	err := database.Each(ctx, w.options.DB, func(rows *sql.Rows) error {
		var document []byte
		if err := rows.Scan(&document); err != nil {
			return err
		}
		settings := &pb.Element{}
		err := protojson.Unmarshal(document, settings)
		stored[settings.GetId()] = settings
		return err
	}, `SELECT entry FROM elements`)
	if err == nil {
		w.apply(stored)
	}
	return err
}

// Create adds an element.
func (w *Watch) Create(ctx context.Context, given *pb.Element) error {
	return w.edit(ctx, func(all changes) (changes, error) {
		settings, err := settingsOf(given, nil)
		added := 0
		for id := range all {
			if !builtInID.MatchString(id) {
				added++
			}
		}
		switch {
		case err != nil:
			return nil, err
		case all[settings.Id] != nil:
			return nil, invalid("there is already an element %s", settings.Id)
		case added >= maxElements:
			return nil, refuse(switching.Overloaded, "there are %d elements already, which is the limit", maxElements)
		}
		return changes{settings.Id: settings}, checkLine(all, settings)
	})
}

// Update replaces an added element's settings.
func (w *Watch) Update(ctx context.Context, given *pb.Element) error {
	return w.edit(ctx, func(all changes) (changes, error) {
		old := all[given.GetId()]
		if old == nil {
			return nil, NotFound(given.GetId())
		}
		settings, err := settingsOf(given, old)
		if err != nil {
			return nil, err
		}
		return changes{settings.Id: settings}, checkLine(all, settings)
	})
}

// Delete removes an added element, and hangs its children from its parent.
func (w *Watch) Delete(ctx context.Context, id string) error {
	return w.edit(ctx, func(all changes) (changes, error) {
		if all[id] == nil {
			return nil, NotFound(id)
		} else if builtInID.MatchString(id) {
			return nil, invalid("%s is built in, and can only be moved", id)
		}
		changed := changes{id: nil}
		for _, child := range all {
			if child.GetPlacement().GetParentId() == id {
				moved := proto.CloneOf(child)
				moved.Placement.ParentId, changed[moved.Id] = all[id].GetPlacement().GetParentId(), moved
			}
		}
		return changed, nil
	})
}

// Arrange moves some elements, by id.
func (w *Watch) Arrange(ctx context.Context, placements map[string]*pb.Placement) error {
	return w.edit(ctx, func(all changes) (changes, error) {
		changed := changes{}
		for id, placement := range placements {
			if all[id] == nil {
				return nil, NotFound(id)
			}
			changed[id] = proto.CloneOf(all[id])
			changed[id].Placement = placementOf(placement)
		}
		return changed, nil
	})
}

// NotFound is the refusal for an id that names no element.
func NotFound(id string) error { return refuse(switching.NotFound, "there is no element %.70q", id) }

// edit stores and then applies what a function decides from the settings of all elements, or changes nothing.
func (w *Watch) edit(ctx context.Context, decide func(all changes) (changes, error)) error {
	w.editing.Lock()
	defer w.editing.Unlock()
	if w.life.Err() != nil {
		return refuse(switching.ShuttingDown, "the server is stopping")
	}
	all := w.allSettings(w.options.Core.Snapshot(switching.LineTopic).Lines)
	changed, err := decide(all)
	if err != nil {
		return err
	}
	maps.Copy(all, changed)
	for _, settings := range changed {
		if err := checkPlacement(all, settings); err != nil {
			return err
		}
	}
	// A caller who goes must not leave it stored and not applied.
	if err := w.store(context.WithoutCancel(ctx), changed); err != nil {
		return err
	}
	w.apply(changed)
	return nil
}

func (w *Watch) store(ctx context.Context, changed changes) error {
	return database.Write(ctx, w.options.DB, func(tx *sql.Tx) error {
		for id, settings := range changed {
			document, err := protojson.Marshal(settings)
			if settings == nil {
				_, err = tx.ExecContext(ctx, `DELETE FROM elements WHERE id = $1`, id)
			} else if err == nil {
				_, err = tx.ExecContext(ctx, `INSERT INTO elements (id, entry) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET entry = excluded.entry`, id, string(document))
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// apply keeps an element's state and figures unless its probe changes.
func (w *Watch) apply(changed changes) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for id, settings := range changed {
		old := w.elements[id]
		if old != nil && settings != nil && proto.Equal(old.settings.GetProbe(), settings.GetProbe()) {
			old.settings = settings
			continue
		}
		if old != nil {
			old.stopProbe()
			delete(w.elements, id)
		}
		if settings != nil {
			ctx, stop := context.WithCancel(w.life)
			e := &element{settings: settings, stopProbe: stop}
			if w.elements[id] = e; settings.GetProbe() != nil {
				w.working.Go(func() { w.follow(ctx, e, settings.GetProbe()) })
			}
		}
	}
}
