package harness

import (
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/internal/spell"
	"github.com/execbot/execbot/replay/internal/transcript"
)

// performAsPerson carries out a step in which a person does something.
func (r *Run) performAsPerson(step transcript.Statement) error {
	userID, err := r.users.id(step.Who)
	if err != nil {
		return err
	}
	switch step.Verb {
	case transcript.Says:
		return r.say(step, userID, nil)
	case transcript.Uses:
		return r.useSlash(step, userID)
	case transcript.Submits:
		return r.submit(step, userID)
	case transcript.Clicks:
		return r.click(step, userID)
	case transcript.Leaves:
		return r.server.Leave(r.server.GuildID, userID)
	}

	what, fits := "message", func(m *Message) bool { return step.Target != nil || m.channelID == r.activeChannel }
	if step.Verb == transcript.Edits || step.Verb == transcript.Deletes && step.Target == nil {
		what, fits = "message of "+step.Who, func(m *Message) bool { return m.author == step.Who }
	}
	target, err := r.find(step.Target, what, fits)
	if err != nil {
		return err
	}
	r.activeChannel = target.channelID
	switch step.Verb {
	case transcript.Replies:
		return r.say(step, userID, target)
	case transcript.Edits:
		target.texts = append(target.texts, step.Text.String())
		return r.server.Edit(target.id, r.withIDs(step.Text.String()))
	case transcript.Deletes:
		target.deleted = true
		return r.server.Delete(target.id)
	case transcript.Reacts:
		return r.server.React(target.id, userID, step.Args[0])
	default:
		return r.server.Unreact(target.id, userID, step.Args[0])
	}
}

func (r *Run) say(step transcript.Statement, userID string, to *Message) (err error) {
	post := discordtest.Post{AuthorID: userID, Content: r.withIDs(step.Text.String())}
	if to != nil {
		post.ChannelID, post.ReplyTo = to.channelID, to.id
	} else if post.ChannelID, err = r.place(step.Place); err != nil {
		return err
	}
	for _, part := range step.Parts {
		data, err := Contents(part)
		if err != nil {
			return err
		}
		post.Files = append(post.Files, discordtest.File{Name: part.Name, Data: data})
	}
	posted, err := r.server.Post(post)
	if err != nil {
		return err
	}
	r.activeChannel = post.ChannelID
	r.add(&Message{id: posted.ID, channelID: post.ChannelID, author: step.Who, line: step.Line, texts: []string{step.Text.String()}}, posted.ID)
	return nil
}

// Contents returns the bytes of a file that the transcript gives as text or in base64.
func Contents(file transcript.Part) ([]byte, error) {
	switch text := file.Text.String(); {
	case file.Digest != "":
		return nil, errors.New("a hash cannot be attached; write the file's text, or its bytes in base64")
	case file.Base64:
		data, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(text), ""))
		if err != nil {
			return nil, fmt.Errorf("file %.40q: %w", file.Name, err)
		}
		return data, nil
	case text != "":
		return []byte(text + "\n"), nil
	}
	return nil, nil
}

func (r *Run) useSlash(step transcript.Statement, userID string) error {
	channelID, err := r.place(step.Place)
	if err != nil {
		return err
	}
	options := map[string]any{}
	if len(step.Text) > 0 {
		options["code"] = r.withIDs(step.Text.String())
	}
	if step.Private {
		options["private"] = true
	}
	id, err := r.server.Slash(channelID, userID, strings.ToLower(step.Args[0]), options)
	if err != nil {
		return err
	}
	r.activeChannel = channelID
	r.add(&Message{channelID: channelID, author: step.Who, line: step.Line, texts: []string{step.Text.String()}}, id)
	return nil
}

func (r *Run) submit(step transcript.Statement, userID string) error {
	form, open := r.forms[userID]
	opener := r.byID[form.InteractionID]
	if !open || opener == nil {
		return fmt.Errorf("%s has no form open; open one with: %[1]s uses /exec", step.Who)
	}
	id, err := r.server.SubmitModal(form, map[string]string{form.Inputs[0].CustomID: r.withIDs(step.Text.String())})
	if err != nil {
		return err
	}
	delete(r.forms, userID)
	r.activeChannel = opener.channelID
	r.add(&Message{channelID: r.activeChannel, author: step.Who, line: step.Line, texts: []string{step.Text.String()}}, id)
	return nil
}

func (r *Run) click(step transcript.Statement, userID string) error {
	label := strings.Join(step.Args, " ")
	var button discordgo.Button
	var labels []string
	target, err := r.find(step.Target, fmt.Sprintf("message with a button %.40q", label), func(m *Message) bool {
		current, _ := r.server.Message(m.id)
		return slices.ContainsFunc(current.Buttons(), func(b discordgo.Button) bool {
			button, labels = b, append(labels, b.Label)
			return strings.EqualFold(b.Label, label)
		})
	})
	if err != nil {
		return fmt.Errorf("%w%s", err, spell.Hint(label, labels))
	}
	if button.Disabled {
		return fmt.Errorf("the button %q is disabled", button.Label)
	}
	r.activeChannel = target.channelID
	_, err = r.server.Click(target.id, userID, button.CustomID)
	return err
}
