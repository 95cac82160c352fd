package redact

import (
	"sort"
	"strings"

	"github.com/execbot/execbot/internal/ansi"
)

// maxColoured is how many bytes of escapes a Stream allows for each byte of a
// secret. Without a bound, endless escapes would make it buffer without end.
const maxColoured = 64

// visible is a text without its colour escapes, as a reader sees it.
type visible struct {
	text string
	gaps []gap
}

// gap says that the text's bytes from at on lie shift bytes later in the original.
type gap struct{ at, shift int }

func withoutEscapes(original string) visible {
	v, shift := visible{text: ansi.Strip(original)}, 0
	for start, end := range ansi.Escapes(original) {
		v.gaps = append(v.gaps, gap{at: start - shift, shift: shift + end - start})
		shift += end - start
	}
	return v
}

// original returns the offset in the original of the byte at an offset in v.text.
func (v visible) original(offset int) int {
	if n := sort.Search(len(v.gaps), func(i int) bool { return v.gaps[i].at > offset }); n > 0 {
		return offset + v.gaps[n-1].shift
	}
	return offset
}

// findShown finds the secrets in text, both as it is and as it reads without its escapes.
func findShown(text string, patterns []string) []span {
	found := find(lower(text), patterns)
	v := withoutEscapes(text)
	if len(v.gaps) == 0 {
		return found
	}
	for _, s := range find(lower(v.text), patterns) {
		if s.end > s.start {
			found = append(found, span{v.original(s.start), v.original(s.end-1) + 1})
		}
	}
	return join(found)
}

// unfinishedShown is unfinished for text both as it is and as it reads without its escapes.
func unfinishedShown(text string, patterns []string) int {
	safe := unfinished(lower(text), patterns)
	if !strings.Contains(text, "\x1b") {
		return safe
	}
	longest := 0
	for _, pattern := range patterns {
		longest = max(longest, len(pattern))
	}
	v := withoutEscapes(ansi.TrimUnfinished(text))
	if start := v.original(unfinished(lower(v.text), patterns)); len(text)-start <= maxColoured*longest {
		return min(safe, start)
	}
	return safe
}
