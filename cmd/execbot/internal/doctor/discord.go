package doctor

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/cmd/execbot/internal/gateway"
)

const (
	// replyPermissions are what the command needs to answer. Code may want more.
	replyPermissions = discordgo.PermissionViewChannel | discordgo.PermissionSendMessages |
		discordgo.PermissionSendMessagesInThreads | discordgo.PermissionEmbedLinks | discordgo.PermissionAttachFiles |
		discordgo.PermissionReadMessageHistory | discordgo.PermissionAddReactions
)

// application has the fields that discordgo's lacks.
type application struct {
	ID, Name string
	Flags    int
	Endpoint string `json:"interactions_endpoint_url"`
	Owner    struct{ ID, Username string }
	Team     *struct{ Name string }
}

func (c *checker) discord(ctx context.Context) {
	if c.cfg.Token == "" {
		c.check("token", gateway.ErrNoToken, "")
		return
	}
	dg := gateway.NewSession(c.cfg)
	options := gateway.Once(ctx, dg)
	var app application
	address := discordgo.EndpointOAuth2Application("@me")
	body, err := dg.RequestWithBucketID(http.MethodGet, address, nil, address, options...)
	if err == nil && (json.Unmarshal(body, &app) != nil || app.ID == "") {
		err = errors.New("the answer was not an application")
	}
	if !c.check("token", c.explain(err), "belongs to %s (%s)", app.Name, app.ID) {
		return
	}
	c.intents(app)
	c.access(app)
	if advice, err := dg.GatewayBot(options...); err != nil {
		c.check("gateway", c.explain(err), "")
	} else {
		c.shards(advice)
	}
	query := url.Values{"client_id": {app.ID}, "scope": {"bot applications.commands"}, "permissions": {strconv.FormatInt(replyPermissions, 10)}}
	fmt.Fprintf(c.out, "\nInvite the bot with\nhttps://discord.com/oauth2/authorize?%s\n", query.Encode())
}

func (c *checker) explain(err error) error {
	if err == nil {
		return nil
	}
	return cmp.Or(gateway.Refusal(c.cfg, err), fmt.Errorf("could not ask %s: %.200v", cmp.Or(c.cfg.APIURL, "Discord"), gateway.Cause(err)))
}

func (c *checker) intents(app application) {
	on, err := gateway.CheckIntents(c.cfg, app.Flags)
	detail := strings.Join(on, " and ") + " are switched on"
	switch len(on) {
	case 0:
		detail = "none that is privileged"
	case 1:
		detail = on[0] + " is switched on"
	}
	if !c.cfg.MessageContent {
		detail += "; in guilds the prefix works only after a mention"
	}
	if !c.cfg.Members {
		detail += "; without members = true, lists of members are partial"
	}
	c.check("intents", err, "%s", detail)
	if app.Endpoint != "" {
		c.warn("intents", "the application has an Interactions Endpoint URL, so the slash command and buttons will not reach this bot")
	}
}

func (c *checker) access(app application) {
	command := c.cfg.Command
	who := strings.Join(command.Owners, ", ")
	switch {
	case who != "":
	case app.Team != nil:
		who = "the admins and developers of the team " + app.Team.Name
	case app.Owner.ID != "":
		who = fmt.Sprintf("%s (%s), who owns the application", app.Owner.Username, app.Owner.ID)
	default:
		c.check("owners", errors.New("the application names no owner; set EXECBOT_OWNERS"), "")
		return
	}
	if len(command.Roles) > 0 {
		who += "; members of the roles " + strings.Join(command.Roles, ", ")
	}
	if command.Public.Enabled {
		who += "; everyone else in the public tier"
	}
	c.check("owners", nil, "%s", who)
}

func (c *checker) shards(advice *discordgo.GatewayBotResponse) {
	count, starts := cmp.Or(c.cfg.Shards.Count, advice.Shards), advice.SessionStartLimit
	switch {
	case count < advice.Shards:
		c.warn("gateway", "shards.count is %d, and Discord recommends %d", count, advice.Shards)
	case starts.Remaining < count:
		c.warn("gateway", "only %d of today's %d connections are left", starts.Remaining, starts.Total)
	default:
		c.check("gateway", nil, "shards.count is %d, and %d of today's %d connections are left", count, starts.Remaining, starts.Total)
	}
}
