package gateway

import (
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"

	"github.com/execbot/execbot/config"
)

func TestOnlyPrivilegedIntentsNeedASetting(t *testing.T) {
	intents := Intents(&config.Config{})
	needed := discordgo.IntentGuildEmojis | discordgo.IntentGuildVoiceStates | discordgo.IntentGuildModeration |
		discordgo.IntentGuildInvites | discordgo.IntentGuildScheduledEvents | discordgo.IntentGuildMessageTyping | pollIntents
	assert.Equal(t, needed, intents&needed)
	assert.Zero(t, intents&(discordgo.IntentGuildMembers|discordgo.IntentGuildPresences|discordgo.IntentMessageContent))
}
