package page

import (
	"strings"
	"unicode/utf8"
)

// Inline returns the start of text as inline code on one line.
func Inline(text string) string {
	return "`" + strings.ReplaceAll(Line(text, 60), "`", "'") + "`"
}

// Line returns text on one line, with escapes, cut to about size code points.
func Line(text string, size int) string {
	var line strings.Builder
	words := strings.Join(strings.Fields(text[:min(len(text), 64*size)]), " ")
	Plain.walk(words, func(_ int, shown string) bool {
		if size -= utf8.RuneCountInString(shown); size < 0 {
			shown = "…"
		}
		line.WriteString(shown)
		return size >= 0
	})
	if line.Len() == 0 {
		return " "
	}
	return line.String()
}

// Prose returns text as one line of Markdown, cut to about size code points, in
// which only `inline code` takes effect. Nothing in it can mention, link or format.
func Prose(text string, size int) string {
	var out strings.Builder
	parts := strings.Split(Line(strings.ReplaceAll(text, "```", "'''"), size), "`")
	for i, part := range parts {
		switch inCode := i%2 == 1; {
		// Backticks side by side would be read as a longer fence.
		case inCode && i < len(parts)-1 && strings.TrimSpace(part) != "" && !strings.HasSuffix(out.String(), "`"):
			out.WriteString("`" + part + "`")
			continue
		case inCode && i < len(parts)-1:
			part = "'" + part + "'"
		case inCode:
			part = "'" + part
		}
		for at, r := range part {
			if strings.ContainsRune(`\*_~|<[@`, r) || strings.HasPrefix(part[at:], ":/") {
				out.WriteByte('\\')
			}
			out.WriteRune(r)
		}
	}
	return out.String()
}
