package harness

import (
	"errors"
	"fmt"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/replay/internal/transcript"
)

// aboveTheBot is a role's position out of the bot's reach.
const aboveTheBot = 101

func (r *Run) addUser(name string, app bool) {
	switch {
	case r.users.has(name):
	case app:
		r.users.add(name, r.server.AddBot(name))
	default:
		r.users.add(name, r.server.AddUser(name))
	}
}

// changeGuild carries out a statement that changes the guild.
func (r *Run) changeGuild(step transcript.Statement) error {
	server := r.server
	place, err := r.place(step.Place)
	if err != nil {
		return err
	}
	switch step.Verb {
	case transcript.In:
		r.defaultChannel, r.activeChannel = place, place
	case transcript.User, transcript.App:
		userID, _ := r.users.id(step.Args[0]) // Open has added them all
		roles, err := r.roles.ids(step.With, nil)
		if err != nil {
			return err
		}
		return server.Join(server.GuildID, userID, roles...)
	case transcript.Role:
		role := discordgo.Role{Name: strings.TrimPrefix(step.Args[0], "@"), Mentionable: true}
		if role.Permissions, err = permissions(step.With); err != nil {
			return err
		}
		if step.Above {
			role.Position = aboveTheBot
		}
		return r.roles.create(role.Name, func() string { return server.AddRole(server.GuildID, role) })
	case transcript.Channel:
		if name := strings.TrimPrefix(step.Args[0], "#"); !strings.EqualFold(name, transcript.General) {
			return r.channels.create(name, func() string { return server.AddChannel(server.GuildID, name) })
		}
	case transcript.Thread:
		name := strings.TrimPrefix(step.Args[0], "#")
		return r.channels.create(name, func() string { return server.AddThread(place, name) })
	case transcript.Deny, transcript.Allow:
		bits, err := permissions(step.Args)
		switch {
		case err != nil:
			return err
		case step.Place.DM:
			return errors.New("direct messages have no permissions")
		case step.Place.Name == "":
			place = server.GuildID
		}
		if step.Verb == transcript.Deny {
			return server.Deny(place, bits)
		}
		return server.Allow(place, bits)
	}
	return nil
}

// create calls build, and stores the new ID under name. The server panics when it refuses to make
// something, so create returns that panic as an error.
func (d *directory) create(name string, build func() (id string)) (err error) {
	if name == "" {
		return fmt.Errorf("a %s needs a name", d.kind)
	}
	if d.has(name) {
		return fmt.Errorf("there is a %s %.40q already", d.kind, name)
	}
	defer func() {
		if refusal := recover(); refusal != nil {
			err = fmt.Errorf("%.40q cannot be made there: %s", name, errorText(fmt.Errorf("%v", refusal)))
		}
	}()
	d.add(name, build())
	return nil
}
