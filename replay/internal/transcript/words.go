package transcript

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// word is one word of a statement's head.
type word struct {
	text   string
	quoted bool
}

// is reports whether w is that keyword. Quotes make any word an ordinary one.
func (w word) is(keyword string) bool { return !w.quoted && strings.EqualFold(w.text, keyword) }

// words reads the head of a line, which is the part before the colon and the text. After a failure it
// reads nothing more, and err keeps the first error.
type words struct {
	rest string
	// colon makes a colon end the head. Otherwise it is part of a word, as in a time of day.
	colon bool
	err   error
}

const quoteMarks = `"“”„`

func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' || r == '\u200B' }

func separates(r rune) bool { return r == ',' || isBlank(r) }

func (w *words) fail(format string, args ...any) {
	if w.rest = ""; w.err == nil {
		w.err = fmt.Errorf(format, args...)
	}
}

// done reports whether the head has ended. It drops a comment at the end of the line.
func (w *words) done() bool {
	w.rest = strings.TrimLeftFunc(w.rest, separates)
	if isComment(w.rest) {
		return true
	}
	return w.rest == "" || w.colon && w.rest[0] == ':'
}

// isComment reports whether s starts a comment: "# text" does, and "#channel" does not.
func isComment(s string) bool {
	after, ok := strings.CutPrefix(s, "#")
	next, _ := utf8.DecodeRuneInString(after)
	return ok && (after == "" || isBlank(next))
}

// next reads one word. At the end of the head it returns the zero word.
func (w *words) next() word {
	if w.done() {
		return word{}
	}
	if first, _ := utf8.DecodeRuneInString(w.rest); strings.ContainsRune(quoteMarks, first) {
		text, rest, err := cutQuoted(w.rest)
		if w.rest = rest; err != nil {
			w.fail("%w", err)
		}
		return word{text: text, quoted: true}
	}
	end := strings.IndexFunc(w.rest, func(r rune) bool { return separates(r) || w.colon && r == ':' })
	if end < 0 {
		end = len(w.rest)
	}
	text := w.rest[:end]
	w.rest = w.rest[end:]
	return word{text: text}
}

func (w *words) peek() word {
	ahead := *w
	return ahead.next()
}

// accept reads the keywords if they all come next.
func (w *words) accept(keywords ...string) bool {
	ahead := *w
	for _, keyword := range keywords {
		if !ahead.next().is(keyword) {
			return false
		}
	}
	*w = ahead
	return true
}

// text returns what follows the colon, if the head ended in one.
func (w *words) text() (text string, colon bool) {
	if w.done() && strings.HasPrefix(w.rest, ":") {
		return strings.TrimLeftFunc(w.rest[1:], unicode.IsSpace), true
	}
	return "", false
}

// cutQuoted reads a string with Go's escapes, or one in a word processor's quotes, which has none.
func cutQuoted(s string) (text, rest string, err error) {
	if s[0] != '"' {
		_, size := utf8.DecodeRuneInString(s)
		end := strings.IndexAny(s[size:], "”“")
		if end < 0 {
			return "", "", errors.New("the quotes are not closed")
		}
		return s[size : size+end], s[size+end+len("”"):], nil
	}
	quoted, err := strconv.QuotedPrefix(s)
	if err != nil {
		return "", "", errors.New(`the quotes are not closed, or hold a backslash that starts no escape; write \" for a quote and \\ for a backslash`)
	}
	text, err = strconv.Unquote(quoted)
	return text, s[len(quoted):], err
}

var ordinal = regexp.MustCompile(`^(?i)([1-9]\d{0,5})(st|nd|rd|th)$`)

// startsRef reports whether a reference to a message comes next.
func (w *words) startsRef() bool {
	next := w.peek()
	return next.quoted || next.is("reply") || ordinal.MatchString(next.text)
}

func (w *words) ref() *Ref {
	ref := &Ref{Reply: w.accept("reply", "to")}
	next := w.next()
	if match := ordinal.FindStringSubmatch(next.text); match != nil && !next.quoted && w.accept("last") {
		n, _ := strconv.Atoi(match[1])
		ref.Skip, next = n-1, w.next()
	}
	if ref.Fragment = next.text; !next.quoted {
		w.fail(`name the message by some of its text in quotes, as in "1 + 1" or reply to "1 + 1"`)
	}
	return ref
}

// place reads what follows "in". A bare "dm" means the direct messages of who.
func (w *words) place(who string) Place {
	var place Place
	if place.DM = w.accept("dm"); !place.DM {
		if w.done(); strings.HasPrefix(w.rest, "#") && !isComment(w.rest) {
			w.rest = w.rest[1:]
		}
		place.Name = w.next().text
	} else if w.accept("with") {
		place.Name = w.next().text
	} else if who != Bot {
		place.Name = who
	}
	if place.Name == "" {
		w.fail("say where, as in: in #general, or in dm with owner")
	}
	return place
}
