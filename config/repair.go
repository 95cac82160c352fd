package config

import (
	"strings"
	"unicode"

	"github.com/pelletier/go-toml/v2/unstable"
)

// repair fixes the mistakes that phones, word processors and hasty typing make in TOML. It does not
// change a line that is valid by itself, and adds or removes no line.
func repair(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		for _, mend := range []func(string) string{plainMargins, withoutFence, straightQuotes, plainSpaces, quotedValue} {
			if isValid(line) || isValid("list = ["+line+"\n]") || isValid(line+"\n]") {
				break
			}
			line = mend(line)
		}
		lines[i] = line
	}
	return strings.Join(lines, "\n")
}

func isValid(text string) bool {
	var parser unstable.Parser
	for parser.Reset([]byte(text)); parser.NextExpression(); {
	}
	return parser.Error() == nil
}

// plainMargins trims a line, and drops the end-of-file mark of DOS.
func plainMargins(line string) string { return trim(strings.TrimSuffix(line, "\x1a")) }

// withoutFence drops the Markdown that comes along when settings are copied from a page or a chat.
func withoutFence(line string) string {
	if tag, ok := strings.CutPrefix(line, "```"); ok && (tag == "" || strings.EqualFold(tag, "toml")) {
		return ""
	}
	return line
}

// straightQuotes straightens the kind of quote that the line opens with, so that an apostrophe
// between double quotes stays as it is.
func straightQuotes(line string) string {
	kind := doubleQuotes
	if at := strings.IndexAny(line, singleQuotes); at >= 0 && !strings.ContainsAny(line[:at], doubleQuotes) {
		kind = singleQuotes
	}
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(kind, r) {
			return rune(kind[0])
		}
		return r
	}, line)
}

func plainSpaces(line string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case isBlank(r):
			return -1
		}
		return r
	}, line)
}

// quotedValue adds the quotes that `memory = 64MiB` lacks. It does not repair a secret with a # or a
// comma, since that character could be part of the secret.
func quotedValue(line string) string {
	key, bare, found := strings.Cut(line, "=")
	bare, _, _ = strings.Cut(bare, " #")
	bare = trim(bare)
	ambiguous := strings.ContainsAny(bare, `"'[]{}#=`) || fold(key) == "secrets" && strings.Contains(bare, ",")
	if !found || bare == "" || ambiguous {
		return line
	}
	return key + "= " + quote(bare)
}
