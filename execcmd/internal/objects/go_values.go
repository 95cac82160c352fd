package objects

import (
	"encoding/json"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/internal/bridge"
)

// The methods here serve _go_values.py, which passes Discord objects to the bot's own Go functions.

// Session returns a discordgo session that Python can pass on but not read. global
// names it among the author's globals, or is empty for the command's own.
func (g *host) Session(global string) any {
	if global != "" {
		return bridge.Seal(g.hub.config.Sessions[global])
	}
	return bridge.Seal(g.invocation.Session)
}

// Whole is like Cached, but gives every field that discordgo has, and not only those that Python uses.
func (g *host) Whole(kind, id, key string) (any, error) {
	state := g.cache.state()
	var found any
	var err error
	switch m := g.invocation.Message; {
	case kind == "message" && m != nil && m.ID == id:
		found = m
	case kind == "channel":
		found, err = state.Channel(id)
	case kind == "member":
		found, err = state.Member(id, key)
	case kind == "role":
		found, err = state.Role(id, key)
	}
	if found == nil || err != nil {
		return nil, nil
	}
	g.cache.read(func() { found = plain(found) })
	return found, nil
}

// GuildAs returns a copy of a cached guild as the discordgo type of that name, or None. The copy
// is made in Go, because a guild with its members may not fit in a session's memory.
func (g *host) GuildAs(goType, id string) (any, error) {
	live, err := g.cache.state().Guild(id)
	if err != nil {
		return nil, nil
	}
	var text []byte
	g.cache.read(func() { text, err = json.Marshal(live) })
	guild := new(discordgo.Guild)
	if err == nil {
		err = json.Unmarshal(text, guild)
	}
	return map[string]any{
		"Guild": guild, "GuildCreate": &discordgo.GuildCreate{Guild: guild},
		"GuildUpdate": &discordgo.GuildUpdate{Guild: guild}, "GuildDelete": &discordgo.GuildDelete{Guild: guild},
	}[goType], err
}

// EmbedData returns a Go embed as Discord's JSON.
func (g *host) EmbedData(embed discordgo.MessageEmbed) any { return plain(embed) }
