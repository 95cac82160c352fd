package transform

import (
	"slices"
	"strings"
	"unicode/utf8"
)

type tokenKind int

const (
	other tokenKind = iota
	word
	literal
	comment
	backticks
)

// A scanner splits text that may be Python or prose into tokens. A quote that nothing closes, or
// that follows a word as an apostrophe does, starts no literal.
type scanner struct {
	text string
	// unclosed holds the last failed search for each sort of literal, which need not be repeated.
	unclosed map[quoting]span
	// comment is the last one found, whose end is also that of any later one on its line.
	comment span
}

type span struct{ start, end int }

// quoting is the way a literal opens.
type quoting struct {
	double, curly, triple, formatted bool
}

// token returns the kind and end of the token that starts at the given offset.
func (s *scanner) token(at int) (tokenKind, int) {
	rest := s.text[at:]
	switch {
	case rest == "":
		return other, at
	case rest[0] == '`':
		return backticks, len(s.text) - len(strings.TrimLeft(rest, "`"))
	case strings.HasPrefix(rest, "<#"): // a channel mention
		return other, at + len("<#")
	case rest[0] == '#':
		if at < s.comment.start || at >= s.comment.end {
			line, _, _ := strings.Cut(rest, "\n")
			s.comment = span{at, at + len(line)}
		}
		return comment, s.comment.end
	}
	if q, body, ok := s.opening(at); ok {
		if end, closed := s.literalEnd(q, body); closed {
			return literal, end
		}
		q.formatted = false
		if end, closed := s.literalEnd(q, body); closed {
			return literal, end
		}
	}
	end := s.wordEnd(at)
	if end == at {
		_, size := utf8.DecodeRuneInString(rest)
		return other, at + size
	}
	if _, size := s.quote(end); size > 0 && !isKeyword(s.text[at:end]) {
		end += size
	}
	return word, end
}

func (s *scanner) wordEnd(at int) int {
	for at < len(s.text) && isWordByte(s.text[at]) {
		at++
	}
	return at
}

// quote reads one quotation mark. Its size is 0 if there is none.
func (s *scanner) quote(at int) (quoting, int) {
	switch r, size := utf8.DecodeRuneInString(s.text[at:]); r {
	case '\'', '"', '‘', '’', '‚', '“', '”', '„':
		return quoting{double: r == '"' || r >= '“', curly: r >= utf8.RuneSelf}, size
	}
	return quoting{}, 0
}

// quotes returns the end of the mark or marks that open or close a literal of this sort.
func (s *scanner) quotes(at int, q quoting) (int, bool) {
	count := 1
	if q.triple {
		count = 3
	}
	for range count {
		found, size := s.quote(at)
		if size == 0 || found.double != q.double || found.curly != q.curly {
			return 0, false
		}
		at += size
	}
	return at, true
}

// opening reads the prefix and opening quotes of a literal.
func (s *scanner) opening(at int) (q quoting, body int, ok bool) {
	start := s.wordEnd(at)
	q, size := s.quote(start)
	if size == 0 {
		return q, 0, false
	}
	switch strings.ToLower(s.text[at:start]) {
	case "", "r", "u", "b", "br", "rb":
	case "f", "t", "fr", "rf", "tr", "rt":
		q.formatted = true
	default:
		return q, 0, false
	}
	q.triple = true
	if body, q.triple = s.quotes(start, q); !q.triple {
		body = start + size
	}
	return q, body, true
}

func (s *scanner) literalEnd(q quoting, body int) (int, bool) {
	if failed := s.unclosed[q]; failed.start <= body && body < failed.end {
		return 0, false
	}
	end, closed := s.skipLiteral(q, body)
	if !closed {
		if s.unclosed == nil {
			s.unclosed = map[quoting]span{}
		}
		s.unclosed[q] = span{body, end}
	}
	return end, closed
}

// skipLiteral follows a literal, and those nested in its replacement fields, as far as it goes.
func (s *scanner) skipLiteral(outer quoting, at int) (end int, closed bool) {
	type level struct {
		quoting
		braces int
	}
	open := []level{{quoting: outer}}
	for at < len(s.text) {
		top, c := &open[len(open)-1], s.text[at]
		if top.braces > 0 {
			if q, body, ok := s.opening(at); ok {
				open, at = append(open, level{quoting: q}), body
				continue
			}
			switch c {
			case '{':
				top.braces++
			case '}':
				top.braces--
			case '`':
				return at, false
			}
			at = max(at+1, s.wordEnd(at))
			continue
		}
		if end, ok := s.quotes(at, top.quoting); ok {
			if open, at = open[:len(open)-1], end; len(open) == 0 {
				return at, true
			}
			continue
		}
		switch {
		case c == '\n' && !top.triple:
			return at, false
		case c == '\\' && !strings.HasPrefix(s.text[at+1:], "{"), strings.HasPrefix(s.text[at:], "{{"):
			at++
		case c == '{' && top.formatted:
			top.braces = 1
		}
		at++
	}
	return len(s.text), false
}

func isWordByte(c byte) bool {
	return c == '_' || ('0' <= c && c <= '9') || ('a' <= c && c <= 'z') || ('A' <= c && c <= 'Z')
}

func isOperatorWord(word string) bool {
	return slices.Contains([]string{"and", "if", "in", "is", "not", "or"}, word)
}

// isKeyword reports whether Python allows word directly before or after a name or a literal.
func isKeyword(word string) bool {
	return isOperatorWord(word) || slices.Contains([]string{
		"as", "assert", "async", "await", "case", "class", "def", "del", "elif", "else", "except", "for", "from",
		"global", "import", "lambda", "match", "nonlocal", "raise", "return", "type", "while", "with", "yield",
	}, word)
}
