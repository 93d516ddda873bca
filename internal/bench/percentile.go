package bench

import (
	"cmp"
	"slices"
)

// percentile returns the least value that more than the given percentage of the items do not exceed,
// or the greatest for 100. So it errs upwards: the median of two runs is the worse one. There must
// be an item.
func percentile[T any, V cmp.Ordered](percent int, items []T, value func(T) V) V {
	values := make([]V, len(items))
	for i, item := range items {
		values[i] = value(item)
	}
	slices.Sort(values)
	return values[min(percent*len(values)/100, len(values)-1)]
}
