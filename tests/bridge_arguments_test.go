package tests

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os/exec"
	"slices"
	"sort"
	"strings"
	"testing"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/internal/bridge"
)

type sender interface {
	ChannelMessageSend(id, text string, options ...discordgo.RequestOption) (*discordgo.Message, error)
}

func TestBridgeStandIns(t *testing.T) {
	dg := &discordgo.Session{Token: "t0ken"}
	session := exposing(t, goValues{
		"sealed": bridge.Seal(dg), "by_user": map[string]int{"80351110224678912": 3},
		"own":    func(s *discordgo.Session) bool { return s == dg },
		"sends":  func(s sender) bool { return s == sender(dg) },
		"closes": func(io.Closer) {}, "show": func(v any) string { return fmt.Sprint(v) }, "join": strings.Join,
		"handle": func(m *discordgo.MessageCreate, _ int) string { return m.Author.ID + " " + m.Content },
	})
	mustRun(t, session, `
class Thing:
    def _go_value_(self, go_type):
        message = {"content": "hi", "author": {"id": "7"}}
        return {"string": "7", "discordgo.Session": sealed, "discordgo.MessageCreate": message}.get(go_type, NotImplemented)
thing = Thing()`)
	answers(t, session, `
		own(thing), sends(thing), handle(thing, 0), join([thing, 2**63], ",")  ->  (True, True, '7 hi', '7,9223372036854775808')
		80351110224678912 in by_user, by_user[80351110224678912], 3 in by_user  ->  (True, 3, False)
		join([12], "")  ->  TypeError: join(): argument 1[0]: expected str, got int 12
		closes(sealed)  ->  TypeError: closes(): argument 1: expected io.Closer…
		"t0ken" in show(sealed) + repr(sealed), [n for n in dir(sealed) if n[0] != "_"]  ->  (False, [])
	`)
}

func TestBridgeFiles(t *testing.T) {
	answers(t, exposing(t, goValues{
		"pour": io.Copy, "first": io.CopyN, "write": io.WriteString,
		"bytewise": func(w io.Writer, text string) {
			for _, b := range []byte(text) {
				_, _ = w.Write([]byte{b})
			}
		},
		"size":     func(r io.ReadSeeker) (int64, error) { return r.Seek(0, io.SeekEnd) },
		"closable": func(r io.Reader) bool { _, ok := r.(io.Closer); return ok },
		"shut":     func(r io.ReadCloser) error { return r.Close() },
	}), `
		import io, sys; out = io.BytesIO(); (pour(out, io.StringIO("é" * 50_000)), out.getvalue().decode() == "é" * 50_000)  ->  (100000, True)
		first(sys.stdout, io.StringIO("ééé"), 4);  ->  éé
		text = io.StringIO(); bytewise(text, "héé"); text.getvalue()  ->  héé
		pour(open("a.txt", "w"), "plain"), pour(sys.stdout, open("a.txt", "rb"))  ->  plain(5, 5)
		size(io.BytesIO(b"abc")), size(b"ab"), closable(out)  ->  (3, 2, False)
		shut(out); out.closed  ->  True
		write(out, "x")  ->  ValueError: I/O operation on closed file.
		write("text", "x")  ->  TypeError: write(): argument 1: expected a file or io.Writer, got str 'text'
		write(object(), "x")  ->  TypeError: write(): argument 1: expected a file or io.Writer, got object
	`)
}

// chain reports errors as GORM does.
type chain struct{ Error error }

func (c *chain) Exec() *chain     { return c }
func (c *chain) Transaction()     {}
func (c *chain) Find(rows any)    { *rows.(*[]map[string]any) = []map[string]any{{"id": 1}} }
func (c *chain) Commit() *chain   { return c }
func (c *chain) Rollback() *chain { return c }

func TestBridgeCallbackReturnsItsError(t *testing.T) {
	answers(t, exposing(t, goValues{
		"skip": fs.SkipDir, "good": &chain{}, "bad": &chain{errors.New("no such table")}, "l": newLeague(),
		"outcome": func(f func() error) string {
			err := f()
			return fmt.Sprint(err, " ", err == fs.SkipDir)
		},
		"number": func(f func() (int, error)) (int, error) { return f() },
	}), `
		outcome(lambda: ValueError("no"))  ->  ValueError: no false
		outcome(lambda: skip)  ->  skip this directory true
		outcome(lambda: bad), outcome(lambda: bad.error)  ->  ('no such table false', 'no such table false')
		{outcome(lambda: v) for v in (None, 1, good, l)}  ->  {'<nil> false'}
		number(lambda: KeyError(1))  ->  KeyError: 1
		number(lambda: (0, skip))  ->  GoError: skip this directory
		number(lambda: 4)  ->  4
	`)
}

