package objects

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/bwmarrin/discordgo"
)

// What MemberList can say about the cached members of a guild.
const (
	membersComplete = "complete"
	// membersFillable means that some are missing, and FillMembers can get them.
	membersFillable = "fillable"
	// membersUncached means that Discord would list them, but discordgo's State would not keep them.
	membersUncached = "uncached"
	// membersPartial means that some may be missing, and the bot lacks the intent to get them.
	membersPartial = "partial"
)

const (
	membersPerPage = 1000
	// maxFilledGuilds is how many guilds the Hub remembers having filled.
	maxFilledGuilds = 100_000
)

// MemberList says how complete the cached members of a guild are.
func (g *host) MemberList(guildID string) string {
	dg := g.invocation.Session
	missing, cached := g.cache.missingMembers(guildID)
	stillMissing, _ := g.hub.filled.Get(g.botID + "/" + guildID)
	switch {
	case dg == nil || dg.Identify.Intents&discordgo.IntentGuildMembers == 0:
		return membersPartial // even a list that began whole misses who joins and leaves
	case cached && missing <= stillMissing:
		return membersComplete
	case !cached:
		return membersUncached
	}
	return membersFillable
}

// missingMembers returns how many of a guild's members State lacks, and whether it keeps them at all.
func (c cache) missingMembers(guildID string) (missing int, cached bool) {
	guild, err := c.state().Guild(guildID)
	if err != nil {
		return 0, false
	}
	c.read(func() {
		missing, cached = memberCount(guild)-len(guild.Members), c.state().TrackMembers && !guild.Unavailable
	})
	return missing, cached
}

// FillMembers puts a guild's missing members in discordgo's State, where events keep them up to date.
//
// It asks by REST and not over the gateway. That can be cancelled, passes the gate,
// and does not use up the one request in 30 seconds that the bot itself may need.
func (g *host) FillMembers(ctx context.Context, guildID string) error {
	if err := checkIDs(guildID); err != nil {
		return err
	}
	leave, err := g.hub.queues.Enter(ctx, "members of "+guildID)
	if err != nil {
		return err
	}
	defer leave()
	if g.MemberList(guildID) != membersFillable {
		return nil
	}
	for after, more := "0", true; more; {
		answer, err := g.request(ctx, g.invocation.Session, http.MethodGet, "/guilds/"+guildID+"/members",
			request{Query: map[string]any{"limit": membersPerPage, "after": after}})
		if err != nil {
			return err
		}
		var page []*discordgo.Member
		if err := json.Unmarshal(answer, &page); err != nil {
			return failure("discord.DiscordException", "Discord's answer holds no list of members", nil)
		}
		previous := after
		for _, member := range page {
			if member != nil && member.User != nil {
				after = member.User.ID
				g.cache.addMember(guildID, member)
			}
		}
		more = len(page) == membersPerPage && after != previous
	}
	// Discord's count can be a little off. That must not make every use fetch the list again.
	missing, _ := g.cache.missingMembers(guildID)
	g.hub.filled.Put(g.botID+"/"+guildID, max(missing, 0), 1)
	return nil
}

// addMember leaves a known member alone, since an event may have brought newer data.
func (c cache) addMember(guildID string, member *discordgo.Member) {
	if _, err := c.state().Member(guildID, member.User.ID); err != nil {
		member.GuildID = guildID
		_ = c.state().MemberAdd(member) // fails only if the bot has just left the guild
	}
}
