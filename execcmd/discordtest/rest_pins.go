package discordtest

import (
	"net/http"
	"slices"
	"time"

	"github.com/bwmarrin/discordgo"
)

const (
	maxPins     = 250
	pinsPerPage = 50
)

// pinned returns the pinned messages of a list, latest pin first.
func pinned(list []*message) []*message {
	list = slices.DeleteFunc(slices.Clone(list), func(m *message) bool { return !m.Pinned })
	slices.SortFunc(list, func(a, b *message) int { return b.pinnedAt.Compare(a.pinnedAt) })
	return list
}

// listFirstPins serves the deprecated route, which has no pages.
func (s *Server) listFirstPins(c *call) (any, *apiError) {
	out := []*messageJSON{}
	for _, m := range head(pinned(s.readable(c.channel)), pinsPerPage) {
		out = append(out, s.renderREST(m))
	}
	return out, nil
}

func (s *Server) listPins(c *call) (any, *apiError) {
	list := pinned(s.readable(c.channel))
	if c.Query.Has("before") {
		before, err := time.Parse(time.RFC3339, c.Query.Get("before"))
		if err != nil {
			return nil, invalid("before", "DATE_TIME_TYPE_PARSE", "Could not parse %s. Should be ISO8601.", c.Query.Get("before"))
		}
		list = slices.DeleteFunc(list, func(m *message) bool { return !m.pinnedAt.Before(before) })
	}
	limit, err := c.pageSize(pinsPerPage, pinsPerPage)
	if err != nil {
		return nil, err
	}
	items := []object{}
	for _, m := range head(list, limit) {
		items = append(items, object{"pinned_at": m.pinnedAt, "message": s.renderREST(m)})
	}
	return object{"items": items, "has_more": len(list) > limit}, nil
}

func (s *Server) setPinned(c *call) (any, *apiError) {
	m, pin, kind := c.message, c.Method == http.MethodPut, ActionUnpin
	pins := pinned(c.channel.history)
	switch {
	case c.channel.GuildID != "" && !s.botCan(c.channel, permissionPinMessages):
		return nil, refuse(missingPermissions)
	case m.Pinned == pin:
		return nil, nil
	case pin && len(pins) >= maxPins:
		return nil, refuse(tooManyPins)
	case pin:
		kind, m.pinnedAt = ActionPin, s.now().Truncate(time.Microsecond)
		// Pages go by this time, so no two pins may share one, even while the clock stands still.
		if len(pins) > 0 && !m.pinnedAt.After(pins[0].pinnedAt) {
			m.pinnedAt = pins[0].pinnedAt.Add(time.Microsecond)
		}
	}
	m.Pinned = pin
	s.republish(m)
	intent := discordgo.IntentGuilds
	if m.GuildID == "" {
		intent = discordgo.IntentDirectMessages
	}
	s.emit("CHANNEL_PINS_UPDATE", m.GuildID, intent, discordgo.ChannelPinsUpdate{
		ChannelID: m.ChannelID, GuildID: m.GuildID, LastPinTimestamp: s.now().Format(time.RFC3339),
	})
	s.record(c, Action{Kind: kind, Message: m.Message})
	return nil, nil
}
