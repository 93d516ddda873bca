package config

import (
	"fmt"
	"math"
	"net/netip"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/switching"
)

// convert turns one YAML value into the type of its field.
func convert(from, to reflect.Value) (any, error) {
	value := from.Interface()
	if from.Kind() == reflect.Pointer { // a zone that has been converted already
		return value, nil
	}
	text := strings.TrimSpace(fmt.Sprint(value))
	switch to.Interface().(type) {
	case Line:
		to.Set(reflect.ValueOf(DefaultLine()))
	case LSSS:
		to.Set(reflect.ValueOf(*DefaultLSSS()))
	case Trunk:
		to.Set(reflect.ValueOf(*DefaultTrunk(netip.AddrPort{})))
	case Phones:
		to.Set(reflect.ValueOf(*DefaultPhones()))
	case Cluster:
		to.Set(reflect.ValueOf(*DefaultCluster()))
	case Recordings:
		to.Set(reflect.ValueOf(*DefaultRecordings("")))
	case TrapReceiver:
		if from.Kind() != reflect.Map {
			return map[string]any{"address": value}, nil
		}
	case Password:
		return parsePassword(value)
	case netip.Prefix:
		return parseNetwork(text)
	case time.Duration:
		duration, err := time.ParseDuration(text)
		return duration, expected(err == nil, text, "a time with its unit, such as 5s or 200ms")
	case *time.Location:
		zone, err := time.LoadLocation(text)
		return zone, expected(err == nil && text != "Local" && text != "", text, "a time zone, such as Asia/Shanghai")
	case netip.Addr:
		addr, err := netip.ParseAddr(text)
		return addr.Unmap(), expected(err == nil, text, "an IP address")
	case netip.AddrPort:
		addr, err := netip.ParseAddrPort(text)
		return addr, expected(err == nil, text, "an IP address and port, such as 127.0.0.1:5060")
	case Ports:
		return parsePorts(text)
	case switching.Range:
		return parseRange(text)
	case switching.Number, CardNumber:
		return parseWhole(text, uint64(switching.MaxNumber))
	case MeshSerial:
		return parseWhole(text, math.MaxUint32)
	case switching.LineID:
		return parseWhole(text, math.MaxUint8)
	case uint16:
		return parseWhole(text, math.MaxUint16)
	case int:
		return parseWhole(text, math.MaxInt32)
	case bool:
		truth, known := map[string]bool{"true": true, "yes": true, "on": true, "false": false, "no": false, "off": false}[strings.ToLower(text)]
		return truth, expected(known, text, "true or false")
	case float64:
		number, err := strconv.ParseFloat(text, 64)
		return number, expected(err == nil, text, "a number")
	}
	scalar := from.Kind() != reflect.Slice && from.Kind() != reflect.Map
	switch {
	case scalar && to.Kind() == reflect.String:
		return text, nil
	case scalar && to.Kind() == reflect.Slice:
		return []any{value}, nil
	}
	return value, nil
}

func expected(ok bool, text, what string) error {
	if ok {
		return nil
	}
	return fmt.Errorf("%q is not %s", text, what)
}

func parseWhole(text string, limit uint64) (uint64, error) {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
	return n, expected(err == nil && n <= limit, text, fmt.Sprintf("a whole number up to %d", limit))
}

func parseRange(text string) (switching.Range, error) {
	low, high, isPair := strings.Cut(text, "-")
	if !isPair {
		high = low
	}
	first, firstErr := parseWhole(low, uint64(switching.MaxNumber))
	last, lastErr := parseWhole(high, uint64(switching.MaxNumber))
	return switching.Range{First: switching.Number(first), Last: switching.Number(last)},
		expected(firstErr == nil && lastErr == nil && first >= 1 && first <= last, text,
			fmt.Sprintf("a rising range within 1-%d", switching.MaxNumber))
}

func parsePorts(text string) (Ports, error) {
	start, end, _ := strings.Cut(text, "-")
	first, firstErr := netip.ParseAddrPort(start)
	last, lastErr := parseWhole(end, math.MaxUint16)
	return Ports{first.Addr(), first.Port(), uint16(last)},
		expected(firstErr == nil && lastErr == nil, text, "an IP address and a range of ports, such as 127.0.0.1:20000-23999")
}
