// Package trigger recognises the command in a message, and a chat command in its text.
package trigger

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/execbot/execbot/internal/spell"
)

// Trigger is how the command is called.
type Trigger struct {
	Prefix string
	Names  []string
}

// Match returns the text after the command's name, if content starts with the
// command. Letter case and invisible marks do not matter, and a mention of
// botID may stand for the prefix or precede it.
func (t Trigger) Match(content, botID string) (text string, ok bool) {
	rest, mentioned := cutMention(TrimStart(content), botID)
	rest = TrimStart(rest)
	if after, ok := cutFold(rest, t.Prefix); ok {
		// Phones put a space after punctuation.
		if text, ok := t.cutName(strings.TrimLeftFunc(after, func(r rune) bool { return r == ' ' || invisible(r) })); ok {
			return text, true
		}
	}
	if mentioned {
		return t.cutName(rest)
	}
	return "", false
}

func (t Trigger) cutName(content string) (text string, ok bool) {
	for _, name := range t.Names {
		rest, ok := cutFold(content, name)
		if !ok {
			continue
		}
		next, size := utf8.DecodeRuneInString(rest)
		if unicode.Is(unicode.Zs, next) {
			return rest[size:], true
		}
		if _, _, isChatCommand := ChatCommand(rest); rest == "" || next == '`' || blank(next) || isChatCommand {
			return rest, true
		}
	}
	return "", false
}

func cutMention(content, botID string) (rest string, ok bool) {
	for _, opening := range []string{"<@", "<@!"} {
		if rest, ok := strings.CutPrefix(content, opening+botID+">"); ok && botID != "" {
			return rest, true
		}
	}
	return content, false
}

func cutFold(text, prefix string) (rest string, ok bool) {
	for _, want := range prefix {
		got, size := utf8.DecodeRuneInString(text)
		if size == 0 || !strings.EqualFold(string(got), string(want)) {
			return "", false
		}
		text = text[size:]
	}
	return text, true
}

// ChatCommand splits ".name argument" into its lower-case name and the rest. No Python
// starts with a dot and a letter.
func ChatCommand(text string) (name, argument string, ok bool) {
	text = TrimStart(text)
	if text == "" || text[0] != '.' {
		return "", "", false
	}
	argument = strings.TrimLeftFunc(text[1:], unicode.IsLetter)
	name = strings.ToLower(text[1 : len(text)-len(argument)])
	return name, strings.TrimPrefix(argument, " "), name != ""
}

// Word returns text as one lower-case word, without the spaces, marks and backticks around it.
func Word(text string) string {
	return strings.ToLower(strings.TrimFunc(text, func(r rune) bool { return blank(r) || r == '`' }))
}

// TrimStart drops leading spaces and invisible marks.
func TrimStart(text string) string { return strings.TrimLeftFunc(text, blank) }

func blank(r rune) bool { return unicode.IsSpace(r) || invisible(r) }

func invisible(r rune) bool { return unicode.Is(unicode.Cf, r) }

// Nearest returns the name that word is most likely a misspelling or a short form of, or "".
func Nearest(word string, names []string) string {
	if nearest, edits := spell.Nearest(word, names); word != "" && nearest != "" && edits <= 2 {
		return nearest
	}
	for _, name := range names {
		if word != "" && strings.HasPrefix(name, word) || strings.HasPrefix(word, name) {
			return name
		}
	}
	return ""
}
