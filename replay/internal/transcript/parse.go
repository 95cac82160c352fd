package transcript

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/execbot/execbot/internal/spell"
)

// botAlias is the bot's name in Discord.
const botAlias = "execbot"

type parser struct {
	parsed *Transcript
	users  map[string]string // by lower-case name

	// The statement that is being read.
	current *Statement
	form    form
	inCode  bool
}

// Parse reads a transcript that has LF line ends. Its error is an *Error.
func Parse(source string) (*Transcript, error) {
	p := &parser{
		parsed: &Transcript{Version: 1, Lines: strings.Split(source, "\n")},
		users:  map[string]string{Owner: Owner, Member: Member},
	}
	for i, line := range p.parsed.Lines {
		line = strings.TrimRightFunc(strings.TrimLeftFunc(line, isBlank), unicode.IsSpace)
		if line == "" || line[0] == '#' {
			continue
		}
		if err := p.read(i+1, line); err != nil {
			if located, ok := errors.AsType[*Error](err); ok {
				return nil, located
			}
			return nil, &Error{Line: i + 1, Cause: err.Error()}
		}
		p.current.End = i + 1
	}
	if err := p.finish(); err != nil {
		return nil, err
	}
	return p.parsed, nil
}

func (p *parser) read(number int, line string) error {
	if line[0] == '|' || line[0] == '>' {
		return p.readText(line[0] == '>', line[1:])
	}
	p.endCode()
	w := &words{rest: line, colon: true}
	first := w.next()
	keyword := strings.ToLower(first.text)
	if slices.Contains(PartKinds(), keyword) {
		if p.current == nil || !slices.Contains(p.form.parts, keyword) {
			return fmt.Errorf("%q does not belong to the statement above it", keyword)
		}
		p.current.Parts = append(p.current.Parts, parsePart(w, keyword))
		return w.err
	}
	if err := p.finish(); err != nil {
		return err
	}

	s := &Statement{Line: number, Who: p.users[keyword]}
	if keyword == Bot || keyword == botAlias {
		s.Who = Bot
	}
	f, isSetup := formOf("", keyword)
	switch {
	case isSetup:
		if w.done() { // "wait: 1h" can mean nothing else
			w.rest = strings.TrimPrefix(w.rest, ":")
		}
	case s.Who != "":
		f = parseVerb(w, s.Who)
	case w.err == nil:
		return p.unknown(first.text, w)
	}
	if w.err != nil {
		return w.err
	}
	s.Verb = f.verb
	parseClauses(w, f, s)
	p.current, p.form = s, f
	if w.err != nil {
		return w.err
	}
	return p.declare(s)
}

func (p *parser) unknown(name string, w *words) error {
	known := slices.Concat([]string{Bot}, slices.Sorted(maps.Values(p.users)), verbsOf(""), PartKinds())
	hint := spell.Hint(name, known)
	_, colon := w.text()
	_, verb := formOf(Owner, strings.ToLower(w.peek().text))
	switch {
	case hint != "":
	case (colon || verb) && isName(name):
		hint = fmt.Sprintf("; add a user with: user %s", name)
	default:
		hint = "; each further line of a message starts with | or, in a code block, with >"
	}
	return fmt.Errorf("%.40q is neither a user nor a keyword%s", name, hint)
}

// declare checks the statements on which the reading of later ones depends.
func (p *parser) declare(s *Statement) error {
	switch s.Verb {
	case VersionLine:
		version, err := strconv.Atoi(strings.TrimSuffix(s.Args[0], ".0"))
		if err != nil || version < 1 {
			return fmt.Errorf("the version is that of the format, and must be from 1 to %d", Version)
		}
		if version > Version {
			return fmt.Errorf("the transcript has format version %d, and this release reads up to version %d; upgrade execbot", version, Version)
		}
		p.parsed.Version = version
	case User, App:
		name := strings.TrimPrefix(s.Args[0], "@")
		if Reserved(name) || !isName(name) {
			return fmt.Errorf("%.40q cannot be a user's name: use up to 32 letters, digits, dots, - and _, and no keyword", name)
		}
		if key := strings.ToLower(name); p.users[key] == "" {
			p.users[key] = name
		}
		s.Args[0] = p.users[strings.ToLower(name)]
	case Wait:
		_, err := ParseDuration(s.Args)
		return err
	case Start:
		_, err := ParseTime(s.Args)
		return err
	}
	return nil
}

func isName(name string) bool {
	return name != "" && len([]rune(name)) <= 32 && !strings.ContainsFunc(name, func(r rune) bool { return !InName(r) })
}