func TestBridgeShowsWhatGoFilled(t *testing.T) {
	answers(t, exposing(t, goValues{
		"scan":  func(m map[string]any) { m["id"] = 7; delete(m, "old") },
		"later": func(_ context.Context, m map[string]int) error { m["n"]++; return errNoSuchPlayer },
		"order": sort.Strings, "read": strings.NewReader("abc").Read,
		"grow":  func(s *[]int) { *s = append((*s)[1:], 9, 8) },
		"nudge": func(s *spot, _ int) { s.X++; s.Y++ },
		"lift":  func(path []spot) { path[1].Y = 5 },
		"flip":  slices.Reverse[[]spot], "flip_rows": func(rows [][]int) { slices.Reverse(rows); rows[0][0] = 9 },
		"deep": func(v any) { v.(goValues)["list"].([]any)[0] = "new" },
	}), `
		d = {"old": 1, "kept": (1, 2)}; scan(d); d  ->  {'kept': (1, 2), 'id': 7}
		d = {}; later(d)  ->  GoError: no such player
		d  ->  {'n': 1}
		words, fixed = ["b", "c", "a"], ("b", "a"); order(words); order(fixed); (words, fixed)  ->  (['a', 'b', 'c'], ('b', 'a'))
		buffer, frozen = bytearray(2), b"."; (read(buffer), buffer, read(frozen), frozen)  ->  (2, bytearray(b'ab'), 1, b'.')
		numbers = [1, 2]; grow(numbers); numbers  ->  [2, 9, 8]
		d = {"x": 1}; nudge(d, 0); d  ->  {'x': 2, 'Y': 1}
		a, b = {"x": 1}, {"y": 2}; path = [a, b]; lift(path); (path, path[1] is b)  ->  ([{'x': 1}, {'y': 5}], True)
		flip(path); (path, path[0] is b)  ->  ([{'y': 5}, {'x': 1}], True)
		rows = [[1], [2, 3]]; flip_rows(rows); rows  ->  [[9, 3], [1]]
		inner = ["old"]; deep({"list": inner}); inner  ->  ['new']
	`)
}

func TestBridgeCells(t *testing.T) {
	answers(t, exposing(t, goValues{
		"load": json.Unmarshal, "orm": &chain{}, "l": newLeague(), "tool": exec.Command("true"),
		"bump": func(n *int) { *n++ }, "make": func(c *exec.Cmd, _ int) { c.Path = "x" },
	}), `
		from execbot import cell; import dataclasses
		def loaded(text, kind): load(text.encode(), c := cell(kind)); return c.value
		loaded('{"a": [1]}', None), loaded("[1]", list[int]), loaded("null", str | None), loaded('"YQ=="', bytes)  ->  ({'a': [1.0]}, [1], None, b'a')
		loaded('[{"id": 1, "x": 2}]', [{"id": int}]), loaded('{"n": 2}', dataclasses.make_dataclass("N", [("n", int)]))  ->  ([{'id': 1}], {'n': 2})
		loaded('[{"Name": "Cy"}]', "[]*player")[0].string(), loaded('{"X": 3}', l.origin).x  ->  ('player Cy', 3)
		n = cell(value=4); bump(n); bump(n); n.value  ->  6
		found = []; orm.find(found); orm.find(n); (found, n.value)  ->  ([{'id': 1}], [{'id': 1}])
		bump(cell(str))  ->  TypeError: bump(): argument 1: expected a Go *int, got a cell of string
		bump(cell(value="x"))  ->  TypeError: bump(): argument 1: expected a cell of int, got one that holds a string
		cell(int, "x")  ->  TypeError: expected int, got str 'x'
		cell("playr")  ->  LookupError: no field or function of the bot's values mentions a Go type 'playr'. Did you mean: 'player'?
		cell({"count(*)": int})  ->  ValueError: 'count(*)' cannot be the name of a field…
		cell(set)  ->  TypeError: a cell cannot be of type <class 'set'>…
		cell("exec.Cmd")  ->  LookupError…
		cell(tool)  ->  TypeError: a cell takes its type only from a value of one of the bot's own types
		c = cell(); make(c, 0); c.value.path = "sh"  ->  AttributeError: this Go exec.Cmd is read-only…
		c.value = {"path": "sh"}  ->  TypeError: only Go can fill a cell of exec.Cmd
	`)
}
