package recorder

import (
	"hash/fnv"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/crossline-dispatch/crossline/switching"
)

// A term is one thing that a record is found by: a sort in the low bits, so that small values stay
// small on disk, and a value above. Terms and masks are a stored format.
type term int64

type termSort int64

const (
	byKind termSort = iota
	byEmergency
	byLine
	byNumber
	byUnit
	byService
	byName
	byIncident
	byUser
	byResumed

	sortBits = 4
)

func (s termSort) of(value int64) term { return term(value<<sortBits | int64(s)) }

func (s termSort) ofText(text string) term {
	hash := fnv.New64a()
	hash.Write([]byte(text))
	return s.of(int64(hash.Sum64() >> (sortBits + 1)))
}

func kindTerm(kind Kind) term             { return byKind.of(int64(slices.Index(kinds, kind) + 1)) }
func lineTerm(line switching.LineID) term { return byLine.of(int64(line)) }
func numberTerm(n switching.Number) term  { return byNumber.of(int64(n)) }
func resumedTerm(id string) term          { return byResumed.ofText(wholeID(id)) }

// fold makes a search blind to case and to full-width forms.
func fold(text string) string {
	return strings.ReplaceAll(strings.ToLower(norm.NFKC.String(text)), "\x00", " ")
}

func (r Record) everybody() []Party { return append([]Party{r.From, r.To}, r.Parties...) }

func namesOf(r Record) (names []string) {
	for _, p := range r.everybody() {
		names = including(names, fold(p.Name))
	}
	return names
}

func termsOf(r Record) []term {
	terms := []term{kindTerm(r.Kind)}
	add := func(wanted bool, t func() term) {
		if wanted {
			terms = append(terms, t())
		}
	}
	train := func(unit uint16, service string) {
		add(unit != 0, func() term { return byUnit.of(int64(unit)) })
		add(service != "", func() term { return byService.ofText(service) })
	}
	add(r.Emergency, func() term { return byEmergency.of(0) })
	add(r.User != "", func() term { return byUser.ofText(r.User) })
	add(r.isResumed(), func() term { return resumedTerm(r.ID) })
	for _, line := range r.Lines {
		terms = append(terms, lineTerm(line))
	}
	for _, group := range r.Groups {
		terms = append(terms, numberTerm(group))
	}
	for _, incident := range r.Incidents {
		terms = append(terms, byIncident.ofText(incident))
	}
	for _, p := range r.everybody() {
		add(p.Number != 0, func() term { return numberTerm(p.Number) })
		add(p.User != "", func() term { return byUser.ofText(p.User) })
		train(p.Unit, p.Service)
	}
	for _, name := range namesOf(r) {
		terms = append(terms, byName.ofText(name))
	}
	for _, p := range r.Trains {
		if r.Kind != KindPositions {
			train(p.Unit, p.Service)
		}
	}
	slices.Sort(terms)
	return slices.Compact(terms)
}

// Each row of the index also has a mask of the record's kind, emergency and lines, so that the
// commonest filters cost no second look-up. Lines share bits, so their mask only rules records out.
const (
	emergencyBit = 1 << 15
	firstLineBit = 16
	linesInMask  = 47
)

func kindMask(of ...Kind) (mask int64) {
	for _, kind := range of {
		mask |= 1 << (slices.Index(kinds, kind) + 1)
	}
	return mask
}

func lineMask(lines []switching.LineID) (mask int64) {
	for _, line := range lines {
		mask |= 1 << (firstLineBit + int(line)%linesInMask)
	}
	return mask
}

func maskOf(r Record) int64 {
	mask := kindMask(r.Kind) | lineMask(r.Lines)
	if r.Emergency {
		mask |= emergencyBit
	}
	return mask
}

func (t term) sort() termSort { return termSort(t & (1<<sortBits - 1)) }

// sketchOf is a Bloom filter of the terms that the mask does not cover. A row has its record's, which
// spares most look-ups when a search combines two common terms that seldom meet.
func sketchOf(terms ...term) (sketch int64) {
	for _, t := range terms {
		if t.sort() > byLine {
			const golden = 0x9E3779B97F4A7C15
			hash := uint64(t) * golden
			hash = (hash ^ hash>>32) * golden
			sketch |= 1<<(hash>>58) | 1<<(hash>>52&63) | 1<<(hash>>46&63)
		}
	}
	return sketch
}

// endedOf lets a search by time find a call or a gap that began earlier.
func endedOf(r Record) int64 {
	switch {
	case r.Live:
		return math.MaxInt64
	case r.HasAudio() || r.Kind == KindGap:
		return r.End.UnixMilli()
	}
	return 0
}
