package config

import (
	"fmt"
	"log/slog"
	"strings"
)

// Template returns a file that describes every setting and changes none.
func Template() string {
	heading := fmt.Sprintf(`# Settings for execbot. Each is shown with its default: remove the # to change it.
# A flag outranks an environment variable, which outranks this file.
# Check the result with: execbot config check

# The format of this file.
version = %d
`, formatVersion)
	return heading + byTable(defaults().settings(), func(s setting, name string) string {
		return fmt.Sprintf("\n%s# %s = %s\n", comment(fmt.Sprintf("%s (%s)", s.doc, s.variable())), name, s.value.show())
	})
}

// String returns the settings as TOML, with secrets masked. Each that was given says where.
func (c Config) String() string {
	return fmt.Sprintf("version = %d\n", formatVersion) + byTable(c.settings(), func(s setting, name string) string {
		line := name + " = " + s.value.show()
		if from, given := c.origins[s.key]; given {
			line = fmt.Sprintf("%-39s # %s", line, strings.Trim(quote(from.String()), `"`))
		}
		return line + "\n"
	})
}

// LogValue keeps secrets out of structured logs.
func (c Config) LogValue() slog.Value { return slog.StringValue(c.String()) }

func byTable(settings []setting, write func(s setting, name string) string) string {
	var text strings.Builder
	current := ""
	for _, s := range settings {
		table, name := splitKey(s.key)
		if table != current {
			current = table
			fmt.Fprintf(&text, "\n[%s]\n", table)
		}
		text.WriteString(write(s, name))
	}
	return text.String()
}

func comment(text string) string {
	const width = 100
	done, line := "", "#"
	for word := range strings.FieldsSeq(text) {
		if len(line)+1+len(word) > width {
			done, line = done+line+"\n", "#"
		}
		line += " " + word
	}
	return done + line + "\n"
}
