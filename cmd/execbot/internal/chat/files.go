package chat

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/execbot/execbot/execcmd/discordtest"
)

// What Discord lets a person send.
const (
	maxContent = 4000
	maxUpload  = 10 << 20
)

// post sends a message as the current user. As in Discord's client, a long text becomes a file.
func (c *chat) post(post discordtest.Post) error {
	post.AuthorID, post.Content = c.userID, c.withMention(strings.TrimSpace(post.Content))
	if utf8.RuneCountInString(post.Content) > maxContent {
		word, text := cutWord(post.Content)
		if before, code, fenced := strings.Cut(word, fence); fenced {
			word, text = before, fence+code+"\n"+text
		}
		if !strings.HasPrefix(word, c.cfg.Command.Prefix) || len(word) > maxContent {
			word, text = "", post.Content
		}
		post.Content, post.Files = word, append(post.Files, discordtest.File{Name: "message.txt", Data: []byte(text)})
	}
	return c.screen.act(!c.console.Interactive(), func() (discordtest.Message, error) { return c.discord.Post(post) })
}

func (c *chat) withMention(text string) string {
	if word, rest := cutWord(text); strings.EqualFold(word, "@execbot") {
		return "<@" + c.discord.BotID + "> " + rest
	}
	return text
}

// cutPath is cutWord for a name that may be in quotes.
func cutPath(text string) (name, rest string) {
	if text != "" && (text[0] == '"' || text[0] == '\'') {
		if name, rest, closed := strings.Cut(text[1:], text[:1]); closed {
			return name, strings.TrimSpace(rest)
		}
	}
	return cutWord(text)
}

func (c *chat) attach(_ context.Context, arguments string) error {
	name, text := cutPath(arguments)
	if name == "" {
		return errUsage
	}
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxUpload+1))
	if err != nil {
		return err
	}
	if len(data) > maxUpload {
		return fmt.Errorf("%s is larger than Discord's limit of 10 MiB", name)
	}
	return c.post(discordtest.Post{Content: text, Files: []discordtest.File{{Name: filepath.Base(name), Data: data}}})
}

func (c *chat) save(_ context.Context, arguments string) error {
	m, rest, err := c.pick(arguments, "message with an attachment", func(m discordtest.Message) bool { return len(m.Files) > 0 })
	if err != nil {
		return err
	}
	target, extra := cutPath(rest)
	if extra != "" {
		return errUsage
	}
	info, err := os.Stat(filepath.Clean(target))
	intoFolder := err == nil && info.IsDir()
	if !intoFolder && len(m.Files) > 1 {
		return fmt.Errorf("#%d has %d attachments, so %s must be a folder", m.number, len(m.Files), target)
	}
	for _, file := range m.Files {
		name := target
		if intoFolder {
			// The code chose this name.
			if !filepath.IsLocal(file.Name) || file.Name != filepath.Base(file.Name) || file.Name[0] == '.' {
				return fmt.Errorf("%q is not a plain file name; give a PATH", file.Name)
			}
			name = filepath.Join(target, file.Name)
		}
		if err := create(name, file.Data); err != nil {
			return err
		}
		fmt.Fprintf(c.console.Out, "* saved %s (%d bytes)\n\n", name, len(file.Data))
	}
	return nil
}

// create writes a new file that only its owner can read.
func create(name string, data []byte) error {
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s already exists, and is unchanged", name)
	}
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Close())
}
