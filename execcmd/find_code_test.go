package execcmd_test

import (
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
)

func TestReplyRunsTheQuotedCodeWithTheRepliersRights(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	quote := func(userID, content string, quoted discordtest.Message) discordtest.Message {
		return b.post(discordtest.Post{AuthorID: userID, Content: content, ReplyTo: quoted.ID})
	}
	for _, content := range []string{"try this: ```py\nauthor.name\n```", "!exec author.name", "!exec .time author.name", "author.name"} {
		assert.Equal(t, "owner", output(b.replyTo(quote(b.OwnerID, "!exec", b.sayAs(b.MemberID, content)))), content)
	}
	events := b.audited()
	assert.Equal(t, "author.name", events[len(events)-1].Code, "the log has the code that ran")

	script := b.post(discordtest.Post{AuthorID: b.MemberID, Content: "here it is", Files: []discordtest.File{{Name: "a.py", Data: []byte("6*7")}}})
	assert.Equal(t, "42", output(b.replyTo(quote(b.OwnerID, "!exec", script))))
	assert.Equal(t, "1", output(b.replyTo(quote(b.OwnerID, "!exec 1", script))))
	assert.Empty(t, b.repliesTo(quote(b.MemberID, "!exec", b.say("`1`"))))

	picture := b.post(discordtest.Post{Files: []discordtest.File{{Name: "a.png", Data: []byte("png")}}})
	assert.Contains(t, b.replyTo(quote(b.OwnerID, "!exec", picture)).Content, "holds no code")

	command := quote(b.OwnerID, "!exec", script)
	b.do(b.Delete(script.ID))
	b.do(b.Edit(command.ID, "!eval"))
	assert.Contains(t, b.replyTo(command).Content, "the quoted message cannot be read")
}

func (b *bot) attach(content string, files ...discordtest.File) discordtest.Message {
	b.t.Helper()
	return b.replyTo(b.post(discordtest.Post{Content: content, Files: files}))
}

func TestAttachmentsAreReadableAsFiles(t *testing.T) {
	cdn := new(flakyCDN)
	b := start(t, setup{prepare: func(b *bot, c *execcmd.Config) {
		c.Limits.Scratch, cdn.RoundTripper, b.dg.Client.Transport = 1<<20, b.dg.Client.Transport, cdn
	}})
	one, two := discordtest.File{Name: "a.csv", Data: []byte("one")}, discordtest.File{Name: "a.csv", Data: []byte("two")}
	assert.Equal(t, "onetwo", output(b.attach("!exec open('a.csv').read() + open('a-2.csv').read()", one, two)))
	assert.Contains(t, b.attach("!exec 1", discordtest.File{Name: "big", Data: make([]byte, 1<<20+1)}).Content, "scratch space limit of 1 MiB")

	for failures, want := range map[int32]string{2: "one", 3: "🚫 Nothing was run: `a.csv` could not be downloaded (broken)."} {
		cdn.failures.Store(failures)
		command := b.post(discordtest.Post{Content: "!exec open('a.csv').read()", Files: []discordtest.File{one}})
		b.pass(time.Minute)
		assert.Contains(t, b.replyTo(command).Content, want)
	}
}

// flakyCDN fails some downloads.
type flakyCDN struct {
	http.RoundTripper
	failures atomic.Int32
}

func (f *flakyCDN) RoundTrip(r *http.Request) (*http.Response, error) {
	if strings.HasPrefix(r.URL.Path, "/attachments/") && f.failures.Add(-1) >= 0 {
		return nil, errors.New("broken")
	}
	return f.RoundTripper.RoundTrip(r)
}

func TestAttachmentIsTheCode(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	for name, data := range map[string]string{
		"plain.py":    "'é'\n",
		"WINDOWS.PY":  "\ufeffif True:\r\n  'é'\r\n",
		"utf16.py":    "\xff\xfe'\x00\xe9\x00'\x00",
		"latin.py":    "# coding: latin-1\n'\xe9'",
		"message.txt": "```py\n'é'\n```",
		"Message.txt": "!exec 'é'",
	} {
		assert.Equal(t, "é", output(b.attach("!exec", discordtest.File{Name: name, Data: []byte(data)})), name)
	}
	assert.Contains(t, b.attach("!exec", discordtest.File{Name: "a.py", Data: []byte("1\n'\xe9'")}).Content, "`a.py` cannot be read as code: line 2")
}

func TestWholeCommandPastedAsAFile(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	paste := func(text string) []discordtest.File {
		return []discordtest.File{{Name: "message.txt", Data: []byte(text)}}
	}
	b.post(discordtest.Post{Files: paste("print('just a long story')")})
	b.post(discordtest.Post{AuthorID: b.MemberID, Files: paste("!exec 1")})
	assert.Empty(t, b.Actions())
	assert.Equal(t, "42", output(b.attach("", paste("!exec ```py\n6*7\n```")...)))
}
