package discordtest

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/bwmarrin/discordgo"
)

// Modal is a form that the bot has shown to a user.
type Modal struct {
	InteractionID string // the interaction that it answered
	CustomID      string
	Title         string
	Inputs        []discordgo.TextInput
}

type interaction struct {
	id, token  string
	kind       discordgo.InteractionType
	created    time.Time
	channel    *channel
	user       *discordgo.User
	command    string // its name, for a slash command
	sourceID   string // the message whose button led here
	answered   bool
	originalID string // the message called @original
	modal      *Modal // open, and not yet submitted
}

// interact dispatches a new interaction and returns its ID.
func (s *Server) interact(in *interaction, data object) string {
	in.id, in.created = s.timedID(), s.now()
	in.token = "interaction-token-" + in.id
	s.interactions[in.id], s.interactions[in.token] = in, in
	ch := in.channel
	out := object{
		"id": in.id, "application_id": s.BotID, "type": in.kind, "token": in.token, "version": 1, "data": data,
		"channel_id": ch.ID, "channel": ch.Channel, "locale": "en-US",
		"app_permissions": strconv.FormatInt(s.permissions(ch, s.BotID), 10),
	}
	if member := s.memberIn(ch, in.user.ID); member != nil {
		member.Permissions, member.GuildID = s.permissions(ch, in.user.ID), ""
		out["guild_id"], out["member"] = ch.GuildID, member
	} else {
		out["user"] = in.user
	}
	if source := s.messages[in.sourceID]; source != nil {
		out["message"] = s.render(source, true)
	}
	s.latest[in.id] = event{name: "INTERACTION_CREATE", guildID: ch.GuildID, data: encode(out)}
	s.broadcast(s.latest[in.id])
	return in.id
}

// Click presses a button, which must be enabled and visible to the user, and
// returns the interaction's ID for [Server.WaitResponse].
func (s *Server) Click(messageID, userID, customID string) (interactionID string, err error) {
	err = s.withMessage(messageID, func(m *message) error {
		ch, user, err := s.present(m.ChannelID, userID)
		if err != nil {
			return err
		}
		buttons := m.Buttons()
		switch i := slices.IndexFunc(buttons, func(b discordgo.Button) bool { return b.CustomID == customID }); {
		case m.Ephemeral && m.viewerID != userID:
			return fmt.Errorf("discordtest: %s cannot see that ephemeral message", user.Username)
		case i < 0 || customID == "":
			return unknown("button", customID)
		case buttons[i].Disabled:
			return fmt.Errorf("discordtest: button %q is disabled", customID)
		}
		interactionID = s.interact(
			&interaction{kind: discordgo.InteractionMessageComponent, channel: ch, user: user, sourceID: m.ID},
			object{"custom_id": customID, "component_type": discordgo.ButtonComponent})
		return nil
	})
	return interactionID, err
}

// Slash runs a command that the bot has registered, and returns the interaction's
// ID for [Server.WaitResponse]. The name may go on to a subcommand, as in
// "config set". Options are strings, bools, numbers, or IDs as strings.
func (s *Server) Slash(channelID, userID, name string, options map[string]any) (interactionID string, err error) {
	s.mu.Lock()
	defer s.unlock()
	ch, user, err := s.present(channelID, userID)
	if err != nil {
		return "", err
	}
	words := strings.Split(strings.TrimPrefix(name, "/"), " ")
	command := cmp.Or(
		s.findCommand(ch.GuildID, words[0], discordgo.ChatApplicationCommand),
		s.findCommand("", words[0], discordgo.ChatApplicationCommand))
	if command == nil || ch.GuildID == "" && command.DMPermission != nil && !*command.DMPermission {
		return "", unknown("command", words[0])
	}
	filled, err := fillOptions(command.Options, words[1:], options)
	if err != nil {
		return "", err
	}
	return s.interact(
		&interaction{kind: discordgo.InteractionApplicationCommand, channel: ch, user: user, command: strings.Join(words, " ")},
		object{"id": command.ID, "name": command.Name, "type": command.Type, "options": filled, "resolved": s.resolved(ch, options)},
	), nil
}

func isSubcommand(o *discordgo.ApplicationCommandOption) bool {
	return o.Type <= discordgo.ApplicationCommandOptionSubCommandGroup
}

