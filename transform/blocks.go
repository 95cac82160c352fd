package transform

import "strings"

// A block is text between runs of backticks.
type block struct {
	content string
	ticks   int
}

func (b block) isFenced() bool { return b.ticks >= len(fence) }

// findCode returns the fenced blocks of text, else its inline ones, or nil if it is raw code.
func findCode(text string) []block {
	if !strings.Contains(text, "`") || isRaw(text) {
		return nil
	}
	f := finder{scanner: scanner{text: text}}
	var fenced, inline []block
	outsideIsCode := false
	for at := 0; at < len(text); {
		prose, _, found := strings.Cut(text[at:], "`")
		outsideIsCode = outsideIsCode || looksLikeCode(prose)
		if !found {
			break
		}
		b, end, ok := f.block(at + len(prose))
		if ok && b.isFenced() {
			fenced = append(fenced, b)
		} else if ok {
			inline = append(inline, b)
		}
		at = end
	}
	if fenced != nil || outsideIsCode {
		return fenced // A stray backtick in raw code is better reported than acted on.
	}
	return inline
}

// isRaw reports whether every backtick in text is in a Python string or comment.
func isRaw(text string) bool {
	s := scanner{text: text}
	isProse, afterName := false, false
	for at := 0; at < len(text); {
		kind, end := s.token(at)
		if kind == backticks || (kind == comment && isProse && strings.Contains(text[at:end], "`")) {
			return false
		}
		if text[at] != ' ' {
			isName := kind == word && !isKeyword(text[at:end])
			isProse, afterName = isProse || (isName && afterName), isName
		}
		at = end
	}
	return true
}

func looksLikeCode(prose string) bool {
	for i := range len(prose) {
		if prose[i] == '=' || (i > 0 && isWordByte(prose[i-1]) && (prose[i] == '(' || prose[i] == '[')) {
			return true
		}
	}
	return false
}

type finder struct {
	scanner
	// unclosedUntil is, for one and two backticks, how far a closer is known to be missing.
	unclosedUntil [len(fence)]int
	// fencesLeft is the number of fences from countedTo on.
	fencesLeft, countedTo int
}

// block reads the block that opens at start. If there is none, it skips the backticks.
func (f *finder) block(start int) (b block, end int, ok bool) {
	text := f.text
	if strings.HasPrefix(text[start:], fence+fence) {
		return block{ticks: len(fence)}, start + 2*len(fence), true
	}
	_, from := f.token(start)
	ticks := from - start
	if ticks < len(fence) && from < f.unclosedUntil[ticks] {
		return block{}, from, false
	}
	closer, found := f.findCloser(from, ticks)
	if found {
		_, end = f.token(closer)
		if end-closer >= ticks+len(fence) { // The next fence opens at once.
			end = closer + ticks
		}
		return block{text[from:closer], ticks}, end, true
	}
	b = block{strings.TrimRight(strings.TrimRightFunc(text[from:closer], isPadding), "`"), ticks}
	if closer == len(text) && (isBlank(text[:start]) || (b.isFenced() && !isBlank(b.content))) {
		return b, closer, true
	}
	if !b.isFenced() {
		f.unclosedUntil[ticks] = closer
	}
	return block{}, from, false
}

// findCloser returns where the block ends, or else where the search did.
func (f *finder) findCloser(at, ticks int) (int, bool) {
	for at < len(f.text) {
		kind, end := f.token(at)
		switch run := end - at; {
		case kind == backticks && min(run, len(fence)) == min(ticks, len(fence)):
			return at, true
		case kind == backticks && run >= len(fence):
			return at, false
		case kind == comment:
			i := strings.Index(f.text[at:end], fence[:min(ticks, len(fence))])
			if i >= 0 && (ticks < len(fence) || f.commentCloses(at, end)) {
				return at + i, true
			}
		}
		at = end
	}
	return at, false
}

// commentCloses tells a comment that ends its block from one that only speaks of fences, by
// whether a closer is left over for the block after it.
func (f *finder) commentCloses(start, end int) bool {
	if start < f.countedTo {
		return true // An earlier comment on this line closed its block too.
	}
	if f.countedTo == 0 {
		f.fencesLeft = strings.Count(f.text, fence)
	}
	f.fencesLeft -= strings.Count(f.text[f.countedTo:end], fence)
	f.countedTo = end
	afterLast := start + strings.LastIndex(f.text[start:end], fence) + len(fence)
	opensNext := strings.Count(f.text[start:end], fence)%2 == 0 && tagLine.MatchString(f.text[afterLast:min(end+1, len(f.text))])
	return f.fencesLeft%2 == 0 || opensNext
}
