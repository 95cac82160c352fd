package page

import "strings"

// table is where a table lies in a text: its header starts at start, and its rows run from rows to end.
type table struct{ start, rows, end int }

// findTables locates tables in text, in which they come in order. The first two lines of each are its header.
func findTables(text string, tables []string) (found []table) {
	from := 0
	for _, t := range tables {
		at := strings.Index(text[from:], t)
		if at < 0 {
			// Looking on for each of many would take quadratic time.
			return found
		}
		if lines := strings.SplitAfterN(t, "\n", 3); len(lines) == 3 {
			found = append(found, table{from + at, from + at + len(lines[0]) + len(lines[1]), from + at + len(t)})
		}
		from += at + len(t)
	}
	return found
}

// headerAt returns the header to repeat on a page that starts at the offset, if that is the start of a table's row.
func (t table) headerAt(text string, offset int) string {
	if t.rows <= offset && offset < t.end && text[offset-1] == '\n' {
		return text[t.start:t.rows]
	}
	return ""
}

// endBeforeHeader moves the end of a page back, but not as far as earliest, so
// that a header is not parted from its first row.
func endBeforeHeader(tables []table, end, earliest int) int {
	for _, t := range tables {
		if t.start >= end {
			break
		}
		if end <= t.rows && t.start > earliest {
			return t.start
		}
	}
	return end
}
