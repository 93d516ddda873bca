package config

import (
	"reflect"
	"slices"

	"github.com/crossline-dispatch/crossline/switching"
)

// The values of a line's Kind.
const (
	KindTETRA      = "tetra"
	KindSIP        = "sip"
	KindBeiDou     = "beidou"
	KindMesh       = "mesh"
	KindNarrowband = "narrowband"
)

// validateKind checks the keys that belong to the line's kind, and refuses those of the others.
func (l Line) validateKind(p *problems, key string) {
	field := l.Kind != KindTETRA && l.Kind != KindSIP
	for _, own := range []struct {
		key          string
		set, belongs bool
	}{
		{"lsss", l.LSSS != nil, !field},
		{"trunk", l.Trunk != nil, !field},
		{"translate", len(l.Translate) > 0, !field},
		{"aliases", len(l.Aliases) > 0, !field},
		{"deliver_to", l.DeliverTo != 0, field},
		{"terminals", len(l.Terminals) > 0, l.Kind == KindBeiDou},
		{"cards", len(l.Cards) > 0, l.Kind == KindBeiDou},
		{"beidou", !reflect.DeepEqual(l.BeiDou, defaultBeiDou()) && !reflect.ValueOf(l.BeiDou).IsZero(), l.Kind == KindBeiDou},
		{"mesh", l.Mesh != nil, l.Kind == KindMesh},
		{"narrowband", l.Narrowband != nil, l.Kind == KindNarrowband},
	} {
		if own.set && !own.belongs {
			p.add(key+"."+own.key, "a line of the kind %s has none", l.Kind)
		}
	}
	oneOf(p, key+".kind", l.Kind, KindTETRA, KindSIP, KindBeiDou, KindMesh, KindNarrowband)
	switch {
	case l.Kind == KindSIP || l.Phones != nil:
		l.validatePhones(p, key)
	case l.Kind == KindMesh:
		l.validateMesh(p, key)
	case l.Kind == KindNarrowband:
		l.validateNarrowband(p, key)
	case l.Kind == KindBeiDou:
		l.validateBeiDou(p, key)
	case l.Kind == KindTETRA && l.LSSS == nil && l.Trunk == nil:
		p.add(key, "needs an lsss, a trunk or both")
	}
}

// claimNumber checks the number of a phone or a field terminal.
func (l Line) claimNumber(p *problems, key string, n switching.Number, taken map[switching.Number]bool) {
	switch {
	case !slices.ContainsFunc(l.Numbers, func(r switching.Range) bool { return r.Contains(n) }):
		p.add(key, "%d is outside the line's numbers %v", n, l.Numbers)
	case taken[n]:
		p.add(key, "%d is there twice", n)
	}
	taken[n] = true
}
