package discordtest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/bwmarrin/discordgo"
)

const maxCommands = 100

var commandNamePattern = regexp.MustCompile(`^[-_'\p{L}\p{N}\p{M}]+$`)

func (s *Server) commandsIn(guildID string) []*discordgo.ApplicationCommand {
	return slices.DeleteFunc(byID(s.commands), func(command *discordgo.ApplicationCommand) bool { return command.GuildID != guildID })
}

func (s *Server) findCommand(guildID, name string, kind discordgo.ApplicationCommandType) *discordgo.ApplicationCommand {
	for _, command := range s.commandsIn(guildID) {
		if command.Name == name && command.Type == kind {
			return command
		}
	}
	return nil
}

// checkCommand also fills in the default type.
func checkCommand(command *discordgo.ApplicationCommand) *apiError {
	if command == nil {
		return required("name")
	}
	command.Type = cmp.Or(command.Type, discordgo.ChatApplicationCommand)
	if command.Type != discordgo.ChatApplicationCommand {
		return cmp.Or(checkRange("type", int(command.Type), 1, 3), checkText("name", command.Name, 1, 32))
	}
	return checkCommandPart("", command.Name, command.Description, command.Options)
}

// checkCommandPart checks a slash command or, by the same rules, one of its options.
func checkCommandPart(path, name, description string, options []*discordgo.ApplicationCommandOption) *apiError {
	if !commandNamePattern.MatchString(name) || utf8.RuneCountInString(name) > 32 || name != strings.ToLower(name) {
		return invalid(path+"name", "APPLICATION_COMMAND_INVALID_NAME", "Command name is invalid")
	}
	err := cmp.Or(checkText(path+"description", description, 1, 100), checkCount(path+"options", len(options), 0, 25))
	for i, option := range options {
		path := fmt.Sprintf("%soptions.%d.", path, i)
		switch {
		case option == nil:
			return required(path + "name")
		case i > 0 && option.Required && !options[i-1].Required:
			return invalid(path+"required", "APPLICATION_COMMAND_OPTIONS_REQUIRED_INVALID", "Required options must be placed before non-required options")
		}
		err = cmp.Or(err,
			checkRange(path+"type", int(option.Type), 1, 11),
			checkRange(path+"max_length", option.MaxLength, 0, 6000),
			checkCount(path+"choices", len(option.Choices), 0, 25),
			checkCommandPart(path, option.Name, option.Description, option.Options))
	}
	return err
}

func duplicateCommand() *apiError {
	return invalid("name", "APPLICATION_COMMANDS_DUPLICATE_NAME", "Application command names must be unique")
}

// chargeCreations counts new commands against the daily limit, all or none.
func (s *Server) chargeCreations(guildID string, n int) *apiError {
	daily := s.bucket("commands" + guildID)
	trial := *daily
	for range n {
		if !trial.take(s.now(), 200, 24*time.Hour) {
			return refuse(tooManyCreations)
		}
	}
	*daily = trial
	return nil
}

// storeCommand replaces old, which may be nil.
func (s *Server) storeCommand(c *call, command, old *discordgo.ApplicationCommand) {
	command.ApplicationID, command.GuildID, command.Version = s.BotID, c.params["guild"], s.timedID()
	command.ID = command.Version
	if old != nil {
		command.ID = old.ID
	}
	s.commands[command.ID] = command
	s.record(c, Action{Kind: ActionSetCommand, Detail: command.Name})
}

func (s *Server) dropCommand(c *call, command *discordgo.ApplicationCommand) {
	delete(s.commands, command.ID)
	s.record(c, Action{Kind: ActionDeleteCommand, Detail: command.Name})
}

func (s *Server) listCommands(c *call) (any, *apiError) { return s.commandsIn(c.params["guild"]), nil }

func (s *Server) createCommand(c *call) (any, *apiError) {
	command, guildID := &discordgo.ApplicationCommand{}, c.params["guild"]
	if err := cmp.Or(c.decode(command), checkCommand(command)); err != nil {
		return nil, err
	}
	old := s.findCommand(guildID, command.Name, command.Type)
	if old == nil {
		if len(s.commandsIn(guildID)) >= maxCommands {
			return nil, refuse(tooManyCommands)
		}
		if err := s.chargeCreations(guildID, 1); err != nil {
			return nil, err
		}
		c.status = http.StatusCreated
	}
	s.storeCommand(c, command, old)
	return command, nil
}

func (s *Server) overwriteCommands(c *call) (any, *apiError) {
	var commands []*discordgo.ApplicationCommand
	if err := c.decode(&commands); err != nil {
		return nil, err
	}
	if len(commands) > maxCommands {
		return nil, refuse(tooManyCommands)
	}
	guildID, fresh := c.params["guild"], 0
	var replaced []*discordgo.ApplicationCommand
	for i, command := range commands {
		if err := checkCommand(command); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(commands[:i], func(o *discordgo.ApplicationCommand) bool { return o.Name == command.Name && o.Type == command.Type }) {
			return nil, duplicateCommand()
		}
		if replaced = append(replaced, s.findCommand(guildID, command.Name, command.Type)); replaced[i] == nil {
			fresh++
		}
	}
	if err := s.chargeCreations(guildID, fresh); err != nil {
		return nil, err
	}
	for _, old := range s.commandsIn(guildID) {
		if !slices.Contains(replaced, old) {
			s.dropCommand(c, old)
		}
	}
	for i, command := range commands {
		s.storeCommand(c, command, replaced[i])
	}
	return orEmpty(commands), nil
}

func (s *Server) namedCommand(c *call) (*discordgo.ApplicationCommand, *apiError) {
	command := s.commands[c.params["command"]]
	if command == nil || command.GuildID != c.params["guild"] {
		return nil, refuse(unknownCommand)
	}
	return command, nil
}

func (s *Server) getCommand(c *call) (any, *apiError) { return s.namedCommand(c) }

func (s *Server) editCommand(c *call) (any, *apiError) {
	old, err := s.namedCommand(c)
	if err != nil {
		return nil, err
	}
	// Each field that is given replaces the old one whole.
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(encode(old), &fields)
	command := &discordgo.ApplicationCommand{}
	if err := cmp.Or(c.decode(&fields), c.decode(new(*command))); err != nil {
		return nil, err
	}
	_ = json.Unmarshal(encode(fields), command)
	if err := checkCommand(command); err != nil {
		return nil, err
	}
	if other := s.findCommand(old.GuildID, command.Name, command.Type); other != nil && other != old {
		return nil, duplicateCommand()
	}
	s.storeCommand(c, command, old)
	return command, nil
}

func (s *Server) deleteCommand(c *call) (any, *apiError) {
	command, err := s.namedCommand(c)
	if err == nil {
		s.dropCommand(c, command)
	}
	return nil, err
}
