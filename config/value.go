package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/execbot/execbot/internal/redact"
	"github.com/execbot/execbot/internal/spell"
)

// value reads and shows one field of a Config.
type value struct {
	field any // a pointer to it
	kind  string
	set   func(input) error
	show  func() string // in TOML
}

// input is a value as it was given, by any source.
type input struct {
	items []string
	// array says that it was in brackets.
	array bool
	// dir is what a relative path starts from.
	dir string
}

func scalar[T any](field *T, kind string, parse func(string) (T, error), show func(T) string) value {
	set := func(in input) error {
		if in.array {
			return errors.New("it takes one value, not a list")
		}
		parsed, err := parse(trim(in.items[0]))
		if err == nil {
			*field = parsed
		}
		return err
	}
	return value{field, kind, set, func() string { return show(*field) }}
}

func text(field *string, kind string, parse func(string) (string, error)) value {
	return scalar(field, kind, parse, quote)
}

func boolean(field *bool) value {
	return scalar(field, "bool", func(text string) (bool, error) {
		switch strings.ToLower(text) {
		case "true", "yes", "on", "1":
			return true, nil
		case "false", "no", "off", "0":
			return false, nil
		}
		return false, fmt.Errorf("%.40q is neither true nor false", text)
	}, strconv.FormatBool)
}

func choice[T any](field *T, choices []T) value {
	name := func(choice T) string { return strings.ToLower(fmt.Sprint(choice)) }
	return scalar(field, "mode", func(text string) (none T, _ error) {
		var names []string
		for _, choice := range choices {
			if fold(text) == fold(name(choice)) {
				return choice, nil
			}
			names = append(names, name(choice))
		}
		return none, fmt.Errorf("%.40q is not one of %s%s", text, strings.Join(names, ", "), spell.Hint(text, names))
	}, func(choice T) string { return quote(name(choice)) })
}

func path(field *string) value {
	v := text(field, "path", func(name string) (string, error) {
		if strings.ContainsFunc(name, unicode.IsControl) {
			return "", errors.New("the path holds a control character; " + backslashHint)
		}
		if name != "~" && !strings.HasPrefix(filepath.ToSlash(name), "~/") {
			return name, nil
		}
		home, err := os.UserHomeDir()
		return filepath.Join(home, name[1:]), err
	})
	set := v.set
	v.set = func(in input) error {
		err := set(in)
		if err == nil && in.dir != "" && *field != "" && !filepath.IsAbs(*field) {
			*field = filepath.Join(in.dir, *field)
		}
		return err
	}
	return v
}

// list is a list of words, which commas, semicolons or spaces may also separate.
func list(field *[]string, parse func(string) (string, error)) value {
	return listOf(field, words, parse)
}

// phrases is a list whose items may hold anything.
func phrases(field *[]string, parse func(string) (string, error)) value {
	return listOf(field, func(in input) []string { return in.items }, parse)
}

func listOf(field *[]string, split func(input) []string, parse func(string) (string, error)) value {
	set := func(in input) error {
		parsed := []string{}
		for _, item := range split(in) {
			if item = trim(item); item == "" {
				continue
			}
			item, err := parse(item)
			if err != nil {
				return err
			}
			parsed = append(parsed, item)
		}
		*field = parsed
		return nil
	}
	return value{field, "list", set, func() string { return array(*field, quote) }}
}

func words(in input) []string {
	return strings.FieldsFunc(strings.Join(in.items, ","), func(r rune) bool {
		return r == ',' || r == ';' || isBlank(r) || strings.ContainsRune(quotes, r)
	})
}

const maxShards = 1 << 16

func shardIDs(field *[]int) value {
	set := func(in input) error {
		var edges [maxShards + 1]int32 // so that overlapping ranges cost no more than one
		for _, item := range words(in) {
			from, to, isRange := strings.Cut(item, "-")
			if !isRange {
				to = from
			}
			first, badFirst := strconv.ParseUint(from, 10, 16)
			last, badLast := strconv.ParseUint(to, 10, 16)
			if badFirst != nil || badLast != nil || first > last {
				return fmt.Errorf("%.40q is neither a shard's number nor a range such as 0-3", item)
			}
			edges[first]++
			edges[last+1]--
		}
		*field = nil
		for id, inside := 0, int32(0); id < maxShards; id++ {
			if inside += edges[id]; inside > 0 {
				*field = append(*field, id)
			}
		}
		return nil
	}
	return value{field, "list", set, func() string { return array(*field, strconv.Itoa) }}
}

// secret shows that a value is set, and no more.
func secret(v value) value {
	show := v.show
	v.show = func() string {
		if items, ok := v.field.(*[]string); ok {
			return array(slices.Repeat([]string{redact.Placeholder}, len(*items)), quote)
		}
		if shown := show(); shown == `""` {
			return shown
		}
		return quote(redact.Placeholder)
	}
	return v
}

func array[T any](items []T, show func(T) string) string {
	shown := make([]string, len(items))
	for i, item := range items {
		shown[i] = show(item)
	}
	return "[" + strings.Join(shown, ", ") + "]"
}

// quote writes a TOML string that is safe to print.
func quote(text string) string {
	var quoted strings.Builder
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			quoted.WriteString(`\` + string(r))
		case unicode.IsPrint(r):
			quoted.WriteRune(r)
		default:
			fmt.Fprintf(&quoted, `\U%08X`, r)
		}
	}
	return `"` + quoted.String() + `"`
}

// fold makes names equal that differ only in letter case, dashes and underscores.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || r == ' ' {
			return -1
		}
		return unicode.ToLower(r)
	}, name)
}

func trim(text string) string { return strings.TrimFunc(text, isBlank) }

func isBlank(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }
