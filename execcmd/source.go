package execcmd

import (
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/outbox"
	"github.com/execbot/execbot/execcmd/internal/page"
	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/execcmd/internal/trigger"
	"github.com/execbot/execbot/internal/textfile"
	"github.com/execbot/execbot/sandbox"
	"github.com/execbot/execbot/transform"
)

// pasteName is what Discord calls a message that was too long to send as text.
const pasteName = "message.txt"

// maxAttached bounds a message's files where the scratch space does not.
const maxAttached = 256 << 20

var errNoCode = errors.New("no code")

func isPaste(a *discordgo.MessageAttachment) bool {
	return a != nil && strings.EqualFold(a.Filename, pasteName)
}

func isScript(name string) bool { return strings.EqualFold(path.Ext(name), ".py") }

func isBlank(text string) bool { return trigger.TrimStart(text) == "" }

// gather finds a request's code and downloads its files. The code is the first
// of: the text, an attached script, the quoted message's script, its text. It
// also becomes req.text, for the audit log.
func (c *Command) gather(t *task.Task, req *request, limits sandbox.Limits) ([]sandbox.File, error) {
	code, attachments := transform.Extract(req.text), req.attachments
	if isBlank(code) && codeFile(attachments) < 0 && req.message != nil && req.message.MessageReference != nil {
		quoted, err := c.quoted(t, req)
		if err != nil {
			return nil, err
		}
		attachments = slices.Concat(attachments, quoted.Attachments)
		text := c.withoutCommand(req, quoted.Content)
		// Plain words beside a script are about the script.
		if codeFile(attachments) < 0 || text != quoted.Content || transform.IsFormatted(text) {
			code = transform.Extract(text)
		}
		if isBlank(code) && codeFile(attachments) < 0 {
			return nil, errors.New("the quoted message holds no code that the bot can see")
		}
	}
	script := codeFile(attachments)
	if isBlank(code) && script < 0 {
		return nil, errNoCode
	}
	files, err := download(t, req.to.Session, attachments, min(limits.Scratch, maxAttached))
	if err == nil && isBlank(code) {
		code, err = c.decodeCode(req, attachments[script].Filename, files[script].Data)
	}
	if err != nil {
		return nil, err
	}
	req.text = code
	return files, nil
}

// codeFile returns the index of the attachment that can stand for a message's code, or -1.
func codeFile(attachments []*discordgo.MessageAttachment) int {
	if i := slices.IndexFunc(attachments, isPaste); i >= 0 {
		return i
	}
	return slices.IndexFunc(attachments, func(a *discordgo.MessageAttachment) bool { return isScript(a.Filename) })
}

func (c *Command) decodeCode(req *request, name string, data []byte) (string, error) {
	code, err := textfile.DecodePython(data)
	switch {
	case err != nil:
		return "", fmt.Errorf("%s cannot be read as code: %w", c.quote(name), err)
	case isScript(name):
		return code, nil
	}
	return transform.Extract(c.withoutCommand(req, code)), nil
}

// withoutCommand leaves the code of what may be a whole command.
func (c *Command) withoutCommand(req *request, content string) string {
	text, ok := c.match(req.to.Session, content)
	if !ok {
		own, _ := c.seen.get(req.to.Origin)
		if text, ok = cutHead(content, own.head); !ok {
			return content
		}
	}
	if _, argument, debugging := trigger.Debug(text); debugging {
		return argument
	}
	return text
}

func (c *Command) quoted(t *task.Task, req *request) (*discordgo.Message, error) {
	m := req.message
	if m.ReferencedMessage != nil {
		return m.ReferencedMessage, nil
	}
	var raw json.RawMessage
	url := discordgo.EndpointChannelMessage(m.ChannelID, m.MessageReference.MessageID)
	if err := outbox.Fetch(t, req.to.Session, url, discordgo.EndpointChannelMessage(m.ChannelID, ""), &raw); err != nil {
		return nil, fmt.Errorf("the quoted message cannot be read (%w)", err)
	}
	if quoted := decodeMessage(raw); quoted != nil {
		return quoted, nil
	}
	return nil, errors.New("the quoted message cannot be read")
}

// readPaste reports whether a message.txt that came alone starts with the command.
func (c *Command) readPaste(t *task.Task, req *request) bool {
	paste := req.attachments[slices.IndexFunc(req.attachments, isPaste)]
	const longest = 8 << 20
	data, err := outbox.Download(t, req.to.Session, paste.URL, longest)
	if err != nil {
		c.logger.Warn("exec: could not see whether a pasted file is a command", "message", req.to.Origin, "error", err)
		return false
	}
	content, _ := textfile.DecodePython(data) // what is not text is not a command
	text, ok := c.match(req.to.Session, content)
	req.setText(text)
	return ok
}

func download(t *task.Task, dg *discordgo.Session, attachments []*discordgo.MessageAttachment, limit int64) ([]sandbox.File, error) {
	tooLarge := fmt.Errorf("the attachments are larger than the scratch space limit of %s", byteSize(limit))
	var declared int64
	for _, a := range attachments {
		if declared += int64(a.Size); declared > limit {
			return nil, tooLarge
		}
	}
	files, names := make([]sandbox.File, len(attachments)), uniqueNames{}
	for i, a := range attachments {
		data, err := outbox.Download(t, dg, a.URL, limit)
		if errors.Is(err, outbox.ErrTooLarge) {
			return nil, tooLarge
		}
		if err != nil {
			return nil, fmt.Errorf("%s could not be downloaded (%w)", page.Inline(a.Filename), err)
		}
		files[i], limit = sandbox.File{Name: names.take(a.Filename), Data: data}, limit-int64(len(data))
	}
	return files, nil
}
