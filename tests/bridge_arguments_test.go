package tests

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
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
