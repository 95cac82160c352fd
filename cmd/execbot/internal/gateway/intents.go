package gateway

import (
	"fmt"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/config"
	"github.com/execbot/execbot/execcmd"
)

// privileged is an intent that needs a switch in the Developer Portal.
type privileged struct {
	intent        discordgo.Intent
	name, setting string
	wanted        bool
	// flags are the application's flags that show the switch, with and without a review.
	flags int
}

func privilegedIntents(cfg *config.Config) []privileged {
	return []privileged{
		{discordgo.IntentMessageContent, "Message Content", "message_content", cfg.MessageContent, 1<<18 | 1<<19},
		{discordgo.IntentGuildMembers, "Server Members", "members", cfg.Members, 1<<14 | 1<<15},
		{discordgo.IntentGuildPresences, "Presence", "presences", cfg.Presences, 1<<12 | 1<<13},
	}
}

// pollIntents are those for votes in guilds and in direct messages, which discordgo v0.28.1 does not name.
const pollIntents discordgo.Intent = 1<<24 | 1<<25

// Intents returns the privileged intents that cfg asks for, and all others. Without
// those, code would find the cached emoji and voice states stale, and wait in vain for events.
func Intents(cfg *config.Config) discordgo.Intent {
	intents := execcmd.Intents | discordgo.IntentsAllWithoutPrivileged | pollIntents
	for _, p := range privilegedIntents(cfg) {
		if intents &^= p.intent; p.wanted {
			intents |= p.intent
		}
	}
	return intents
}

// CheckIntents compares the privileged intents that cfg asks for with an application's flags.
// It returns the names of those that are switched on, or an error that names the others.
func CheckIntents(cfg *config.Config, applicationFlags int) (on []string, err error) {
	var off []privileged
	for _, p := range privilegedIntents(cfg) {
		switch {
		case !p.wanted:
		case applicationFlags&p.flags == 0:
			off = append(off, p)
		default:
			on = append(on, p.name)
		}
	}
	return on, refusedIntents(off, " and ")
}

func refusedIntents(intents []privileged, conjunction string) error {
	if len(intents) == 0 {
		return nil
	}
	var names, settings []string
	for _, p := range intents {
		names, settings = append(names, p.name), append(settings, p.setting+" = false")
	}
	effect := ""
	if len(intents) == 1 && intents[0].intent == discordgo.IntentMessageContent {
		effect = " to use only /exec, mentions and direct messages"
	}
	return fmt.Errorf("the %s intent was refused by Discord: switch it on, on the Bot page of the Developer Portal, or set %s%s",
		strings.Join(names, conjunction), strings.Join(settings, conjunction), effect)
}
