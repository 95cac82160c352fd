package stage

import (
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/internal/spell"
	"github.com/execbot/execbot/replay/internal/script"
)

// act carries out what a person does.
func (s *Stage) act(step script.Statement) error {
	userID, err := s.users.id(step.Who)
	if err != nil {
		return err
	}
	switch step.Verb {
	case script.Says:
		return s.say(step, userID, nil)
	case script.Uses:
		return s.useSlash(step, userID)
	case script.Submits:
		return s.submit(step, userID)
	case script.Clicks:
		return s.click(step, userID)
	case script.Leaves:
		return s.server.Leave(s.server.GuildID, userID)
	}

	what, fits := "message", func(m *Message) bool { return step.Target != nil || m.channelID == s.scene }
	if step.Verb == script.Edits || step.Verb == script.Deletes && step.Target == nil {
		what, fits = "message of "+step.Who, func(m *Message) bool { return m.author == step.Who }
	}
	target, err := s.find(step.Target, what, fits)
	if err != nil {
		return err
	}
	s.scene = target.channelID
	switch step.Verb {
	case script.Replies:
		return s.say(step, userID, target)
	case script.Edits:
		target.texts = append(target.texts, step.Text.String())
		return s.server.Edit(target.id, s.withIDs(step.Text.String()))
	case script.Deletes:
		target.deleted = true
		return s.server.Delete(target.id)
	case script.Reacts:
		return s.server.React(target.id, userID, step.Args[0])
	default:
		return s.server.Unreact(target.id, userID, step.Args[0])
	}
}

func (s *Stage) say(step script.Statement, userID string, to *Message) (err error) {
	post := discordtest.Post{AuthorID: userID, Content: s.withIDs(step.Text.String())}
	if to != nil {
		post.ChannelID, post.ReplyTo = to.channelID, to.id
	} else if post.ChannelID, err = s.place(step.Place); err != nil {
		return err
	}
	for _, part := range step.Parts {
		data, err := Contents(part)
		if err != nil {
			return err
		}
		post.Files = append(post.Files, discordtest.File{Name: part.Name, Data: data})
	}
	posted, err := s.server.Post(post)
	if err != nil {
		return err
	}
	s.scene = post.ChannelID
	s.add(&Message{id: posted.ID, channelID: post.ChannelID, author: step.Who, texts: []string{step.Text.String()}}, posted.ID)
	return nil
}

// Contents returns the bytes of a file that is written out.
func Contents(file script.Part) ([]byte, error) {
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

func (s *Stage) useSlash(step script.Statement, userID string) error {
	channelID, err := s.place(step.Place)
	if err != nil {
		return err
	}
	options := map[string]any{}
	if len(step.Text) > 0 {
		options["code"] = s.withIDs(step.Text.String())
	}
	if step.Private {
		options["private"] = true
	}
	id, err := s.server.Slash(channelID, userID, strings.ToLower(step.Args[0]), options)
	if err != nil {
		return err
	}
	s.scene = channelID
	s.add(&Message{channelID: channelID, author: step.Who, texts: []string{step.Text.String()}}, id)
	return nil
}

func (s *Stage) submit(step script.Statement, userID string) error {
	form, open := s.forms[userID]
	opener := s.byID[form.InteractionID]
	if !open || opener == nil {
		return fmt.Errorf("%s has no form open; open one with: %[1]s uses /exec", step.Who)
	}
	id, err := s.server.SubmitModal(form, map[string]string{form.Inputs[0].CustomID: s.withIDs(step.Text.String())})
	if err != nil {
		return err
	}
	delete(s.forms, userID)
	s.scene = opener.channelID
	s.add(&Message{channelID: s.scene, author: step.Who, texts: []string{step.Text.String()}}, id)
	return nil
}

func (s *Stage) click(step script.Statement, userID string) error {
	label := strings.Join(step.Args, " ")
	var button discordgo.Button
	var labels []string
	target, err := s.find(step.Target, fmt.Sprintf("message with a button %.40q", label), func(m *Message) bool {
		current, _ := s.server.Message(m.id)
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
	s.scene = target.channelID
	_, err = s.server.Click(target.id, userID, button.CustomID)
	return err
}
