package chart

import (
	"fmt"
	"slices"
	"sort"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

const (
	// maxLabelRunes is more than fits across a chart.
	maxLabelRunes = 160
	// maxLabelBytes is how much of a masked label is looked at.
	maxLabelBytes = 4096
)

// labeller makes users' text fit to draw: masked, on one line, short enough,
// and in characters that the fonts have. When a label loses characters to the
// fonts, or is shortened to the same text as another, it gets a number such as
// [1], and the key gives it in full.
type labeller struct {
	canvas canvas
	mask   func(string) string
	// drawn maps each label as drawn to its full text.
	drawn map[string]string
	// numbered lists the full text of the labels that have numbers.
	numbered []string
}

// fit returns what to draw for text in a space of the given width.
func (l *labeller) fit(text string, size, width float64) string {
	full, drawable, lossy := l.prepare(text)
	shown := l.shorten(drawable, "", size, width)
	if other, taken := l.drawn[shown]; lossy || taken && other != full {
		if !slices.Contains(l.numbered, full) {
			l.numbered = append(l.numbered, full)
		}
		shown = l.shorten(drawable, fmt.Sprintf(" [%d]", slices.Index(l.numbered, full)+1), size, width)
	}
	l.drawn[shown] = full
	return shown
}

// width returns the room that text needs if it is not to be shortened.
func (l *labeller) width(text string, size float64) float64 {
	_, drawable, lossy := l.prepare(text)
	if lossy {
		drawable = strings.TrimSpace(drawable + " [00]")
	}
	return l.canvas.textWidth(drawable, size)
}

// key lists the numbered labels, one on each line.
func (l *labeller) key() string {
	lines := make([]string, len(l.numbered))
	for i, full := range l.numbered {
		lines[i] = fmt.Sprintf("[%d] %s", i+1, full)
	}
	return strings.Join(lines, "\n")
}

// prepare returns text masked and on one line, and the part of that which the fonts can draw.
func (l *labeller) prepare(text string) (full, drawable string, lossy bool) {
	full = l.mask(text)
	if len(full) > maxLabelBytes {
		full = strings.ToValidUTF8(full[:maxLabelBytes], "") + "…"
	}
	full = l.mask(oneLine(full))
	var kept strings.Builder
	for _, r := range norm.NFC.String(full) {
		// Names are often written in decorative letters, which stand for plain ones.
		plain := norm.NFKC.String(string(r))
		switch {
		case unicode.In(r, unicode.Cf, unicode.Variation_Selector):
		case isDrawable(r):
			kept.WriteRune(r)
		case !strings.ContainsFunc(plain, func(r rune) bool { return !isDrawable(r) }):
			kept.WriteString(plain)
		default:
			lossy = true
		}
	}
	// Dropping and replacing characters may have put a secret together.
	drawable = l.mask(oneLine(kept.String()))
	return keepEnds([]rune(full), maxLabelRunes), keepEnds([]rune(drawable), maxLabelRunes), lossy
}

// isDrawable leaves out scripts whose letters join or run from right to left,
// and marks that combine: the library sets glyphs side by side.
func isDrawable(r rune) bool {
	return unicode.In(r, unicode.Latin, unicode.Greek, unicode.Cyrillic, unicode.Common) && canDraw(r)
}

func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
}

// shorten drops the middle of text until it fits in width together with suffix.
func (l *labeller) shorten(text, suffix string, size, width float64) string {
	runes := []rune(text)
	cut := func(dropped int) string { return strings.TrimSpace(keepEnds(runes, len(runes)-dropped) + suffix) }
	fits := func(dropped int) bool { return l.canvas.textWidth(cut(dropped), size) <= width }
	if fits(0) {
		return cut(0)
	}
	return cut(sort.Search(len(runes), fits))
}

// keepEnds keeps n runes of text, and puts an ellipsis for the rest. The end is
// kept too, since names often differ only there.
func keepEnds(text []rune, n int) string {
	if len(text) <= n {
		return string(text)
	}
	return string(text[:n-n/3]) + "…" + string(text[len(text)-n/3:])
}
