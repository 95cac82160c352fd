package stage

import (
	"errors"
	"fmt"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/replay/internal/script"
)

// aboveTheBot is a role's position out of the bot's reach.
const aboveTheBot = 101

func (s *Stage) addUser(name string, app bool) {
	switch {
	case s.users.has(name):
	case app:
		s.users.add(name, s.server.AddBot(name))
	default:
		s.users.add(name, s.server.AddUser(name))
	}
}

// arrange carries out a statement that changes the guild.
func (s *Stage) arrange(step script.Statement) error {
	server := s.server
	place, err := s.place(step.Place)
	if err != nil {
		return err
	}
	switch step.Verb {
	case script.In:
		s.here, s.scene = place, place
	case script.User, script.App:
		userID, _ := s.users.id(step.Args[0]) // Open has added them all
		roles, err := s.roles.ids(step.With, nil)
		if err != nil {
			return err
		}
		return server.Join(server.GuildID, userID, roles...)
	case script.Role:
		role := discordgo.Role{Name: strings.TrimPrefix(step.Args[0], "@"), Mentionable: true}
		if role.Permissions, err = permissions(step.With); err != nil {
			return err
		}
		if step.Above {
			role.Position = aboveTheBot
		}
		return s.roles.create(role.Name, func() string { return server.AddRole(server.GuildID, role) })
	case script.Channel:
		if name := strings.TrimPrefix(step.Args[0], "#"); !strings.EqualFold(name, script.General) {
			return s.channels.create(name, func() string { return server.AddChannel(server.GuildID, name) })
		}
	case script.Thread:
		name := strings.TrimPrefix(step.Args[0], "#")
		return s.channels.create(name, func() string { return server.AddThread(place, name) })
	case script.Deny, script.Allow:
		bits, err := permissions(step.Args)
		switch {
		case err != nil:
			return err
		case step.Place.DM:
			return errors.New("direct messages have no permissions")
		case step.Place.Name == "":
			place = server.GuildID
		}
		if step.Verb == script.Deny {
			return server.Deny(place, bits)
		}
		return server.Allow(place, bits)
	}
	return nil
}

// create adds what build makes. The server's way to refuse is a panic.
func (d *directory) create(name string, build func() (id string)) (err error) {
	if name == "" {
		return fmt.Errorf("a %s needs a name", d.kind)
	}
	if d.has(name) {
		return fmt.Errorf("there is a %s %.40q already", d.kind, name)
	}
	defer func() {
		if refusal := recover(); refusal != nil {
			err = fmt.Errorf("%.40q cannot be made there: %s", name, plainly(fmt.Errorf("%v", refusal)))
		}
	}()
	d.add(name, build())
	return nil
}
