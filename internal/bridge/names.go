package bridge

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/execbot/execbot/internal/spell"
)

// snakeCase turns UserID into user_id, HTTPServer into http_server and RoleIDs
// into role_ids.
func snakeCase(name string) string {
	runes := []rune(name)
	lowerAt := func(i int) bool { return i < len(runes) && unicode.IsLower(runes[i]) }
	var out strings.Builder
	for i, r := range runes {
		if i > 0 && unicode.IsUpper(r) && runes[i-1] != '_' {
			plural := lowerAt(i+1) && runes[i+1] == 's' && !lowerAt(i+2)
			if !unicode.IsUpper(runes[i-1]) || lowerAt(i+1) && !plural {
				out.WriteByte('_')
			}
		}
		out.WriteRune(unicode.ToLower(r))
	}
	return out.String()
}

// suggest returns a sentence that names the candidate nearest to name, or "".
func suggest(name string, candidates []string) string {
	// Among equals the first wins, so the style that was typed goes first.
	isLower := func(s string) bool { return s == strings.ToLower(s) }
	otherStyle := func(s string) bool { return isLower(s) != isLower(name) }
	ordered := append(slices.DeleteFunc(slices.Clone(candidates), otherStyle), candidates...)
	nearest, slips := spell.Nearest(name, ordered)
	if nearest == "" || slips > max(len(name)/3, 1) {
		return ""
	}
	return ". Did you mean: " + quote(nearest) + "?"
}

// clip cuts s to at most limit bytes and an ellipsis.
func clip(s string, limit int) string {
	if len(s) <= limit {
		return s
	}
	for limit > 0 && !utf8.RuneStart(s[limit]) {
		limit--
	}
	return s[:limit] + "..."
}

// IsIdentifier reports whether name can be the name of a Python variable.
func IsIdentifier(name string) bool {
	for i, r := range name {
		if r != '_' && !unicode.IsLetter(r) && (i == 0 || !unicode.In(r, unicode.Nd, unicode.Mn, unicode.Mc)) {
			return false
		}
	}
	return name != ""
}
