package execcmd

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"path"
	"slices"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/page"
	"github.com/execbot/execbot/execcmd/internal/rest"
	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/execcmd/internal/trigger"
	"github.com/execbot/execbot/internal/textfile"
	"github.com/execbot/execbot/sandbox"
	"github.com/execbot/execbot/transform"
)

// pasteName is what Discord calls a message that was too long to send as text.
const pasteName = "message.txt"

// maxAttached bounds a message's files, also when the scratch space has no limit.
const maxAttached = 256 << 20

var errNoCode = errors.New("no code")

// codeFinder finds the code of an invocation, which may be in an attachment or in a quoted message.
type codeFinder struct {
	trigger trigger.Trigger
	seen    *seenMessages
	format  formatter
	logger  *slog.Logger
}

func isPaste(a *discordgo.MessageAttachment) bool {
	return a != nil && strings.EqualFold(a.Filename, pasteName)
}

func isScript(name string) bool { return strings.EqualFold(path.Ext(name), ".py") }

func isBlank(text string) bool { return trigger.TrimStart(text) == "" }

// find sets inv.text to the invocation's code, and downloads its files. The code is
// the first of these that exists: the invocation's text, an attached script, the
// quoted message's script, and the quoted message's text.
func (f codeFinder) find(t *task.Task, inv *invocation, limits sandbox.Limits) ([]sandbox.File, error) {
	code, attachments := transform.Extract(inv.text), inv.attachments
	if isBlank(code) && codeFile(attachments) < 0 && inv.message != nil && inv.message.MessageReference != nil {
		quoted, err := f.quoted(t, inv)
		if err != nil {
			return nil, err
		}
		attachments = slices.Concat(attachments, quoted.Attachments)
		text := f.withoutCommand(inv, quoted.Content)
		// If the quoted message has a script, its plain text is taken for a comment on it.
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
	files, err := download(t, inv.to.Session, attachments, min(limits.Scratch, maxAttached))
	if err == nil && isBlank(code) {
		code, err = f.decodeCode(inv, attachments[script].Filename, files[script].Data)
	}
	if err != nil {
		return nil, err
	}
	inv.text = code
	return files, nil
}

// codeFile returns the index of the attachment that can stand for a message's code, or -1.
func codeFile(attachments []*discordgo.MessageAttachment) int {
	if i := slices.IndexFunc(attachments, isPaste); i >= 0 {
		return i
	}
	return slices.IndexFunc(attachments, func(a *discordgo.MessageAttachment) bool { return isScript(a.Filename) })
}

func (f codeFinder) decodeCode(inv *invocation, name string, data []byte) (string, error) {
	code, err := textfile.DecodePython(data)
	switch {
	case err != nil:
		return "", fmt.Errorf("%s cannot be read as code: %w", f.format.quote(name), err)
	case isScript(name):
		return code, nil
	}
	return transform.Extract(f.withoutCommand(inv, code)), nil
}

// withoutCommand drops the prefix, the name and any chat command from the start of content.
func (f codeFinder) withoutCommand(inv *invocation, content string) string {
	text, ok := matchCommand(f.trigger, inv.to.Session, content)
	if !ok {
		own, _ := f.seen.get(inv.to.Origin)
		if text, ok = cutHead(content, own.head); !ok {
			return content
		}
	}
	if _, argument, isChatCommand := trigger.ChatCommand(text); isChatCommand {
		return argument
	}
	return text
}

func (f codeFinder) quoted(t *task.Task, inv *invocation) (*discordgo.Message, error) {
	m := inv.message
	// A forward, and a message made of components, look empty to discordgo.
	if quoted := m.ReferencedMessage; quoted != nil && (quoted.Content != "" || len(quoted.Attachments) > 0) {
		return quoted, nil
	}
	var raw json.RawMessage
	url := discordgo.EndpointChannelMessage(m.ChannelID, m.MessageReference.MessageID)
	if err := rest.Fetch(t, inv.to.Session, url, discordgo.EndpointChannelMessage(m.ChannelID, ""), &raw); err != nil {
		return nil, fmt.Errorf("the quoted message cannot be read (%w)", err)
	}
	if quoted := decodeQuoted(raw); quoted != nil {
		return quoted, nil
	}
	return nil, errors.New("the quoted message cannot be read")
}

// readPaste reports whether a message.txt that came alone starts with the command.
func (f codeFinder) readPaste(t *task.Task, inv *invocation) bool {
	paste := inv.attachments[slices.IndexFunc(inv.attachments, isPaste)]
	const longest = 8 << 20
	data, err := rest.Download(t, inv.to.Session, paste.URL, longest)
	if err != nil {
		f.logger.Warn("exec: could not see whether a pasted file is a command", "message", inv.to.Origin, "error", err)
		return false
	}
	content, _ := textfile.DecodePython(data) // what is not text is not a command
	text, ok := matchCommand(f.trigger, inv.to.Session, content)
	inv.setText(text)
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
		data, err := rest.Download(t, dg, a.URL, limit)
		if errors.Is(err, rest.ErrTooLarge) {
			return nil, tooLarge
		}
		if err != nil {
			return nil, fmt.Errorf("%s could not be downloaded (%w)", page.Inline(a.Filename), err)
		}
		files[i], limit = sandbox.File{Name: names.take(a.Filename), Data: data}, limit-int64(len(data))
	}
	return files, nil
}
