package discordtest

import (
	"bytes"
	"net/http"
	"regexp"

	"github.com/bwmarrin/discordgo"
)

const (
	maxEmojiBytes        = 256 << 10
	maxGuildEmojis       = 50
	maxApplicationEmojis = 2000
)

// emojiRoutes serve a guild's emoji, and the application's.
func (s *Server) emojiRoutes() (routes []route) {
	const manage = discordgo.PermissionManageEmojis
	for _, path := range []string{"/guilds/{guild}/emojis", "/applications/{application}/emojis"} {
		routes = append(routes,
			route{"GET", path, 0, s.listEmojis},
			route{"POST", path, manage, s.createEmoji},
			route{"GET", path + "/{emoji}", 0, s.getEmoji},
			route{"PATCH", path + "/{emoji}", manage, s.editEmoji},
			route{"DELETE", path + "/{emoji}", manage, s.deleteEmoji},
		)
	}
	return routes
}

func (s *Server) emojisOf(c *call) (emojis map[string]object, limit int) {
	if c.guild == nil {
		return s.emojis, maxApplicationEmojis
	}
	return c.guild.emojis, maxGuildEmojis
}

func emojiRules(g *guild) rules {
	known := rules{"name": typed(func(path, name string) (any, *apiError) {
		if valid, _ := regexp.MatchString(`^\w*$`, name); !valid {
			return nil, invalid(path, "STRING_TYPE_REGEX", "String value did not match validation regex.")
		}
		return name, checkText(path, name, 2, 32)
	})}
	if g != nil {
		known["roles"] = typed(func(_ string, ids []any) (any, *apiError) {
			for _, id := range ids {
				if id, _ := id.(string); g.roles[id] == nil {
					return nil, refuse(unknownRole)
				}
			}
			return ids, nil
		})
	}
	return known
}

func (s *Server) listEmojis(c *call) (any, *apiError) {
	if c.guild == nil {
		return object{"items": byID(s.emojis)}, nil
	}
	return byID(c.guild.emojis), nil
}

func (s *Server) createEmoji(c *call) (any, *apiError) {
	known := emojiRules(c.guild)
	known["image"] = s.pictureRule(maxEmojiBytes)
	emoji, err := c.change(object{
		"roles": []any{}, "user": s.users[s.BotID], "require_colons": true, "managed": false, "available": true,
	}, known, "name", "image")
	if err != nil {
		return nil, err
	}
	emojis, limit := s.emojisOf(c)
	if len(emojis) >= limit {
		return nil, refuse(tooManyEmojis)
	}
	id, picture := s.worldID(), s.pictures[textOf(emoji, "image")]
	delete(emoji, "image")
	emoji["id"], emoji["animated"] = id, bytes.HasPrefix(picture, []byte("GIF8"))
	emojis[id], s.pictures[id], c.status = emoji, picture, http.StatusCreated
	s.emojiChanged(c, discordgo.AuditLogActionEmojiCreate, "created", emoji, nil, emoji)
	return emoji, nil
}

func (s *Server) emojiChanged(c *call, kind auditKind, verb string, emoji, before, after object) {
	if g := c.guild; g != nil {
		s.emit("GUILD_EMOJIS_UPDATE", g.id, discordgo.IntentGuildEmojis, object{"guild_id": g.id, "emojis": byID(g.emojis)})
		s.audit(c, g, kind, textOf(emoji, "id"), before, after)
	}
	s.recordChange(c, verb+" the emoji "+textOf(emoji, "name"))
}

func (s *Server) findEmoji(c *call) (object, *apiError) {
	if emojis, _ := s.emojisOf(c); emojis[c.params["emoji"]] != nil {
		return emojis[c.params["emoji"]], nil
	}
	err := refuse(unknownEmoji)
	err.status = http.StatusNotFound // for a reaction it is 400
	return nil, err
}

func (s *Server) getEmoji(c *call) (any, *apiError) { return s.findEmoji(c) }

func (s *Server) editEmoji(c *call) (any, *apiError) {
	before, err := s.findEmoji(c)
	if err != nil {
		return nil, err
	}
	emoji, err := c.change(before, emojiRules(c.guild), "name")
	if err != nil {
		return nil, err
	}
	emojis, _ := s.emojisOf(c)
	emojis[c.params["emoji"]] = emoji
	s.emojiChanged(c, discordgo.AuditLogActionEmojiUpdate, "changed", emoji, before, emoji)
	return emoji, nil
}

func (s *Server) deleteEmoji(c *call) (any, *apiError) {
	emoji, err := s.findEmoji(c)
	if err != nil {
		return nil, err
	}
	emojis, _ := s.emojisOf(c)
	delete(emojis, c.params["emoji"])
	s.emojiChanged(c, discordgo.AuditLogActionEmojiDelete, "deleted", emoji, emoji, nil)
	return nil, nil
}
