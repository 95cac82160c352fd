package config

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/execbot/execbot/internal/spell"
)

const (
	variablePrefix = "EXECBOT_"
	maxProblems    = 20
)

// Sources says where settings come from. With none, [Load] gives the defaults.
type Sources struct {
	// File is the path of a TOML file. Relative paths in it start from its folder.
	File string
	// Environ is as from os.Environ. An empty variable counts as unset.
	Environ []string
	// Flags are of the form "name=value", with names from [Setting]. A repeated flag adds
	// to a list, and replaces anything else.
	Flags []string
}

// Error is one problem with the settings. [Load] joins all that it finds.
type Error struct {
	// Source is the file, variable or flag. Line is set for a place in a file.
	Source string
	Line   int
	Err    error
}

func (e *Error) Error() string { return fmt.Sprintf("%s: %v", origin{e.Source, e.Line}, e.Err) }

// Unwrap returns Err.
func (e *Error) Unwrap() error { return e.Err }

// origin is where a setting was given.
type origin struct {
	source string
	line   int
}

func (o origin) String() string {
	if o.line == 0 {
		return o.source
	}
	return fmt.Sprintf("%s:%d", o.source, o.line)
}

func (o origin) errorf(format string, args ...any) error {
	return &Error{Source: o.source, Line: o.line, Err: fmt.Errorf(format, args...)}
}

// errorAt returns err with the file and line, variable or flag that gave key.
func (c *Config) errorAt(key string, err error) error {
	switch from, given := c.origins[key]; {
	case !given:
		return &Error{Source: key, Err: err}
	case from.line == 0:
		return from.errorf("%w", err)
	default:
		return from.errorf("%s: %w", key, err)
	}
}

// Load reads and checks the settings. It opens nothing but the file.
func Load(sources Sources) (*Config, error) {
	l := newLoader()
	if sources.File != "" {
		entries, err := readFile(sources.File)
		if err != nil {
			return nil, err
		}
		l.file(sources.File, entries)
	}
	l.environment(sources.Environ)
	l.flags(sources.Flags)
	return l.finish()
}

type loader struct {
	config   *Config
	settings []setting
	problems []error
}

func newLoader() *loader {
	c := defaults()
	return &loader{config: c, settings: c.settings()}
}

func (l *loader) fail(err error) { l.problems = append(l.problems, err) }

func (l *loader) apply(s setting, in input, from origin) {
	l.config.origins[s.key] = from
	if err := s.value.set(in); err != nil {
		l.fail(l.config.errorAt(s.key, err))
	}
}

func (l *loader) file(name string, entries []entry) {
	isVersion := func(e entry) bool { return fold(e.key) == "version" && !e.table }
	for _, e := range entries {
		if isVersion(e) {
			if err := checkVersion(e.value); err != nil {
				l.fail(origin{name, e.line}.errorf("%w", err))
				return
			}
		}
	}
	dir, _ := filepath.Abs(filepath.Dir(name)) // if this fails, paths stay relative
	for _, e := range slices.DeleteFunc(entries, isVersion) {
		if len(l.problems) >= maxProblems {
			return
		}
		from, folded := origin{name, e.line}, fold(e.key)
		at := slices.IndexFunc(l.settings, func(s setting) bool { return fold(s.key) == folded })
		inside := slices.IndexFunc(l.settings, func(s setting) bool { return strings.HasPrefix(fold(s.key), folded+".") })
		switch {
		case e.table && inside >= 0:
		case e.table && at >= 0:
			l.fail(from.errorf("%s is a setting, not a table", l.settings[at].key))
		case e.table:
			nearest, _ := spell.Nearest(e.key, tables(l.settings))
			l.fail(from.errorf("unknown table %q%s", e.key, suggest(nearest)))
		case inside >= 0:
			l.fail(from.errorf("%q is a table, with settings such as %s", e.key, l.settings[inside].key))
		case at < 0:
			l.fail(from.errorf("unknown setting %.40q%s", e.key, l.hint(e.key)))
		case l.config.origins[l.settings[at].key].line > 0:
			l.fail(from.errorf("%s is already set on line %d", l.settings[at].key, l.config.origins[l.settings[at].key].line))
		default:
			e.value.dir = dir
			l.apply(l.settings[at], e.value, from)
		}
	}
}

func checkVersion(in input) error {
	switch version, err := strconv.Atoi(strings.TrimSuffix(trim(strings.Join(in.items, " ")), ".0")); {
	case err != nil || version < 1:
		return fmt.Errorf("version is that of the file's format, and must be %d", formatVersion)
	case version > formatVersion:
		return fmt.Errorf("the file has format version %d, and this execbot reads up to version %d: upgrade execbot", version, formatVersion)
	}
	return nil
}

func splitKey(key string) (table, name string) {
	dot := strings.LastIndexByte(key, '.')
	return key[:max(dot, 0)], key[dot+1:]
}

func tables(settings []setting) []string {
	var names []string
	for _, s := range settings {
		if table, _ := splitKey(s.key); table != "" {
			names = append(names, table)
		}
	}
	return slices.Compact(names)
}

