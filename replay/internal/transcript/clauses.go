package transcript

import (
	"encoding/hex"
	"slices"
	"strings"

	"github.com/execbot/execbot/internal/spell"
)

// parseClauses reads what follows the verb into s.
func parseClauses(w *words, f form, s *Statement) {
	w.colon = f.has(takesText)
	if f.verb == In {
		s.Place = w.place("")
	}
	list := &s.Args
	for !w.done() {
		switch {
		case f.has(takesPhrase):
			s.Args = append(s.Args, w.next().text)
		case f.has(takesTarget) && s.Target == nil && (f.before == "" && w.startsRef() || f.before != "" && w.accept(f.before)):
			s.Target = w.ref()
		case f.has(takesPlace) && s.Place == Place{} && w.accept("in"):
			s.Place = w.place(s.Who)
		case f.has(takesPrivately) && w.accept("privately"):
			s.Private = true
		case f.has(takesWith) && w.accept("with"):
			list = &s.With
		case f.has(takesAbove) && w.accept("above", "the", "bot"):
			s.Above = true
		case f.least == 1 && len(s.Args) == 0 && f.verb != Clicks && f.has(takesTarget) && w.accept("with"):
		default:
			*list = append(*list, w.next().text)
		}
	}
	switch {
	case len(s.Args) < f.least:
		w.fail("%q needs more, as in: %s", f.verb, f.example)
	case len(s.Args) > f.most:
		w.fail("%.40q does not belong here; the form is: %s", s.Args[f.most], f.example)
	case s.Who == Bot && s.Target != nil && s.Target.Skip > 0:
		w.fail("only people count messages back; name the message by its text alone")
	case f.verb == Is && !strings.EqualFold(s.Args[0], "silent"):
		w.fail("the form is: %s", f.example)
	}
	if f.has(takesText) {
		text, colon := w.text()
		if !colon && f.verb != Uses && f.verb != Shows {
			w.fail("a colon is missing, as in: %s", f.example)
		}
		s.Text = firstLine(text)
	}
}

// parseVerb reads the verb after a person's or the bot's name. Without one, the verb is Says.
func parseVerb(w *words, who string) form {
	verb := Says
	if next := w.peek(); !w.done() && !next.is("in") && !next.is("privately") {
		verb = strings.ToLower(w.next().text)
	}
	f, ok := formOf(who, verb)
	if !ok {
		hint := spell.Hint(verb, verbsOf(who))
		if hint == "" {
			hint = "; put a colon before a message, or use one of: " + strings.Join(verbsOf(who), ", ")
		}
		w.fail("%s cannot %.40q%s", who, verb, hint)
	}
	return f
}

// parsePart reads what follows the kind of a part.
func parsePart(w *words, kind string) Part {
	part := Part{Kind: kind}
	if kind == File {
		if part.Name = w.next().text; part.Name == "" {
			w.fail("a file needs a name, as in: file data.csv:")
		}
		if part.Base64 = w.accept("base64"); !part.Base64 && w.accept("sha256") {
			part.Digest = strings.ToLower(w.next().text)
			if _, err := hex.DecodeString(part.Digest); err != nil || len(part.Digest) < 8 {
				w.fail("sha256 takes the first 8 or more digits of the hash, an even number of them")
			}
		}
	}
	if !w.done() {
		w.fail("%.40q does not belong here; a colon comes before the text, and a name with spaces needs quotes", w.next().text)
	}
	text, colon := w.text()
	part.Text, part.Bare = firstLine(text), !colon
	if colon && part.Digest != "" || !colon && part.Base64 {
		w.fail("write either: file NAME sha256 HASH, or file NAME base64: DATA")
	}
	return part
}

func firstLine(text string) Text {
	if text == "" {
		return nil
	}
	return Text{{Text: text}}
}

// Reserved reports whether name is a keyword, and so cannot be a user's name.
func Reserved(name string) bool {
	name = strings.ToLower(name)
	return name == Bot || name == botAlias || slices.Contains(verbsOf(""), name) || slices.Contains(PartKinds(), name)
}
