package discordtest

import (
	"maps"
	"slices"
	"time"

	"github.com/bwmarrin/discordgo"
)

// Where an event is held, and how far it has got.
const (
	onStage, inVoice, elsewhere                                = 1, 2, 3
	eventScheduled, eventActive, eventCompleted, eventCanceled = 1, 2, 3, 4
)

func (s *Server) scheduledEventRoutes() []route {
	const (
		manage = discordgo.PermissionManageEvents
		events = "/guilds/{guild}/scheduled-events"
	)
	return []route{
		{"GET", events, 0, s.listEvents},
		{"POST", events, manage, s.createEvent},
		{"GET", events + "/{event}", 0, withEvent(func(c *call, event object) (any, *apiError) { return counted(c, event), nil })},
		{"PATCH", events + "/{event}", manage, withEvent(s.editEvent)},
		{"DELETE", events + "/{event}", manage, withEvent(s.deleteEvent)},
		{"GET", events + "/{event}/users", 0, withEvent(func(c *call, _ object) (any, *apiError) {
			return page(c, map[string]object{}, 100, 100)
		})},
	}
}

func withEvent(handle func(*call, object) (any, *apiError)) func(*call) (any, *apiError) {
	return func(c *call) (any, *apiError) {
		if event := c.guild.events[c.params["event"]]; event != nil {
			return handle(c, event)
		}
		return nil, refuse(unknownEvent)
	}
}

func counted(c *call, event object) object {
	if c.Query.Get("with_user_count") == "true" {
		event = maps.Clone(event)
		event["user_count"] = 0
	}
	return event
}

func (s *Server) listEvents(c *call) (any, *apiError) {
	list := []object{}
	for _, event := range byID(c.guild.events) {
		if event["status"] == eventScheduled || event["status"] == eventActive {
			list = append(list, counted(c, event))
		}
	}
	return list, nil
}

// changeEvent returns an event with the call's changes made.
func (s *Server) changeEvent(c *call, before object) (object, *apiError) {
	event, err := c.change(before, rules{
		"name": textRule(1, 100), "description": textRule(0, 1000), "image": s.pictureRule(maxFileBytes),
		"scheduled_start_time": timeRule(), "scheduled_end_time": timeRule(),
		"privacy_level": choiceRule(2), "entity_type": numberRule(onStage, elsewhere), "status": numberRule(eventScheduled, eventCanceled),
		"channel_id": s.channelRule(c.guild.id, int(discordgo.ChannelTypeGuildVoice), int(discordgo.ChannelTypeGuildStageVoice)),
		"entity_metadata": typed(func(path string, data object) (any, *apiError) {
			return data, checkText(path+".location", textOf(data, "location"), 1, 100)
		}),
	}, "name", "scheduled_start_time", "privacy_level", "entity_type", "status")
	if err != nil {
		return nil, err
	}
	start := event["scheduled_start_time"].(time.Time)
	end, ends := event["scheduled_end_time"].(time.Time)
	external, ch := event["entity_type"] == elsewhere, s.channels[textOf(event, "channel_id")]
	steps := [][2]any{{eventScheduled, eventActive}, {eventScheduled, eventCanceled}, {eventActive, eventCompleted}}
	switch {
	case before["status"] == eventCompleted || before["status"] == eventCanceled:
		return nil, refuse(eventFinished)
	case event["status"] != before["status"] && !slices.Contains(steps, [2]any{before["status"], event["status"]}):
		return nil, invalid("status", "GUILD_SCHEDULED_EVENT_INVALID_STATUS_TRANSITION", "The event cannot go to this status.")
	case event["scheduled_start_time"] != before["scheduled_start_time"] && start.Before(s.now()):
		return nil, invalid("scheduled_start_time", "GUILD_SCHEDULED_EVENT_SCHEDULE_PAST", "Cannot schedule event in the past.")
	case ends && !end.After(start):
		return nil, invalid("scheduled_end_time", "GUILD_SCHEDULED_EVENT_END_BEFORE_START", "Cannot schedule event to end before starting.")
	case external && !ends:
		return nil, required("scheduled_end_time")
	case external && event["entity_metadata"] == nil:
		return nil, required("entity_metadata")
	case external != (ch == nil) || ch != nil && (event["entity_type"] == inVoice) != (ch.Type == discordgo.ChannelTypeGuildVoice):
		return nil, invalid("channel_id", "GUILD_SCHEDULED_EVENT_INVALID_CHANNEL", "The channel does not fit the type of event.")
	}
	return event, nil
}

func (s *Server) createEvent(c *call) (any, *apiError) {
	event, err := s.changeEvent(c, object{
		"guild_id": c.guild.id, "creator_id": s.BotID, "creator": s.users[s.BotID], "status": eventScheduled,
		"channel_id": nil, "description": nil, "scheduled_end_time": nil, "entity_id": nil, "entity_metadata": nil,
	})
	if err != nil {
		return nil, err
	}
	id := s.worldID()
	event["id"], c.guild.events[id] = id, event
	s.emit("GUILD_SCHEDULED_EVENT_CREATE", c.guild.id, discordgo.IntentGuildScheduledEvents, event)
	s.audit(c, c.guild, discordgo.AuditLogGuildScheduledEventCreate, id, nil, event)
	s.recordChange(c, "scheduled the event "+textOf(event, "name"))
	return event, nil
}

func (s *Server) editEvent(c *call, before object) (any, *apiError) {
	event, err := s.changeEvent(c, before)
	if err != nil {
		return nil, err
	}
	c.guild.events[c.params["event"]] = event
	s.emit("GUILD_SCHEDULED_EVENT_UPDATE", c.guild.id, discordgo.IntentGuildScheduledEvents, event)
	s.audit(c, c.guild, discordgo.AuditLogGuildScheduledEventUpdate, c.params["event"], before, event)
	s.recordChange(c, "changed the event "+textOf(event, "name"))
	return event, nil
}

func (s *Server) deleteEvent(c *call, event object) (any, *apiError) {
	delete(c.guild.events, c.params["event"])
	s.emit("GUILD_SCHEDULED_EVENT_DELETE", c.guild.id, discordgo.IntentGuildScheduledEvents, event)
	s.audit(c, c.guild, discordgo.AuditLogGuildScheduledEventDelete, c.params["event"], event, nil)
	s.recordChange(c, "deleted the event "+textOf(event, "name"))
	return nil, nil
}
