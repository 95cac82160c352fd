package transcript

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// DefaultInset is how far text and parts are indented under their statement.
const DefaultInset = "  "

// Print returns the lines of s. Its head gets indent, and each level under it a further inset.
func (s Statement) Print(indent, inset string) []string {
	f, _ := formOf(s.Who, s.Verb)
	lines := []string{indent + s.head(f)}
	if f.has(takesText) && (len(s.Text) > 0 || s.Verb != Uses && s.Verb != Shows) {
		lines = s.Text.print(lines[0], indent+inset)
	}
	for _, part := range s.Parts {
		if head := indent + inset + part.head(); part.Bare {
			lines = append(lines, head)
		} else {
			lines = append(lines, part.Text.print(head, indent+inset+inset)...)
		}
	}
	return lines
}

func (s Statement) String() string { return strings.Join(s.Print("", DefaultInset), "\n") }

func (s Statement) head(f form) string {
	var head []string
	add := func(present bool, words ...string) {
		if present {
			head = append(head, words...)
		}
	}
	add(s.Who != "", s.Who)
	add(s.Verb != Says && s.Verb != In, s.Verb)
	for _, arg := range s.Args {
		add(true, f.quote(arg))
	}
	for i, item := range s.With {
		add(i == 0, "with")
		add(true, f.quote(item)+strings.Repeat(",", min(len(s.With)-1-i, 1)))
	}
	if s.Target != nil {
		add(f.before != "", f.before)
		add(true, s.Target.String())
	}
	add(s.Place != Place{}, "in", s.Place.String())
	add(s.Private, "privately")
	add(s.Above, "above the bot")
	return strings.Join(head, " ")
}

func (p Part) head() string {
	switch head := p.Kind + " " + (form{clauses: takesText}).quote(p.Name); {
	case p.Kind != File:
		return p.Kind
	case p.Base64:
		return head + " base64"
	case p.Digest != "":
		return head + " sha256 " + p.Digest
	default:
		return head
	}
}

func (r Ref) String() string {
	text := strconv.Quote(r.Fragment)
	if n := r.Skip + 1; n > 1 {
		suffix := "th"
		if n%10 >= 1 && n%10 <= 3 && n/10%10 != 1 {
			suffix = []string{"st", "nd", "rd"}[n%10-1]
		}
		text = fmt.Sprintf("%d%s last %s", n, suffix, text)
	}
	if r.Reply {
		return "reply to " + text
	}
	return text
}

func (p Place) String() string {
	name := form{clauses: takesText}.quote(p.Name)
	if p.DM {
		return "dm with " + name
	}
	return "#" + name
}

// quote leaves a word bare if it would be read back as it is.
func (f form) quote(text string) string {
	w := words{rest: text, colon: f.has(takesText)}
	read := w.next()
	keyword := slices.ContainsFunc([]string{"in", "to", "on", "with", "privately", "above", "reply"}, read.is)
	if text == "" || read != (word{text: text}) || !plain(text) || keyword && !f.has(takesPhrase) {
		return strconv.Quote(text)
	}
	return text
}

// plain reports whether a reader can see all of text, and an editor will leave it alone.
func plain(text string) bool {
	const joiner = '\u200D' // of emoji
	hidden := func(r rune) bool { return !unicode.IsPrint(r) && r != '\t' && r != joiner }
	return utf8.ValidString(text) && !strings.ContainsFunc(text, hidden) && strings.TrimRight(text, " \t") == text
}

func (l Line) print(marker string) string {
	switch {
	case l.Text == "":
		return marker
	case l.Literal || !plain(l.Text) && !l.varies():
		return marker + strconv.Quote(l.Text)
	}
	return marker + " " + l.Text
}

// print ends head with a colon, and puts the text there or under it.
func (t Text) print(head, indent string) []string {
	lines := []string{head + ":"}
	if len(t) > 0 && (len(t) == 1 || t[1:].codeLines() > 0) && t.codeLines() == 0 {
		if first := t[0]; first.Text != "" && first.print("") == " "+strings.TrimLeftFunc(first.Text, unicode.IsSpace) {
			lines[0], t = head+": "+first.Text, t[1:]
		}
	}
	for afterCode := false; len(t) > 0; {
		// Two runs of ">" lines with nothing between them would be read as one.
		n := t.codeLines()
		if afterCode = n > 0 && !afterCode; !afterCode {
			lines, t = append(lines, t[0].print(indent+"|")), t[1:]
			continue
		}
		for _, line := range t[1 : 1+n] {
			lines = append(lines, line.print(indent+">"))
		}
		t = t[n+2:]
	}
	return lines
}

// codeLines returns how many lines are in the code block that t starts with.
func (t Text) codeLines() int {
	if len(t) == 0 || t[0].Text != fenceOpen {
		return 0
	}
	n := slices.IndexFunc(t[1:], func(l Line) bool { return l.Text == fenceClose || l.Text == fenceOpen })
	if n < 0 || t[1+n].Text != fenceClose {
		return 0
	}
	return n
}
