package discordtest

import (
	"cmp"

	"github.com/bwmarrin/discordgo"
)

func (s *Server) getGuild(c *call) (any, *apiError) {
	data := s.renderGuild(c.guild)
	if c.Query.Get("with_counts") == "true" {
		c.guild.addCounts(data)
	}
	return data, nil
}

// changeRole returns role with the call's changes made. The bot cannot grant what it lacks.
func (s *Server) changeRole(c *call, role discordgo.Role) (discordgo.Role, *apiError) {
	changed := role
	if err := cmp.Or(c.decode(&changed), checkText("name", changed.Name, 0, 100), checkRange("color", changed.Color, 0, 0xffffff)); err != nil {
		return role, err
	}
	if !s.botCanInGuild(c.guild, changed.Permissions&^role.Permissions) {
		return role, refuse(missingPermissions)
	}
	if changed.Icon != role.Icon && changed.Icon != "" {
		hash, err := s.pictureRule(maxEmojiBytes)("icon", changed.Icon)
		if err != nil {
			return role, err
		}
		changed.Icon = hash.(string)
	}
	changed.ID, changed.Position, changed.Managed = role.ID, role.Position, role.Managed
	return changed, nil
}

func (s *Server) createRole(c *call) (any, *apiError) {
	data, err := s.changeRole(c, discordgo.Role{Name: "new role", Permissions: c.guild.roles[c.guild.id].Permissions})
	if err != nil {
		return nil, err
	}
	role := s.addRole(c.guild, data)
	s.record(c, Action{Kind: ActionCreateRole, RoleID: role.ID, Detail: role.Name})
	return role, nil
}

func (s *Server) editRole(c *call) (any, *apiError) {
	if !s.botManages(c.guild, c.role) {
		return nil, refuse(missingPermissions)
	}
	role, err := s.changeRole(c, *c.role)
	if err != nil {
		return nil, err
	}
	*c.role = role
	s.emitRole("GUILD_ROLE_UPDATE", c.guild, c.role)
	s.record(c, Action{Kind: ActionEditRole, RoleID: role.ID, Detail: role.Name})
	return role, nil
}

func (s *Server) deleteRole(c *call) (any, *apiError) {
	g, role := c.guild, c.role
	if role.ID == g.id || !s.botManages(g, role) {
		return nil, refuse(missingPermissions)
	}
	delete(g.roles, role.ID)
	for _, member := range byID(g.members) {
		if roles := without(member.Roles, role.ID); len(roles) != len(member.Roles) {
			member.Roles = roles
			s.emitMember("GUILD_MEMBER_UPDATE", member)
		}
	}
	s.emit("GUILD_ROLE_DELETE", g.id, discordgo.IntentGuilds, object{"guild_id": g.id, "role_id": role.ID})
	s.record(c, Action{Kind: ActionDeleteRole, RoleID: role.ID, Detail: role.Name})
	return nil, nil
}
