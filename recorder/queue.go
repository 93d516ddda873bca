package recorder

import (
	"context"
	"slices"
	"sync"
	"time"
)

// queue carries work to one goroutine. An item stays in it until it is done.
type queue[T any] struct {
	wake chan struct{}

	mu          sync.Mutex
	items       []T
	added, done uint64
	movedAt     time.Time     // when an item was last done, or came to an empty queue
	moved       chan struct{} // closed when one is next done
}

func newQueue[T any]() *queue[T] {
	return &queue[T]{wake: make(chan struct{}, 1), moved: make(chan struct{})}
}

// push reports false if the queue already has limit items.
func (q *queue[T]) push(item T, limit int) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.items) >= limit {
		return false
	}
	if len(q.items) == 0 {
		q.movedAt = time.Now()
	}
	q.items = append(q.items, item)
	q.added++
	nudge(q.wake)
	return true
}

func nudge(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

// peek waits for work, and returns none only when the context has ended.
func (q *queue[T]) peek(ctx context.Context, limit int) []T {
	for ctx.Err() == nil {
		q.mu.Lock()
		items := slices.Clone(q.items[:min(limit, len(q.items))])
		q.mu.Unlock()
		if len(items) > 0 {
			return items
		}
		select {
		case <-q.wake:
		case <-ctx.Done():
		}
	}
	return nil
}

func (q *queue[T]) finish(count int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	clear(q.items[:count])
	q.items, q.done, q.movedAt = q.items[count:], q.done+uint64(count), time.Now()
	close(q.moved)
	q.moved = make(chan struct{})
}

// stuckFor is how long work has waited with none being done.
func (q *queue[T]) stuckFor() time.Duration {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.items) == 0 {
		return 0
	}
	return time.Since(q.movedAt)
}

// drained waits until the items that are in the queue now are done.
func (q *queue[T]) drained(ctx context.Context) error {
	q.mu.Lock()
	for target := q.added; q.done < target; q.mu.Lock() {
		moved := q.moved
		q.mu.Unlock()
		select {
		case <-moved:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	q.mu.Unlock()
	return nil
}