// hint names the nearest key, which may be in another table.
func (l *loader) hint(key string) string {
	var keys, names []string
	for _, s := range l.settings {
		if fold(s.variable()) == fold(key) || slices.ContainsFunc(s.flags(), func(flag string) bool { return fold(flag) == fold(key) }) {
			return suggest(s.key)
		}
		_, name := splitKey(s.key)
		keys, names = append(keys, s.key), append(names, name)
	}
	nearest, typos := spell.Nearest(key, append(keys, "version"))
	table, name := splitKey(key)
	if name, fewer := spell.Nearest(name, names); name != "" && typos > 2 && fewer <= 2 {
		nearest = keys[slices.Index(names, name)]
	}
	if nearest != "" && table != "" && !strings.Contains(nearest, ".") {
		return "; did you mean " + nearest + ", which goes above the first [table]?"
	}
	return suggest(nearest)
}

func suggest(name string) string {
	if name == "" {
		return ""
	}
	return "; did you mean " + name + "?"
}

func (l *loader) environment(environ []string) {
	variables := make([]string, len(l.settings))
	for i, s := range l.settings {
		variables[i] = s.variable()
	}
	for _, pair := range environ {
		name, text, _ := strings.Cut(pair, "=")
		switch at := slices.Index(variables, name); {
		case trim(text) == "":
		case at >= 0:
			l.apply(l.settings[at], input{items: l.settings[at].items(unquote(text))}, origin{source: name})
		case name == variablePrefix+"TOKEN":
			l.config.Warnings = append(l.config.Warnings, name+" is not a setting"+suggest("DISCORD_TOKEN"))
		case strings.HasPrefix(strings.ToUpper(name), variablePrefix):
			// Warn only about near misses. Other software sets EXECBOT_ variables too, as Kubernetes
			// does for a service called execbot.
			if nearest, typos := spell.Nearest(name, variables); typos <= 2 {
				l.config.Warnings = append(l.config.Warnings, name+" is not a setting"+suggest(nearest))
			}
		}
	}
}

// items splits the text of a variable or flag. A list may also be in brackets, as in the file.
func (s setting) items(text string) []string {
	if s.value.kind != "list" {
		return []string{text}
	}
	if entries, _ := parseTOML("list = " + text); len(entries) == 1 && entries[0].value.array {
		return entries[0].value.items
	}
	items := strings.Split(text, ",")
	for i, item := range items {
		items[i] = unquote(item)
	}
	return items
}

// unquote drops the quotes that `docker run --env-file` and cmd.exe leave around a value.
func unquote(text string) string {
	text = trim(text)
	if last := len(text) - 1; last > 0 && strings.IndexAny(text, `"'`) == 0 && strings.IndexByte(text[1:], text[0]) == last-1 {
		return text[1:last]
	}
	return text
}

func (l *loader) flags(flags []string) {
	lists := map[string][]string{}
	for _, pair := range flags {
		name, text, _ := strings.Cut(pair, "=")
		from := origin{source: "--" + name}
		at := slices.IndexFunc(l.settings, func(s setting) bool { return slices.Contains(s.flags(), name) })
		if at < 0 {
			l.fail(from.errorf("unknown flag"))
			continue
		}
		s, items := l.settings[at], l.settings[at].items(text)
		if s.value.kind == "list" {
			items = append(lists[s.key], items...)
			lists[s.key] = items
		}
		l.apply(s, input{items: items}, from)
	}
}

// finish checks what depends on more than one setting.
func (l *loader) finish() (*Config, error) {
	c := l.config
	if len(l.problems) > 0 {
		return nil, errors.Join(l.problems...)
	}
	if ids := c.Shards.IDs; len(ids) > 0 && c.Shards.Count == 0 {
		l.fail(c.errorAt("shards.ids", errors.New("it needs a fixed shards.count, the same in every process")))
	} else if len(ids) > 0 && slices.Max(ids) >= c.Shards.Count {
		l.fail(c.errorAt("shards.ids", fmt.Errorf("there is no shard %d when shards.count is %d; they are numbered from 0", slices.Max(ids), c.Shards.Count)))
	}
	unfit := func(r rune) bool { return r != '-' && r != '_' && !unicode.IsLetter(r) && !unicode.IsNumber(r) }
	if name := c.Command.Name; c.Command.Slash && (len([]rune(name)) > 32 || strings.ContainsFunc(name, unfit)) {
		l.fail(c.errorAt("name", errors.New("a slash command's name is up to 32 letters, digits, - and _; change it or set slash = false")))
	}
	if len(l.problems) > 0 {
		return nil, errors.Join(l.problems...)
	}
	// To execcmd a zero here would mean its own default, not the engine's limit.
	public, shared := &c.Command.Public.Limits, c.Sandbox.Limits
	public.WallTime, public.CPUTime = cmp.Or(public.WallTime, shared.WallTime), cmp.Or(public.CPUTime, shared.CPUTime)
	public.Memory, public.Scratch = cmp.Or(public.Memory, shared.Memory), cmp.Or(public.Scratch, shared.Scratch)
	public.Source, public.Output = cmp.Or(public.Source, shared.Source), cmp.Or(public.Output, shared.Output)
	return c, nil
}
