package display

import (
	"iter"
	"math"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

const (
	// lineWidth is the number of columns that a line should fit in.
	lineWidth = 80
	indent    = "  "
	// maxDepth is the nesting past which a group stays on one line.
	maxDepth = 16
	// maxFilledItem is the width of the widest item that shares its line with others.
	maxFilledItem = lineWidth / 3
	// maxGrowth is how many times longer than the repr its layout may be.
	maxGrowth = 4
)

// LayOut breaks a repr that is wider than 80 columns into indented lines.
//
// It works on the text, so it treats all objects alike and runs none of their
// code. It changes only white space outside quotes. Text that has several lines
// already, or whose brackets do not pair up, is returned as it is.
func LayOut(repr string) string {
	if columns(repr, lineWidth) <= lineWidth || len(repr) > math.MaxInt32 || strings.ContainsAny(repr, "\n\r") {
		return repr
	}
	ends, ok := matchBrackets(repr)
	if !ok {
		return repr
	}
	l := layout{text: repr, ends: ends, maxSize: maxGrowth*len(repr) + 4096}
	l.out.Grow(len(repr) + len(repr)/4)
	if l.writeItem(span{0, len(repr)}, 0, 0); l.out.Len() > l.maxSize {
		return repr
	}
	return l.out.String()
}

// span is a part of the repr. A group is a span from a bracket to its partner,
// and an item is one of the parts that commas or field names divide a group into.
type span struct{ start, end int }

type layout struct {
	text    string
	ends    []int32 // from matchBrackets
	out     strings.Builder
	maxSize int
	column  int // where the next text goes on its line
}

func (l *layout) write(start, end int) {
	l.out.WriteString(l.text[start:end])
	l.column += l.width(span{start, end})
}

func (l *layout) newLine(depth int) {
	l.out.WriteByte('\n')
	for range depth {
		l.out.WriteString(indent)
	}
	l.column = depth * len(indent)
}

func (l *layout) width(s span) int { return columns(l.text[s.start:s.end], lineWidth) }

// writeItem writes an item on the current line if it fits there with after more
// columns. Otherwise it breaks the item's largest group.
func (l *layout) writeItem(item span, depth, after int) {
	if l.column+l.width(item)+after <= lineWidth || depth >= maxDepth {
		l.write(item.start, item.end)
		return
	}
	group, found := l.largestGroup(item)
	// After a key that overflows by itself, breaking a short group gains nothing.
	if !found || l.column+l.width(span{item.start, group.start}) >= lineWidth && l.width(group) <= lineWidth/2 {
		l.write(item.start, item.end)
		return
	}
	l.write(item.start, group.start)
	l.writeGroup(group, depth, after+l.width(span{group.end, item.end}))
	l.write(group.end, item.end)
}

func (l *layout) largestGroup(item span) (largest span, found bool) {
	for at := item.start; at < item.end; at++ {
		if end := int(l.ends[at]); end > 0 {
			if c := l.text[at]; c != '\'' && c != '"' && end-at > max(largest.end-largest.start, len("()")) {
				largest, found = span{at, end}, true
			}
			at = end - 1
		}
	}
	return largest, found
}

func (l *layout) writeGroup(group span, depth, after int) {
	isObject := l.text[group.start] == '<'
	inside := span{group.start + 1, group.end - 1}
	count, fill := 0, !isObject
	for item := range l.items(inside, isObject) {
		if count++; fill {
			fill = l.isShortScalar(item)
		} else if count > 1 {
			break
		}
	}
	l.write(group.start, inside.start)
	if count == 1 && l.staysBesideBrackets(group) {
		l.writeItem(inside, depth, after+1)
		l.write(inside.end, group.end)
		return
	}
	for item := range l.items(inside, isObject) {
		first := item.start == inside.start
		switch {
		case l.out.Len() > l.maxSize:
			return
		case first && isObject: // the type's name
		case !first && fill && l.column+1+l.width(item) <= lineWidth:
			l.write(item.start-1, item.end)
			continue
		default:
			l.newLine(depth + 1)
		}
		l.writeItem(item, depth+1, 0)
	}
	l.newLine(depth)
	l.write(inside.end, group.end)
}

// staysBesideBrackets reports whether a group's only item needs no line of its
// own: it is a wrapper's content, as in Counter({...}) or <[]int [...]>, or it
// cannot be broken anyway. The line must still have room, which also bounds the
// recursion through a deep nest of such groups.
func (l *layout) staysBesideBrackets(group span) bool {
	inside := span{group.start + 1, group.end - 1}
	inner, found := l.largestGroup(inside)
	switch bracket := l.text[group.start]; {
	case l.column >= lineWidth:
		return false
	case bracket == '<':
		return true
	case bracket == '(' && found:
		return inner == inside
	}
	return !found && l.width(inside) > lineWidth-len(indent)
}

// isShortScalar reports whether an item may share a line: it is short, and is
// neither a container nor a key or field with its value.
func (l *layout) isShortScalar(item span) bool {
	for at := item.start; at < item.end; at++ {
		switch c, end := l.text[at], int(l.ends[at]); {
		case end > 0 && (c == '\'' || c == '"'):
			at = end - 1
		case end > 0, c == ':', c == '=':
			return false
		}
	}
	return l.width(item) <= maxFilledItem
}

// items yields the items of a group, each with its comma. One space lies between two of them.
func (l *layout) items(inside span, isObject bool) iter.Seq[span] {
	return func(yield func(span) bool) {
		start := inside.start
		for at := start; at < inside.end; at++ {
			if end := int(l.ends[at]); end > 0 {
				at = end - 1
			} else if l.text[at] == ' ' && at > start && at+1 < inside.end && l.separates(at, isObject) {
				if !yield(span{start, at}) {
					return
				}
				start = at + 1
			}
		}
		yield(span{start, inside.end})
	}
}

// separates reports whether the space at text[at] lies between two items. In
// <Type a=1 b=2 ... 3 more> a field's name or the dots follow it; elsewhere it follows a comma.
func (l *layout) separates(at int, isObject bool) bool {
	if !isObject {
		return l.text[at-1] == ','
	}
	end := at + 1
	for inName(l.text[end]) { // the closing bracket stops this
		end++
	}
	return end > at+1 && l.text[end] == '=' || strings.HasPrefix(l.text[at+1:], "... ")
}

// columns returns how wide text is in a fixed-width font. It stops counting once that is over limit.
func columns(text string, limit int) (n int) {
	for _, r := range text {
		switch {
		case n > limit:
			return n
		case r < utf8.RuneSelf:
			n++
		case unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf):
		case isWide(r):
			n += 2
		default:
			n++
		}
	}
	return n
}

func isWide(r rune) bool {
	kind := width.LookupRune(r).Kind()
	return kind == width.EastAsianWide || kind == width.EastAsianFullwidth
}
