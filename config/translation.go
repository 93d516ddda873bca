package config

import (
	"fmt"
	"slices"

	"github.com/crossline-dispatch/crossline/switching"
)

// Translation says that some of a line's own numbers stand for a run of network numbers.
type Translation struct {
	Local   switching.Range  `mapstructure:"local"`
	Network switching.Number `mapstructure:"network"` // of the first
}

func (t Translation) network() switching.Range {
	return switching.Range{First: t.Network, Last: t.Network + t.Local.Last - t.Local.First}
}

// ToNetwork translates a number as the line uses it. One that no entry covers stands for itself.
func (l Line) ToNetwork(local switching.Number) switching.Number {
	for _, table := range [][]Translation{l.Aliases, l.Translate} {
		for _, t := range table {
			if t.Local.Contains(local) {
				return t.Network + local - t.Local.First
			}
		}
	}
	return local
}

// ToLocal is the reverse, and reports false if the line would take the result for somebody else.
func (l Line) ToLocal(network switching.Number) (switching.Number, bool) {
	for _, table := range [][]Translation{l.Aliases, l.Translate} {
		for _, t := range table {
			if local := t.Local.First + network - t.Network; t.network().Contains(network) {
				return local, l.ToNetwork(local) == network
			}
		}
	}
	return network, l.ToNetwork(network) == network
}

func overlap(a, b switching.Range) (switching.Range, bool) {
	both := switching.Range{First: max(a.First, b.First), Last: min(a.Last, b.Last)}
	return both, both.First <= both.Last
}

func validateTranslations(p *problems, key string, table []Translation) {
	for i, t := range table {
		if t.Local.First == 0 || t.Network == 0 || t.network().Last > switching.MaxNumber {
			p.add(fmt.Sprintf("%s[%d]", key, i), "needs local numbers, and a network number that leaves room for them")
			continue
		}
		for j, other := range table[:i] {
			_, local := overlap(t.Local, other.Local)
			if _, network := overlap(t.network(), other.network()); local || network {
				p.add(fmt.Sprintf("%s[%d]", key, i), "overlaps entry %d", j)
			}
		}
	}
}

// validateReplies makes sure that the line has a number for everybody in a range, or its radios could
// not answer them.
func (l Line) validateReplies(p *problems, key string, others switching.Range, othersKey string) {
	for _, t := range l.Translate {
		hidden, hides := overlap(t.Local, others)
		// Step over the parts that have a translation of their own.
		for hides && hidden.First <= hidden.Last {
			i := slices.IndexFunc(l.Translate, func(other Translation) bool { return other.network().Contains(hidden.First) })
			if i < 0 {
				p.add(key+".translate", "the line uses %v for others, so it could not answer those of %s; translate them too", hidden, othersKey)
				break
			}
			hidden.First = l.Translate[i].network().Last + 1
		}
	}
}
