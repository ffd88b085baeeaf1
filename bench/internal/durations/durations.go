// Package durations reads a list of lengths of time, as people and spreadsheets write one.
package durations

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

var (
	// A value is a number, with a unit that may stand apart, or something else up to a
	// separator.
	value = regexp.MustCompile(`([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?: *([a-zµμ][^\s,;]*))?([^\s,;]*)|[^\s,;]+`)
	// splitNumber is a comma that may be a decimal point, or may separate thousands.
	splitNumber    = regexp.MustCompile(`\d,\d`)
	beginsAsNumber = regexp.MustCompile(`^[-+.\pN]`)
	decoration     = strings.NewReplacer(`"`, " ", "'", " ", "[", " ", "]", " ", "\u00a0", " ", "\u202f", " ", "\x1a", "", "\r\n", "\n", "\r", "\n")
)

var units = map[string]time.Duration{
	"ns": time.Nanosecond, "us": time.Microsecond, "µs": time.Microsecond, "μs": time.Microsecond, "ms": time.Millisecond, "s": time.Second,
	"nanoseconds": time.Nanosecond, "microseconds": time.Microsecond, "milliseconds": time.Millisecond, "seconds": time.Second,
	"nsec": time.Nanosecond, "usec": time.Microsecond, "msec": time.Millisecond, "sec": time.Second, "minutes": time.Minute, "hours": time.Hour,
}

// Parse returns the durations in text, in nanoseconds. They stand one on each line, or all on
// one. A # starts a comment, and a heading may come first.
//
// A number with no unit is in the given one. If that is 0 it is in the unit that a heading
// names, as "wait (µs)" does, or else in nanoseconds.
func Parse(text string, unit time.Duration) (waits []float64, err error) {
	lines := strings.Split(strings.ToLower(decoration.Replace(text)), "\n")
	for i, line := range lines {
		line, _, _ = strings.Cut(line, "#")
		lines[i] = strings.TrimFunc(line, func(r rune) bool { return unicode.IsSpace(r) || r == ',' || r == ';' })
	}
	first := slices.IndexFunc(lines, beginsAsNumber.MatchString)
	if first < 0 {
		return nil, errors.New("it has no durations: write one on each line, such as 250ns or 1.5us")
	}
	for first >= 2 && lines[first-1] != "" && lines[first-2] != "" { // under a heading, a word is a bad value
		first--
	}
	if unit == 0 {
		if unit = unitIn(strings.Join(lines[:first], " ")); unit == 0 {
			return nil, errors.New("its heading says cycles: convert them to time, or give -unit ns and a -b in cycles too")
		}
	}
	alone := !slices.ContainsFunc(lines[first+1:], func(line string) bool { return line != "" })
	for i := first; i < len(lines); i++ {
		if waits, err = appendLine(waits, lines[i], unit, alone); err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	return waits, nil
}

// unitIn returns the unit that a heading names, or 0 for cycles.
func unitIn(heading string) time.Duration {
	for _, word := range slices.Backward(strings.FieldsFunc(heading, func(r rune) bool { return !unicode.IsLetter(r) })) {
		if unit, ok := units[word]; ok {
			return unit
		}
		if word == "cycles" {
			return 0
		}
	}
	return time.Nanosecond
}

func appendLine(waits []float64, line string, unit time.Duration, alone bool) ([]float64, error) {
	if n, err := strconv.ParseFloat(line, 64); err == nil && sensible(n*float64(unit)) {
		return append(waits, n*float64(unit)), nil
	}
	if d, err := time.ParseDuration(line); err == nil && d >= time.Microsecond {
		return append(waits, float64(d)), nil
	}
	found := value.FindAllStringSubmatch(line, -1)
	if splitNumber.MatchString(line) && (!alone || len(found) == 2) {
		return nil, fmt.Errorf("the comma in %.40q could be read several ways: write one duration on each line, with a point for decimals", line)
	}
	for _, m := range found {
		if m[2] == "" && len(found) > 1 && !alone {
			return nil, fmt.Errorf("%.40q has several columns: keep only the one with the durations", line)
		}
		ns, ok := nanoseconds(m, unit)
		if !ok || !sensible(ns) {
			return nil, fmt.Errorf("%.40q is not a duration of zero or more, such as 250ns, 1.5us or 3ms", m[0])
		}
		waits = append(waits, ns)
	}
	return waits, nil
}

// nanoseconds converts a match of value.
func nanoseconds(m []string, unit time.Duration) (float64, bool) {
	n, err := strconv.ParseFloat(m[1], 64)
	if named, ok := units[m[2]]; ok {
		unit = named
	} else if m[2] != "" { // as in 1m30s
		d, err := time.ParseDuration(m[1] + m[2])
		return float64(d), err == nil
	}
	return n * float64(unit), err == nil && m[3] == ""
}

func sensible(ns float64) bool { return 0 <= ns && ns <= math.MaxInt64 }
