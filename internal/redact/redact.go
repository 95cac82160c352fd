// Package redact masks secrets in text, streams, files and logs.
//
// It guards against accidents, such as printing a configuration. Code that has
// a secret can always encode it beyond recognition.
//
// Code that lacks a secret can print guesses and see which are masked. So no
// result here depends on how many characters of a guess are right, only on whole
// blocks or words: otherwise a secret could be found one character at a time.
package redact

import (
	"cmp"
	"encoding/json"
	"iter"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"
)

// Placeholder stands where a secret was.
const Placeholder = "[masked]"

// block is the unit, in bytes, in which the ends of a shortened secret are recognised.
const block = 8

// Redactor masks a growing set of secrets, in any ASCII letter case and in
// their usual escaped forms. The zero value masks nothing. Its methods may be
// called from any goroutine.
type Redactor struct {
	mu       sync.RWMutex
	patterns []string // lower case; only ever appended to
}

// New returns a Redactor of the given secrets.
func New(secrets ...string) *Redactor {
	r := new(Redactor)
	r.Add(secrets...)
	return r
}

// Add masks more secrets from now on. Spaces around one are not part of it,
// and an empty one is ignored.
func (r *Redactor) Add(secrets ...string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, secret := range secrets {
		for _, form := range forms(strings.TrimSpace(secret)) {
			if form = lower(form); form != "" && !slices.Contains(r.patterns, form) {
				r.patterns = append(r.patterns, form)
			}
		}
	}
}

// AddToken adds a Discord token, given with or without "Bot ". Its last part,
// from which the rest can be worked out, is masked on its own too.
func (r *Redactor) AddToken(token string) {
	words := strings.Fields(token)
	if len(words) == 0 || len(words) == 1 && strings.EqualFold(words[0], "Bot") {
		return
	}
	token = words[len(words)-1]
	r.Add(token)
	if signature := token[strings.LastIndexByte(token, '.')+1:]; len(signature) >= 2*block {
		r.Add(signature)
	}
}

// forms lists how a secret looks as it is, in a repr, in JSON, in a URL, in CSV and in a file from Windows.
func forms(secret string) []string {
	repr := strings.NewReplacer(`\`, `\\`, "\n", `\n`, "\r", `\r`, "\t", `\t`).Replace(secret)
	quoted, _ := json.Marshal(secret) // a string always marshals
	all := []string{
		secret, repr, strings.ReplaceAll(repr, `'`, `\'`), strings.ReplaceAll(repr, `"`, `\"`),
		string(quoted[1 : len(quoted)-1]), url.QueryEscape(secret), url.PathEscape(secret),
		strings.ReplaceAll(secret, "\n", "\r\n"), strings.ReplaceAll(secret, `"`, `""`), inTableCSV(secret),
	}
	if secret != "" && utf8.RuneCountInString(secret) == len(secret) {
		wide := strings.Join(strings.Split(secret, ""), "\x00")
		all = append(all, wide+"\x00", "\x00"+wide)
	}
	return all
}

// inTableCSV returns a secret as it is in the CSV of the guest's table, which puts
// an apostrophe wherever a spreadsheet could see a formula begin.
func inTableCSV(secret string) string {
	if strings.ContainsAny(secret, ";\t\r\n") {
		secret = regexp.MustCompile(`([;\t\r\n])([ "]*[-=+@])`).ReplaceAllString(secret, "$1'$2")
	}
	return strings.ReplaceAll(secret, `"`, `""`)
}

// lower returns text with its ASCII letters in lower case. Unlike strings.ToLower,
// it never changes the length, so offsets stay valid.
func lower(text string) string {
	var out strings.Builder
	out.Grow(len(text))
	for i := range len(text) {
		b := text[i]
		if 'A' <= b && b <= 'Z' {
			b += 'a' - 'A'
		}
		out.WriteByte(b)
	}
	return out.String()
}

func (r *Redactor) current() []string {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.patterns
}

// Mask replaces each secret in text, which may be any bytes. Secrets that
// overlap become one placeholder. The start or end of a secret is masked too where
// it touches an ellipsis. A secret is also found with colour escapes inside it.
func (r *Redactor) Mask(text string) string {
	patterns := r.current()
	if len(patterns) == 0 {
		return text
	}
	return replace(text, findShown(text, patterns))
}

// MaskCut is Mask for text that was cut short, perhaps inside a secret.
func (r *Redactor) MaskCut(text string) string {
	return strings.TrimSuffix(r.Mask(text+"…"), "…")
}

// Bytes is Mask for the contents of a file.
func (r *Redactor) Bytes(data []byte) []byte { return []byte(r.Mask(string(data))) }

type span struct{ start, end int }

// find returns the parts of text that patterns cover, in order and not overlapping.
func find(text string, patterns []string) []span {
	var found []span
	shortened := strings.Contains(text, "…") || strings.Contains(text, "...")
	for _, pattern := range patterns {
		var own []span
		for at := range occurrences(text, pattern) {
			own = extend(own, span{at, at + len(pattern)})
		}
		if found = append(found, own...); shortened && len(pattern) > block && !strings.Contains(pattern, "\x00") {
			found = append(found, fragments(text, pattern)...)
		}
	}
	return join(found)
}

// join sorts spans, and merges those that overlap.
func join(found []span) []span {
	slices.SortFunc(found, func(a, b span) int { return cmp.Compare(a.start, b.start) })
	var joined []span
	for _, s := range found {
		joined = extend(joined, s)
	}
	return joined
}

// fragments finds the ends of pattern that touch an ellipsis, as when a repr was
// shortened. What is left between the last whole block and the ellipsis is not compared.
func fragments(text, pattern string) (found []span) {
	ellipsis := func(has func(string, string) bool, part string) bool { return has(part, "…") || has(part, "...") }
	for start := range occurrences(text, pattern[:block]) {
		n := block
		for n+block <= len(pattern) && strings.HasPrefix(text[start+n:], pattern[n:n+block]) {
			n += block
		}
		// A dot of the secret's own may have matched the first of three.
		for end := start + n - 1; end < min(start+n+block, start+len(pattern), len(text)); end++ {
			if ellipsis(strings.HasPrefix, text[end:]) {
				found = append(found, span{start, end})
				break
			}
		}
	}
	for at := range occurrences(text, pattern[len(pattern)-block:]) {
		end, n := at+block, block
		for n+block <= len(pattern) && strings.HasSuffix(text[:end-n], pattern[len(pattern)-n-block:len(pattern)-n]) {
			n += block
		}
		for start := end - n + 1; start > max(end-n-block, end-len(pattern), 0); start-- {
			if ellipsis(strings.HasSuffix, text[:start]) {
				found = append(found, span{start, end})
				break
			}
		}
	}
	return found
}

// occurrences yields each offset at which part starts, overlapping ones too.
func occurrences(text, part string) iter.Seq[int] {
	return func(yield func(int) bool) {
		for at := 0; ; at++ {
			i := strings.Index(text[at:], part)
			if at += i; i < 0 || !yield(at) {
				return
			}
		}
	}
}

func extend(spans []span, next span) []span {
	if last := len(spans) - 1; last >= 0 && next.start < spans[last].end {
		spans[last].end = max(spans[last].end, next.end)
		return spans
	}
	return append(spans, next)
}

func replace(text string, spans []span) string {
	if len(spans) == 0 {
		return text
	}
	var out strings.Builder
	at := 0
	for _, s := range spans {
		out.WriteString(text[at:s.start])
		out.WriteString(Placeholder)
		at = s.end
	}
	out.WriteString(text[at:])
	return out.String()
}
