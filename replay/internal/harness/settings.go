package harness

import (
	"cmp"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/config"
	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/internal/spell"
	"github.com/execbot/execbot/replay/internal/transcript"
)

// version1Global makes the guest's discord package run its module _version1. The guest removes it
// before any code runs.
const version1Global = "__transcript_version_1__"

func defaultStart() time.Time { return time.Date(2026, time.January, 1, 12, 0, 0, 0, time.UTC) }

// startAndSeed returns the transcript's starting time and random seed.
func startAndSeed(settings []transcript.Statement) (start time.Time, seed uint64, err error) {
	start = defaultStart()
	for _, setting := range settings {
		switch setting.Verb {
		case transcript.Start:
			start, _ = transcript.ParseTime(setting.Args) // the parser has checked it
		case transcript.Seed:
			if seed, err = strconv.ParseUint(setting.Args[0], 10, 64); err != nil {
				return start, 0, setting.Errorf("the seed must be a whole number from 0 up")
			}
		}
	}
	return start, seed, nil
}

// configure applies the transcript's settings to cmd, which holds those of the bot's author.
func (r *Run) configure(cmd *execcmd.Config, source *transcript.Transcript) error {
	// The author's IDs name nobody in this guild.
	cmd.Owners, cmd.Roles, cmd.SlashGuilds = nil, nil, nil
	if source.Version == 1 {
		// What it expects was written for the plain display, and before later names were added.
		globals := map[string]any{version1Global: true}
		maps.Copy(globals, cmd.Globals)
		cmd.PlainDisplay, cmd.Globals = true, globals
	}
	cmd.Slash = slices.ContainsFunc(source.Steps, func(step transcript.Step) bool { return step.Verb == transcript.Uses })
	for _, setting := range source.Settings {
		if setting.Verb != transcript.Set {
			continue
		}
		key, values := strings.ReplaceAll(strings.ToLower(strings.TrimSuffix(setting.Args[0], ":")), "-", "_"), setting.Args[1:]
		if len(values) > 1 && values[0] == "=" {
			values = values[1:]
		}
		var err error
		switch key {
		case "owners":
			cmd.Owners, err = r.users.ids(values, cmd.Owners)
		case "roles":
			cmd.Roles, err = r.roles.ids(values, cmd.Roles)
		case "secrets":
			cmd.Secrets = slices.Concat(cmd.Secrets, values)
		case "message_content":
			err = r.setIntent(discordgo.IntentMessageContent, key, values)
		case "members":
			err = r.setIntent(discordgo.IntentGuildMembers, key, values)
		case "presences":
			err = r.setIntent(discordgo.IntentGuildPresences, key, values)
		default:
			err = set(cmd, key, strings.Join(values, " "))
		}
		if err == nil {
			err = r.validate(*cmd)
		}
		if err != nil {
			return setting.Errorf("%v", err)
		}
	}
	return nil
}

// setIntent switches a privileged intent on or off. They are all on unless a transcript says otherwise.
func (r *Run) setIntent(intent discordgo.Intent, key string, values []string) error {
	// The three settings take the same values, so one of them can parse for all.
	loaded, err := config.Load(config.Sources{Flags: []string{"members=" + strings.Join(values, " ")}})
	if problem, ok := errors.AsType[*config.Error](err); ok {
		return errors.New(key + ": " + problem.Err.Error())
	}
	if err != nil {
		return err
	}
	if r.withoutIntents |= intent; loaded.Members {
		r.withoutIntents &^= intent
	}
	return nil
}

// validate returns the error that execcmd.New gives for cfg. It is called after each setting, so that
// the error can name that setting's line.
func (r *Run) validate(cfg execcmd.Config) error {
	if _, err := execcmd.New(r.harness.engine, cfg); err != nil {
		return cmp.Or(errors.Unwrap(err), err)
	}
	return nil
}

// set parses value with package config, as a settings file would be, and stores it in the field of
// cmd that key names.
func set(cmd *execcmd.Config, key, value string) error {
	var keys []string
	flag, exists := "", false
	for _, setting := range config.Settings() {
		exists = exists || setting.Key == key
		if setting.Key != "slash_guilds" && field(cmd, setting.Key).IsValid() {
			if keys = append(keys, setting.Key); setting.Key == key {
				flag = setting.Flags[0]
			}
		}
	}
	if flag == "" && exists {
		return errors.New(key + " cannot be set in a transcript, which sets up the command and not the engine or the process")
	}
	if flag == "" {
		hint := spell.Hint(key, keys)
		if slices.Contains(keys, "limits."+key) {
			hint = "; did you mean limits." + key + "?"
		}
		return errors.New("there is no setting " + strconv.Quote(key) + hint)
	}
	loaded, err := config.Load(config.Sources{Flags: []string{"slash=false", flag + "=" + value}})
	if problem, ok := errors.AsType[*config.Error](err); ok {
		return errors.New(key + ": " + problem.Err.Error())
	}
	if err != nil {
		return err
	}
	loaded.Command.Limits = loaded.Sandbox.Limits
	field(cmd, key).Set(field(&loaded.Command, key))
	return nil
}

// field finds the field that a key such as "public.limits.cpu_time" spells, if there is one.
func field(cmd *execcmd.Config, key string) reflect.Value {
	v := reflect.ValueOf(cmd).Elem()
	for name := range strings.SplitSeq(strings.ReplaceAll(key, "_", ""), ".") {
		if v.Kind() != reflect.Struct {
			return reflect.Value{}
		}
		v = v.FieldByNameFunc(func(field string) bool { return strings.EqualFold(field, name) })
	}
	return v
}
