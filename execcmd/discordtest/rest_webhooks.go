package discordtest

import (
	"cmp"
	"maps"
	"strings"

	"github.com/bwmarrin/discordgo"
)

const maxWebhooks = 15

// webhookRoutes manage webhooks. Their messages share the routes of an interaction's.
func (s *Server) webhookRoutes() []route {
	const manage = discordgo.PermissionManageWebhooks
	routes := []route{
		{"POST", "/channels/{channel}/webhooks", manage, s.createWebhook},
		{"GET", "/channels/{channel}/webhooks", manage, s.listWebhooks},
		{"GET", "/guilds/{guild}/webhooks", manage, s.listWebhooks},
	}
	for path, needs := range map[string]int64{"/webhooks/{webhook}": manage, "/webhooks/{webhook}/{token}": 0} {
		routes = append(routes,
			route{"GET", path, needs, s.getWebhook},
			route{"PATCH", path, needs, s.editWebhook},
			route{"DELETE", path, needs, s.deleteWebhook},
		)
	}
	return routes
}

// lookUpWebhook finds a webhook and its channel, or the thread that the query names.
func (s *Server) lookUpWebhook(c *call, id string) refusal {
	c.webhook = s.webhooks[id]
	if c.channel = s.channels[textOf(c.webhook, "channel_id")]; c.channel == nil {
		return unknownWebhook
	}
	if c.Query.Has("thread_id") {
		thread := s.channels[c.Query.Get("thread_id")]
		if thread == nil || thread.ParentID != c.channel.ID {
			return unknownChannel
		}
		c.channel = thread
	}
	return 0
}

func checkWebhookName(path, name string) *apiError {
	for _, word := range []string{"clyde", "discord"} {
		if strings.Contains(strings.ToLower(name), word) {
			return invalid(path, "USERNAME_INVALID_CONTAINS", "Username cannot contain %q", word)
		}
	}
	return checkText(path, name, 1, 80)
}

func (s *Server) webhookRules() rules {
	return rules{
		"name":   typed(func(path, name string) (any, *apiError) { return name, checkWebhookName(path, name) }),
		"avatar": s.pictureRule(maxFileBytes),
	}
}

func (s *Server) createWebhook(c *call) (any, *apiError) {
	ch := c.channel
	if ch.IsThread() || ch.Type == discordgo.ChannelTypeGuildCategory {
		return nil, refuse(wrongChannelType)
	}
	if len(s.webhooksOf(c)) >= maxWebhooks {
		return nil, refuse(tooManyWebhooks)
	}
	hook, err := c.change(object{
		"type": discordgo.WebhookTypeIncoming, "guild_id": ch.GuildID, "channel_id": ch.ID,
		"application_id": s.BotID, "user": s.users[s.BotID], "avatar": nil,
	}, s.webhookRules(), "name")
	if err != nil {
		return nil, err
	}
	id := s.worldID()
	token := "webhook-token-" + id
	hook["id"], hook["token"], hook["url"] = id, token, "https://discord.com/api/webhooks/"+id+"/"+token
	s.webhooks[id] = hook
	s.webhookChanged(c, discordgo.AuditLogActionWebhookCreate, "created", hook, nil, hook)
	return hook, nil
}

func (s *Server) webhookChanged(c *call, kind auditKind, verb string, hook, before, after object) {
	g := s.guilds[textOf(hook, "guild_id")]
	s.emit("WEBHOOKS_UPDATE", g.id, discordgo.IntentGuildWebhooks, object{"guild_id": g.id, "channel_id": hook["channel_id"]})
	s.audit(c, g, kind, textOf(hook, "id"), before, after)
	s.recordChange(c, verb+" the webhook "+textOf(hook, "name"))
}

// webhooksOf lists the webhooks of the call's channel or guild.
func (s *Server) webhooksOf(c *call) []object {
	list := []object{}
	for _, hook := range byID(s.webhooks) {
		if ch := s.channels[textOf(hook, "channel_id")]; ch != nil && (ch == c.channel || c.guild != nil && ch.GuildID == c.guild.id) {
			list = append(list, hook)
		}
	}
	return list
}

func (s *Server) listWebhooks(c *call) (any, *apiError) { return s.webhooksOf(c), nil }

// getWebhook does not tell someone who has only the token who made the webhook.
func (s *Server) getWebhook(c *call) (any, *apiError) {
	hook := maps.Clone(c.webhook)
	if c.params["token"] != "" {
		delete(hook, "user")
	}
	return hook, nil
}

func (s *Server) editWebhook(c *call) (any, *apiError) {
	known := s.webhookRules()
	if c.params["token"] == "" {
		known["channel_id"] = s.channelRule(c.channel.GuildID, 0, 2, 5, 15, 16) // all that take messages
	}
	hook, err := c.change(c.webhook, known, "name", "channel_id")
	if err != nil {
		return nil, err
	}
	s.webhookChanged(c, discordgo.AuditLogActionWebhookUpdate, "changed", hook, c.webhook, hook)
	s.webhooks[textOf(hook, "id")], c.webhook = hook, hook
	return s.getWebhook(c)
}

func (s *Server) deleteWebhook(c *call) (any, *apiError) {
	delete(s.webhooks, textOf(c.webhook, "id"))
	s.webhookChanged(c, discordgo.AuditLogActionWebhookDelete, "deleted", c.webhook, c.webhook, nil)
	return nil, nil
}

func (s *Server) executeWebhook(c *call, d *draft) (body any, err *apiError) {
	var in struct {
		Username   string   `json:"username"`
		ThreadName string   `json:"thread_name"`
		Tags       []string `json:"applied_tags"`
	}
	if err := c.decode(&in); err != nil {
		return nil, err
	}
	id, name := textOf(c.webhook, "id"), cmp.Or(in.Username, textOf(c.webhook, "name"))
	if err := checkWebhookName("username", name); err != nil {
		return nil, err
	}
	m := s.newMessage(c.channel, &discordgo.User{ID: id, Username: name, Discriminator: "0000", Bot: true})
	m.WebhookID, m.token = id, textOf(c.webhook, "token")
	switch isForum := c.channel.isForum(); {
	case isForum && in.ThreadName == "":
		return nil, refuse(webhookNeedsThread)
	case isForum:
		thread := s.newThread(c.channel, id, in.ThreadName)
		thread.AppliedTags = in.Tags
		body, err = s.post(c, thread, m, d)
	case in.ThreadName != "":
		return nil, refuse(threadsOnlyInForums)
	default:
		body, err = s.send(c, m, d)
	}
	if c.Query.Get("wait") != "true" {
		body = nil
	}
	return body, err
}
