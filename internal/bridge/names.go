package bridge

import (
	"strings"
	"unicode"
	"unicode/utf8"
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
	if len(name) > 64 {
		return ""
	}
	plain := func(s string) []rune { return []rune(strings.ReplaceAll(strings.ToLower(s), "_", "")) }
	lower := func(s string) bool { return s == strings.ToLower(s) }
	best, bestScore := "", 2*(max(len(name)/3, 1)+1)
	for _, candidate := range candidates {
		score := 2 * distance(plain(name), plain(candidate))
		if lower(candidate) != lower(name) {
			score++ // prefer the style that was typed
		}
		if score < bestScore {
			best, bestScore = candidate, score
		}
	}
	if best == "" {
		return ""
	}
	return ". Did you mean: " + quote(best) + "?"
}

// distance counts the insertions, deletions, changes and swaps from a to b.
func distance(a, b []rune) int {
	rows := make([][]int, len(a)+1)
	for i := range rows {
		rows[i] = make([]int, len(b)+1)
		for j := range rows[i] {
			if i == 0 || j == 0 {
				rows[i][j] = i + j
				continue
			}
			change := rows[i-1][j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				change = min(change, rows[i-2][j-2]+1)
			}
			rows[i][j] = min(change, rows[i-1][j]+1, rows[i][j-1]+1)
		}
	}
	return rows[len(a)][len(b)]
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
