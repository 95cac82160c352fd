package objects

import (
	"sync"

	"github.com/bwmarrin/discordgo"
)

// presenceIndex finds presences in one guild's list. discordgo searches that list from
// the start each time, so a loop over a large guild's members would take quadratic time.
type presenceIndex struct {
	mu sync.Mutex
	// first and length tell whether the list is still the one that was indexed.
	first  *discordgo.Presence
	length int
	byUser map[string]*discordgo.Presence
}

// find must be called under cache.read.
func (index *presenceIndex) find(list []*discordgo.Presence, userID string) *discordgo.Presence {
	if len(list) == 0 {
		return nil
	}
	index.mu.Lock()
	defer index.mu.Unlock()
	if index.first != list[0] || index.length != len(list) {
		index.first, index.length, index.byUser = list[0], len(list), make(map[string]*discordgo.Presence, len(list))
		for _, p := range list {
			if p != nil && p.User != nil {
				index.byUser[p.User.ID] = p
			}
		}
	}
	return index.byUser[userID]
}

// presence returns a member's status and activities, or nil if the bot is not told of presences.
func (g *host) presence(guildID, userID string) (data any) {
	c, state := g.cache, g.cache.state()
	guild, err := state.Guild(guildID)
	if err != nil || !state.TrackPresences || c.dg.Identify.Intents&discordgo.IntentGuildPresences == 0 {
		return nil
	}
	c.read(func() { data = presenceData(g.presences.find(guild.Presences, userID)) })
	return data
}

func presenceData(p *discordgo.Presence) object {
	// Discord lists no one who is offline, and discordgo keeps the devices of those who go offline.
	if p == nil || p.Status == discordgo.StatusOffline {
		return object{"status": "offline"}
	}
	devices := object{}.set("desktop", p.ClientStatus.Desktop).set("mobile", p.ClientStatus.Mobile).set("web", p.ClientStatus.Web)
	return object{"client_status": devices}.set("status", p.Status).set("activities", listOf(p.Activities, activityData))
}

// activityData leaves out the activity's secrets.
func activityData(a *discordgo.Activity) object {
	if a == nil {
		return nil
	}
	data := object{"name": a.Name, "type": int(a.Type)}.
		set("url", a.URL).set("state", a.State).set("details", a.Details).set("application_id", a.ApplicationID).
		set("start", a.Timestamps.StartTimestamp).set("end", a.Timestamps.EndTimestamp).set("large_text", a.Assets.LargeText)
	if a.Emoji.Name != "" {
		data["emoji"] = emojiData(&a.Emoji)
	}
	return data
}
