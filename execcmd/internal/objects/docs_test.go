package objects_test

import (
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// manual returns the pages about the discord package, joined.
func manual(t *testing.T) (text string) {
	for _, page := range []string{"objects.md", "views.md", "discord-names.md"} {
		data, err := os.ReadFile("../../../docs/" + page)
		require.NoError(t, err)
		text += strings.ReplaceAll(string(data), "\r\n", "\n")
	}
	return text
}

// table returns, for each row under a heading, the names in backticks in each cell.
func table(t *testing.T, heading string) (rows [][][]string) {
	_, section, found := strings.Cut(manual(t), "\n## "+heading+"\n")
	require.True(t, found, heading)
	section, _, _ = strings.Cut(section, "\n## ")
	quoted := regexp.MustCompile("`([^`]+)`")
	for line := range strings.Lines(section) {
		if !strings.HasPrefix(line, "| `") {
			continue
		}
		var row [][]string
		for _, cell := range strings.Split(line, "|")[1:] {
			var names []string
			for _, match := range quoted.FindAllStringSubmatch(cell, -1) {
				names = append(names, match[1])
			}
			row = append(row, names)
		}
		rows = append(rows, row)
	}
	return rows
}

func firstColumn(rows [][][]string) (names []string) {
	for _, row := range rows {
		names = append(names, row[0]...)
	}
	return names
}

func TestTheManualListsWhatExists(t *testing.T) {
	w := newWorld(t)
	w.run(`
import enum, functools
from discord import _hooks, _payloads
def members(path):
    thing = functools.reduce(getattr, path.split("."), discord)
    if isinstance(thing, enum.EnumType):
        return list(thing.__members__)
    names = set(dir(thing))
    for base in getattr(thing, "__mro__", ()):
        names |= {*getattr(base, "__static_attributes__", ()), *getattr(base, "__annotations__", ())}
        if base in (tuple, BaseException):
            names -= set(dir(base))
    return [name for name in names if name[0] != "_"]
paths = [name for name in dir(discord) if name not in ("abc", "enums", "errors", "ext", "http", "ui")]
paths += ["abc." + name for name in dir(discord.abc)] + ["http.Route", "http.HTTPClient"]
paths += ["ui." + name for name in dir(discord.ui)] + ["ext.tasks.Loop", "ext.commands"]
actual = {path: members(path) for path in paths}
events = list(_payloads.EVENTS)
scope = _hooks.current()
names = list(_hooks.variables({"_discord_host": scope.host, "_discord_origin": scope.origin}))`)
	var actual map[string][]string
	var events, variables []string
	require.NoError(t, w.session.Get(w.ctx, "actual", &actual))
	require.NoError(t, w.session.Get(w.ctx, "events", &events))
	require.NoError(t, w.session.Get(w.ctx, "names", &variables))

	documented := map[string][]string{}
	for _, row := range table(t, "Classes") {
		names := row[2]
		for _, base := range row[1] {
			names = append(names, documented[base]...)
		}
		documented[row[0][0]] = names
	}
	assert.ElementsMatch(t, slices.Collect(maps.Keys(actual)), slices.Collect(maps.Keys(documented)))
	for class, names := range actual {
		assert.ElementsMatch(t, names, documented[class], class)
	}
	assert.ElementsMatch(t, events, firstColumn(table(t, "Waiting")))
	assert.ElementsMatch(t, variables, firstColumn(table(t, "Variables")))
	for _, event := range events {
		assert.Equal(t, "TimeoutError", w.fails(`bot.wait_for("`+event+`", timeout=0)`).Type, "Go must know %s", event)
	}
}

func TestTheManualsExamplesRun(t *testing.T) {
	examples := regexp.MustCompile("(?s)```python\n(.*?)```").FindAllStringSubmatch(manual(t), -1)
	require.NotEmpty(t, examples)
	for _, example := range examples {
		w := newWorld(t)
		running := w.start(example[1])
		if !running.ended() {
			w.did(w.React(w.last().ID, w.OwnerID, "👍"))
		}
		running.output()
	}
}