func fillOptions(declared []*discordgo.ApplicationCommandOption, subcommands []string, values map[string]any) ([]object, error) {
	find := func(name string) int {
		return slices.IndexFunc(declared, func(o *discordgo.ApplicationCommandOption) bool { return o.Name == name })
	}
	if len(subcommands) > 0 {
		i := find(subcommands[0])
		if i < 0 || !isSubcommand(declared[i]) {
			return nil, unknown("subcommand", subcommands[0])
		}
		inner, err := fillOptions(declared[i].Options, subcommands[1:], values)
		return []object{{"name": declared[i].Name, "type": declared[i].Type, "options": inner}}, err
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if find(name) < 0 {
			return nil, unknown("option", name)
		}
	}
	filled := []object{}
	for _, option := range declared {
		switch value, given := values[option.Name]; {
		case isSubcommand(option):
			return nil, fmt.Errorf("discordtest: a subcommand such as %q is required", option.Name)
		case !given && option.Required:
			return nil, fmt.Errorf("discordtest: option %q is required", option.Name)
		case !given:
		case !fits(option, reflect.ValueOf(value)):
			return nil, fmt.Errorf("discordtest: the %T given does not fit option %q of type %s", value, option.Name, option.Type)
		default:
			filled = append(filled, object{"name": option.Name, "type": option.Type, "value": value})
		}
	}
	return filled, nil
}

func fits(option *discordgo.ApplicationCommandOption, v reflect.Value) bool {
	switch option.Type {
	case discordgo.ApplicationCommandOptionString:
		return v.Kind() == reflect.String && utf8.RuneCountInString(v.String()) <= cmp.Or(option.MaxLength, 6000)
	case discordgo.ApplicationCommandOptionBoolean:
		return v.Kind() == reflect.Bool
	case discordgo.ApplicationCommandOptionInteger:
		return v.CanInt() || v.CanUint()
	case discordgo.ApplicationCommandOptionNumber:
		return v.CanInt() || v.CanUint() || v.CanFloat() && v.Float() >= -1<<53 && v.Float() <= 1<<53
	}
	return v.Kind() == reflect.String && isID(v.String())
}

// resolved gives the objects whose IDs are among the options.
func (s *Server) resolved(ch *channel, options map[string]any) object {
	users, members, channels, roles := object{}, object{}, object{}, object{}
	for _, value := range options {
		id, _ := value.(string)
		if user := s.users[id]; user != nil {
			users[id] = user
		}
		if member := s.memberIn(ch, id); member != nil {
			members[id] = member
		}
		if other := s.channels[id]; other != nil {
			channels[id] = other.Channel
		}
		if g := s.guilds[ch.GuildID]; g != nil && g.roles[id] != nil {
			roles[id] = g.roles[id]
		}
	}
	return object{"users": users, "members": members, "channels": channels, "roles": roles}
}

// SubmitModal fills in a modal, as the user who was shown it, and returns the new
// interaction's ID for [Server.WaitResponse]. Values are keyed by the inputs'
// custom IDs; an input left out keeps the value that the bot gave it.
func (s *Server) SubmitModal(modal Modal, values map[string]string) (interactionID string, err error) {
	s.mu.Lock()
	defer s.unlock()
	opener := s.interactions[modal.InteractionID]
	if opener == nil || opener.modal == nil {
		return "", fmt.Errorf("discordtest: modal %q is not open", modal.CustomID)
	}
	ch, user, err := s.present(opener.channel.ID, opener.user.ID)
	if err != nil {
		return "", err
	}
	modal = *opener.modal
	for _, id := range slices.Sorted(maps.Keys(values)) {
		if !slices.ContainsFunc(modal.Inputs, func(input discordgo.TextInput) bool { return input.CustomID == id }) {
			return "", unknown("input", id)
		}
	}
	var rows []object
	for _, input := range modal.Inputs {
		value, given := values[input.CustomID]
		if !given {
			value = input.Value
		}
		n, least, most := utf8.RuneCountInString(value), max(input.MinLength, 1), cmp.Or(input.MaxLength, maxInputValue)
		if (n > 0 || isRequired(input)) && (n < least || n > most) {
			return "", fmt.Errorf("discordtest: input %q takes %d to %d characters, not %d", input.CustomID, least, most, n)
		}
		rows = append(rows, object{"type": discordgo.ActionsRowComponent, "components": []object{
			{"type": discordgo.TextInputComponent, "custom_id": input.CustomID, "value": value},
		}})
	}
	opener.modal = nil
	return s.interact(
		&interaction{kind: discordgo.InteractionModalSubmit, channel: ch, user: user, sourceID: opener.sourceID},
		object{"custom_id": modal.CustomID, "components": rows}), nil
}

// isRequired reads a field that is a bool in discordgo v0.28.1, and a *bool in later
// versions. There nil stands for Discord's default, which is true.
func isRequired(input discordgo.TextInput) bool {
	return string(encode(input.Required)) != "false"
}