// InName reports whether r may be part of a user's name.
func InName(r rune) bool {
	return unicode.In(r, unicode.L, unicode.N, unicode.M) || strings.ContainsRune("._-", r)
}

// open returns the text to which lines are being added, or nil.
func (p *parser) open() *Text {
	switch s := p.current; {
	case s == nil:
	case len(s.Parts) > 0:
		if part := &s.Parts[len(s.Parts)-1]; !part.Bare {
			return &part.Text
		}
	case p.form.has(takesText):
		return &s.Text
	}
	return nil
}

func (p *parser) readText(code bool, rest string) error {
	text := p.open()
	if text == nil {
		return errors.New("this text belongs to nothing: it must follow a line with a colon, as a message has")
	}
	line := Line{Text: strings.TrimPrefix(rest, " ")}
	if strings.HasPrefix(rest, `"`) {
		unquoted, after, err := cutQuoted(rest)
		if err != nil || after != "" || strings.Contains(unquoted, "\n") {
			return errors.New("a quote straight after | or > starts one quoted line with Go's escapes; for plain text put a space first")
		}
		line = literal(unquoted)
	}
	if !code {
		p.endCode()
	} else if !p.inCode {
		*text, p.inCode = append(*text, Line{Text: fenceOpen}), true
	}
	*text = append(*text, line)
	return nil
}

func (p *parser) endCode() {
	if p.inCode {
		text := p.open()
		*text, p.inCode = append(*text, Line{Text: fenceClose}), false
	}
}

// finish adds the statement that is being read to the transcript.
func (p *parser) finish() error {
	p.endCode()
	s, parsed := p.current, p.parsed
	if s == nil {
		return nil
	}
	s.Text = s.Text.orNil()
	for i := range s.Parts {
		s.Parts[i].Text = s.Parts[i].Text.orNil()
	}
	slices.SortStableFunc(s.Parts, func(a, b Part) int {
		return slices.Index(PartKinds(), a.Kind) - slices.Index(PartKinds(), b.Kind)
	})
	switch {
	case s.Who == Bot:
		if len(parsed.Steps) == 0 {
			return s.Errorf("the bot has nothing to answer yet; start with a message, such as owner: !exec 1 + 1")
		}
		step := &parsed.Steps[len(parsed.Steps)-1]
		if len(step.Expected) > 0 && (s.Verb == Is || step.Expected[0].Verb == Is) {
			return s.Errorf("the bot cannot both answer line %d and be silent", step.Line)
		}
		step.Expected = append(step.Expected, *s)
	case p.form.has(isSetting):
		if i := slices.IndexFunc(parsed.Steps, func(step Step) bool { return step.InConversation() }); i >= 0 {
			return s.Errorf("%q holds for the whole transcript, so it goes above line %d", s.Verb, parsed.Steps[i].Line)
		}
		parsed.Settings = append(parsed.Settings, *s)
	default:
		parsed.Steps = append(parsed.Steps, Step{Statement: *s})
	}
	return nil
}

func (t Text) orNil() Text {
	if len(t) == 1 && t[0].Text == "" {
		return nil
	}
	return t
}

// InConversation reports whether the step is a person's action or a wait, and not a change to the
// guild.
func (s Step) InConversation() bool { return s.Who != "" || s.Verb == Wait }

// Expects reports whether the transcript has any expectation of the bot.
func (s *Transcript) Expects() bool {
	return slices.ContainsFunc(s.Steps, func(step Step) bool { return len(step.Expected) > 0 })
}

// Comments returns the comments within a statement, each as a whole line.
func (s *Transcript) Comments(statement Statement) (comments []string) {
	for _, line := range s.Lines[statement.Line-1 : statement.End] {
		w := &words{rest: strings.TrimLeftFunc(line, isBlank)}
		if strings.HasPrefix(w.rest, "#") {
			comments = append(comments, line)
			continue
		}
		if strings.IndexAny(w.rest, "|>") == 0 {
			continue
		}
		f, _ := formOf(statement.Who, statement.Verb)
		w.colon = f.has(takesText) || slices.ContainsFunc(f.parts, func(kind string) bool {
			return (&words{rest: w.rest, colon: true}).accept(kind)
		})
		for !w.done() {
			w.next()
		}
		if isComment(w.rest) {
			comments = append(comments, Indent(line)+w.rest)
		}
	}
	return comments
}

// Indent returns the blanks that line starts with.
func Indent(line string) string { return line[:len(line)-len(strings.TrimLeftFunc(line, isBlank))] }
