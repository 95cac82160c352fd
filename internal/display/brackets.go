package display

import "strings"

// matchBrackets finds the strings and the bracketed groups of a repr. For each
// byte that starts one, ends holds the offset just past its end; for other
// bytes it holds zero. ok is false when the brackets or quotes do not pair up.
func matchBrackets(text string) (ends []int32, ok bool) {
	ends = make([]int32, len(text))
	var open []int32
	innermost := func() byte {
		if len(open) == 0 {
			return 0
		}
		return text[open[len(open)-1]]
	}
	// A "<" that is never closed was a less-than sign, or part of a Go channel's type.
	dropAngles := func() {
		for innermost() == '<' {
			open = open[:len(open)-1]
		}
	}
	closeInnermost := func(at int) {
		ends[open[len(open)-1]], open = int32(at+1), open[:len(open)-1]
	}
	for at := 0; at < len(text); at++ {
		switch c := text[at]; c {
		case '\'', '"':
			if startsString(text, at) {
				end := stringEnd(text, at)
				if end < 0 {
					return nil, false
				}
				ends[at], at = int32(end), end-1
			}
		case '(', '[', '{':
			open = append(open, int32(at))
		case '<':
			if startsObject(text, at) {
				open = append(open, int32(at))
			}
		case '>':
			if innermost() == '<' && text[at-1] != '-' && text[at-1] != ' ' {
				closeInnermost(at)
			}
		case ')', ']', '}':
			if dropAngles(); innermost() != "([{"[strings.IndexByte(")]}", c)] {
				return nil, false
			}
			closeInnermost(at)
		}
	}
	dropAngles()
	return ends, len(open) == 0
}

// startsString tells an opening quote from an apostrophe, as in <User O'Brien>.
func startsString(text string, at int) bool {
	if at > 0 && text[at-1] == 'b' {
		at--
	}
	return at == 0 || !inName(text[at-1])
}

// stringEnd returns the offset just past the string that starts at text[start],
// or -1 if it has no end. A quote that a letter follows cannot be a string's end.
func stringEnd(text string, start int) int {
	for at := start + 1; at < len(text); at++ {
		switch text[at] {
		case '\\':
			at++
		case text[start]:
			if at+1 < len(text) && inName(text[at+1]) {
				return -1
			}
			return at + 1
		}
	}
	return -1
}

// startsObject reports whether the "<" at text[at] opens a repr such as <Role id=1> or Redis<db:0>.
func startsObject(text string, at int) bool {
	if at+1 == len(text) {
		return false
	}
	next := text[at+1]
	return inName(next) || next == '*' || next == '['
}

func inName(c byte) bool {
	return c == '_' || c >= 0x80 || '0' <= c && c <= '9' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
}
