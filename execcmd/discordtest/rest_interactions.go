package discordtest

import (
	"cmp"
	"time"

	"github.com/bwmarrin/discordgo"
)

const tokenLifetime = 15 * time.Minute

func (s *Server) lookUpInteraction(c *call, token string) refusal {
	in := s.interactions[token]
	id, callback := c.params["interaction"]
	known := in != nil && in.token == token
	switch {
	case callback && (!known || in.id != id):
		return unknownInteraction
	case callback && in.answered:
		return acknowledged
	case callback && s.now().Sub(in.created) > discordgo.InteractionDeadline:
		return unknownInteraction
	case !known || s.now().Sub(in.created) > tokenLifetime:
		return badWebhookToken
	case !callback && !in.answered:
		return unknownWebhook
	case s.channels[in.channel.ID] == nil:
		return unknownChannel
	}
	c.interaction, c.channel = in, in.channel
	return 0
}

// answerOf finds a message that an interaction's token may touch.
func (s *Server) answerOf(in *interaction, id string) *message {
	if id == "@original" || id == in.originalID {
		return s.messages[in.originalID]
	}
	if m := s.messages[id]; m != nil && m.token == in.token {
		return m
	}
	return nil
}

func (s *Server) newAnswer(in *interaction, d *draft) *message {
	m := s.newMessage(in.channel, s.users[s.BotID])
	m.WebhookID, m.token = s.BotID, in.token
	if in.command != "" && !in.answered {
		m.Type = discordgo.MessageTypeChatInputCommand
		m.Interaction = &discordgo.MessageInteraction{ID: in.id, Type: in.kind, Name: in.command, User: in.user}
	}
	if d.Flags.value&discordgo.MessageFlagsEphemeral != 0 {
		m.Flags, m.Ephemeral, m.viewerID = discordgo.MessageFlagsEphemeral, true, in.user.ID
	}
	return m
}

func (s *Server) respondToInteraction(c *call) (any, *apiError) {
	var body struct {
		Type discordgo.InteractionResponseType `json:"type"`
		Data draft                             `json:"data"`
	}
	if err := c.decode(&body); err != nil {
		return nil, err
	}
	in, d := c.interaction, &body.Data
	original := s.messages[in.sourceID]
	var err *apiError
	switch kind := body.Type; {
	case kind == discordgo.InteractionResponseChannelMessageWithSource:
		original = s.newAnswer(in, d)
		_, err = s.send(c, original, d)
	case kind == discordgo.InteractionResponseDeferredChannelMessageWithSource:
		original = s.newAnswer(in, d)
		original.Flags |= discordgo.MessageFlagsLoading
		s.publish(original)
		s.record(c, Action{Kind: ActionDefer, Message: original.Message})
	case kind == discordgo.InteractionResponseModal && in.kind != discordgo.InteractionModalSubmit:
		err = s.openModal(c, d)
	case kind == discordgo.InteractionResponseDeferredMessageUpdate && in.kind != discordgo.InteractionApplicationCommand:
		action := Action{Kind: ActionDefer}
		if original != nil {
			action.Message = original.Message
		}
		s.record(c, action)
	case kind == discordgo.InteractionResponseUpdateMessage && original != nil:
		_, err = s.revise(c, original, d)
	case kind == discordgo.InteractionResponseUpdateMessage && in.sourceID != "":
		err = refuse(unknownMessage)
	default:
		err = invalid("type", "BASE_TYPE_CHOICES", "A response of type %d cannot answer this interaction.", kind)
	}
	if err != nil {
		return nil, err
	}
	in.answered = true
	if original != nil {
		in.originalID = original.ID
	}
	if c.Query.Get("with_response") != "true" {
		return nil, nil
	}
	resource := object{"type": body.Type}
	if body.Type == discordgo.InteractionResponseChannelMessageWithSource || body.Type == discordgo.InteractionResponseUpdateMessage {
		resource["message"] = s.renderREST(original)
	}
	return object{"interaction": object{"id": in.id, "type": in.kind}, "resource": resource}, nil
}

func (s *Server) openModal(c *call, d *draft) *apiError {
	rows := d.Components.value
	if err := cmp.Or(
		checkText("data.custom_id", d.CustomID, 1, 100),
		checkText("data.title", d.Title, 1, 45),
		checkCount("data.components", len(rows), 1, 5),
		checkRows(rows, true),
	); err != nil {
		return err
	}
	in := c.interaction
	in.modal = &Modal{InteractionID: in.id, CustomID: d.CustomID, Title: d.Title, Inputs: componentsOf[discordgo.TextInput](rows)}
	s.record(c, Action{Kind: ActionModal, Modal: *in.modal, UserID: in.user.ID})
	return nil
}

// followUp fills in a deferred response if one is waiting, as Discord does, so
// the defer decides whether the first follow-up is ephemeral.
func (s *Server) followUp(c *call) (any, *apiError) {
	var d draft
	if err := c.decode(&d); err != nil {
		return nil, err
	}
	if c.webhook != nil {
		return s.executeWebhook(c, &d)
	}
	if m := s.messages[c.interaction.originalID]; m != nil && m.Flags&discordgo.MessageFlagsLoading != 0 {
		return s.revise(c, m, &d)
	}
	return s.send(c, s.newAnswer(c.interaction, &d), &d)
}
