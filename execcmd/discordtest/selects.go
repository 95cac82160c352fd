package discordtest

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/bwmarrin/discordgo"
)

// Selects lists the message's select menus.
func (m Message) Selects() []discordgo.SelectMenu {
	return componentsOf[discordgo.SelectMenu](m.Components)
}

// Select chooses in a select menu, which must be enabled and visible to the user, and
// returns the interaction's ID for [Server.WaitResponse]. The values are those of its
// options, or else the IDs of users, roles or channels.
func (s *Server) Select(messageID, userID, customID string, values ...string) (interactionID string, err error) {
	err = s.withMessage(messageID, func(m *message) error {
		ch, user, err := s.present(m.ChannelID, userID)
		if err != nil {
			return err
		}
		menus := m.Selects()
		i := slices.IndexFunc(menus, func(menu discordgo.SelectMenu) bool { return menu.CustomID == customID })
		if i < 0 {
			return unknown("select menu", customID)
		}
		menu := menus[i]
		switch least, most := selectBounds(menu); {
		case m.Ephemeral && m.viewerID != userID:
			return fmt.Errorf("discordtest: %s cannot see that ephemeral message", user.Username)
		case menu.Disabled:
			return fmt.Errorf("discordtest: select menu %q is disabled", customID)
		case len(values) < least || len(values) > most:
			return fmt.Errorf("discordtest: the menu takes %d to %d choices, not %d", least, most, len(values))
		}
		ids := map[string]any{}
		for _, value := range values {
			if !s.offers(ch, menu, value) || ids[value] != nil {
				return unknown("choice", value)
			}
			ids[value] = value
		}
		data := object{"custom_id": customID, "component_type": menu.Type(), "values": orEmpty(values)}
		if menu.Type() != discordgo.SelectMenuComponent {
			data["resolved"] = s.resolved(ch, ids)
		}
		interactionID = s.interact(&interaction{kind: discordgo.InteractionMessageComponent, channel: ch, user: user, sourceID: m.ID}, data)
		return nil
	})
	return interactionID, err
}

func selectBounds(menu discordgo.SelectMenu) (least, most int) {
	return *cmp.Or(menu.MinValues, new(1)), cmp.Or(menu.MaxValues, 1)
}

// offers reports whether a menu in the channel has the value among its choices.
func (s *Server) offers(ch *channel, menu discordgo.SelectMenu, value string) bool {
	isUser := s.users[value] != nil
	isRole := ch.GuildID != "" && s.guilds[ch.GuildID].roles[value] != nil
	switch menu.Type() {
	case discordgo.UserSelectMenuComponent:
		return isUser
	case discordgo.RoleSelectMenuComponent:
		return isRole
	case discordgo.MentionableSelectMenuComponent:
		return isUser || isRole
	case discordgo.ChannelSelectMenuComponent:
		other := s.channels[value]
		return other != nil && other.GuildID == ch.GuildID && (len(menu.ChannelTypes) == 0 || slices.Contains(menu.ChannelTypes, other.Type))
	}
	return slices.ContainsFunc(menu.Options, func(option discordgo.SelectMenuOption) bool { return option.Value == value })
}

func checkSelect(path string, menu discordgo.SelectMenu) *apiError {
	least, most := selectBounds(menu)
	err := cmp.Or(
		checkText(path+".placeholder", menu.Placeholder, 0, 150),
		checkRange(path+".max_values", most, 1, 25),
		checkRange(path+".min_values", least, 0, most),
	)
	if menu.Type() != discordgo.SelectMenuComponent {
		return err
	}
	err = cmp.Or(err, checkCount(path+".options", len(menu.Options), most, 25))
	for i, option := range menu.Options {
		path := fmt.Sprintf("%s.options.%d.", path, i)
		err = cmp.Or(err,
			checkText(path+"label", option.Label, 1, 100),
			checkText(path+"value", option.Value, 1, 100),
			checkText(path+"description", option.Description, 0, 100),
		)
		if slices.ContainsFunc(menu.Options[:i], func(other discordgo.SelectMenuOption) bool { return other.Value == option.Value }) {
			err = cmp.Or(err, invalid(path+"value", "SELECT_COMPONENT_OPTION_VALUE_DUPLICATED", "The specified option value is already used"))
		}
	}
	return err
}
