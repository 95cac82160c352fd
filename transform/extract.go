package transform

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	fence = "```"
	// marks are invisible characters that chat clients and editors put around code.
	marks      = "\uFEFF\u200B\u200E\u200F\u2060\u2066\u2067\u2068\u2069"
	tagPattern = `(?i:(?:i?python|py)(?:[23](?:\.\d+)?)?|pycon|pyi|gyp|python-repl)`
)

var (
	tagLine = regexp.MustCompile(`\A[ \t]*` + tagPattern + `[ \t` + marks + `]*\n`)
	// tagWord is a tag with code after it on the same line, if that is no operator such as "in".
	tagWord = regexp.MustCompile(`\A` + tagPattern + ` +(["']|[\pL\d_]+)`)
)

// Extract returns the code in message, which is the text after the command's name.
//
// Fenced blocks are joined and everything around them is dropped; without a fence, the same goes
// for inline code. A message whose backticks are all in Python strings or comments is raw code.
// Line ends become LF. Python's language tags, the marks of a Discord quote, a byte-order mark and
// direction marks are removed. Another tag, such as "text", stays: it could be a variable.
func Extract(message string) string {
	text := normalize(message)
	blocks := findCode(text)
	if blocks == nil {
		if tag := tagLine.FindString(text); tag != "" && !isBlank(text[len(tag):]) {
			return text[len(tag):]
		}
		return text
	}
	var parts []string
	for _, b := range blocks {
		code := b.code()
		if len(blocks) > 1 && (len(parts) == 0 || !strings.HasSuffix(parts[len(parts)-1], ":")) {
			code = dedent(code)
		}
		if code != "" {
			parts = append(parts, code)
		}
	}
	return strings.Join(parts, "\n")
}

// IsFormatted reports whether message is wholly or chiefly code in backticks, as opposed to raw
// code or to talk that mentions some code.
func IsFormatted(message string) bool {
	text := strings.TrimFunc(normalize(message), isPadding)
	blocks := findCode(text)
	if blocks == nil || (!blocks[0].isFenced() && text[0] != '`') {
		return false
	}
	size, hasCode := 0, false
	for _, b := range blocks {
		size += utf8.RuneCountInString(b.content) + 2*b.ticks
		hasCode = hasCode || b.code() != ""
	}
	return hasCode && 2*size >= utf8.RuneCountInString(text)
}

func normalize(message string) string {
	text := strings.ReplaceAll(strings.ReplaceAll(message, "\r\n", "\n"), "\r", "\n")
	return unquote(trimMarks(text))
}

// trimMarks removes the marks at both ends of text, and keeps the white space among them.
func trimMarks(text string) string {
	dropMark := func(r rune) rune {
		if strings.ContainsRune(marks, r) {
			return -1
		}
		return r
	}
	rest := strings.TrimLeftFunc(text, isPadding)
	middle := strings.TrimRightFunc(rest, isPadding)
	return strings.Map(dropMark, text[:len(text)-len(rest)]) + middle + strings.Map(dropMark, rest[len(middle):])
}

func isPadding(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(marks, r) }

func isBlank(text string) bool { return strings.TrimLeftFunc(text, isPadding) == "" }

// code is the block's content without its tag or the rest of the opening line.
func (b block) code() string {
	code := trimMarks(b.content)
	first, rest, _ := strings.Cut(code, "\n")
	if tag := tagLine.FindString(code); tag != "" || isBlank(first) {
		code = rest
	} else if m := tagWord.FindStringSubmatch(code); m != nil && b.isFenced() && !isOperatorWord(m[1]) {
		code = code[len(m[0])-len(m[1]):]
	}
	code = strings.TrimRightFunc(trimMarks(code), unicode.IsSpace)
	if !strings.Contains(code, "\n") {
		return strings.TrimSpace(code)
	}
	return code
}

// dedent removes the indentation of the first statement from every line outside a literal, so that
// blocks indented differently can be joined.
func dedent(code string) string {
	margin := ""
	for line := range strings.Lines(code) {
		if rest := strings.TrimLeft(line, " \t"); !isBlank(rest) && rest[0] != '#' {
			margin = line[:len(line)-len(rest)]
			break
		}
	}
	var out strings.Builder
	s := scanner{text: code}
	for at := 0; at < len(code); {
		if at == 0 || code[at-1] == '\n' {
			at = len(code) - len(strings.TrimPrefix(code[at:], margin))
		}
		_, end := s.token(at)
		out.WriteString(code[at:end])
		at = end
	}
	return out.String()
}
