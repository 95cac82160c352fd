// Package spell suggests what a mistyped name was meant to be.
package spell

import "strings"

// longest is the length of the longest word that is compared. It bounds the work.
const longest = 64

// Nearest returns the first of names that is fewest typos away from word, and that number.
// A typo adds, drops, changes or swaps characters; letter case is ignored. For a word too
// long to be a name it returns "".
func Nearest(word string, names []string) (nearest string, typos int) {
	typed := []rune(strings.ToLower(word))
	if typos = len(typed); typos > longest {
		return "", typos
	}
	for _, name := range names {
		if d := distance(typed, []rune(strings.ToLower(name))); nearest == "" || d < typos {
			nearest, typos = name, d
		}
	}
	return nearest, typos
}

// Hint returns "; did you mean X?" if one of names is close to word, and otherwise "".
func Hint(word string, names []string) string {
	if nearest, typos := Nearest(word, names); nearest != "" && typos <= 1+len(word)/4 {
		return "; did you mean " + nearest + "?"
	}
	return ""
}

func distance(a, b []rune) int {
	var older, old []int
	for i := 0; i <= len(a); i++ {
		row := make([]int, len(b)+1)
		for j := range row {
			switch {
			case i == 0 || j == 0:
				row[j] = i + j
			case a[i-1] == b[j-1]:
				row[j] = old[j-1]
			default:
				row[j] = 1 + min(old[j-1], old[j], row[j-1])
				if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
					row[j] = min(row[j], 1+older[j-2])
				}
			}
		}
		older, old = old, row
	}
	return old[len(b)]
}
