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
	// messageContentFlags are an application's flags for that intent, with and without a review.
	messageContentFlags = 1<<18 | 1<<19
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

func (e *exam) discord(ctx context.Context) {
	if e.cfg.Token == "" {
		e.check("token", gateway.ErrNoToken, "")
		return
	}
	dg := gateway.NewSession(e.cfg)
	options := []discordgo.RequestOption{discordgo.WithContext(ctx), discordgo.WithRetryOnRatelimit(false)}
	var app application
	address := discordgo.EndpointOAuth2Application("@me")
	body, err := dg.RequestWithBucketID(http.MethodGet, address, nil, address, options...)
	if err == nil && (json.Unmarshal(body, &app) != nil || app.ID == "") {
		err = errors.New("the answer was not an application")
	}
	if !e.check("token", e.explain(err), "belongs to %s (%s)", app.Name, app.ID) {
		return
	}
	e.intents(app)
	e.access(app)
	if advice, err := dg.GatewayBot(options...); err != nil {
		e.check("gateway", e.explain(err), "")
	} else {
		e.shards(advice)
	}
	query := url.Values{"client_id": {app.ID}, "scope": {"bot applications.commands"}, "permissions": {strconv.Itoa(replyPermissions)}}
	fmt.Fprintf(e.out, "\nInvite the bot with\nhttps://discord.com/oauth2/authorize?%s\n", query.Encode())
}

func (e *exam) explain(err error) error {
	if err == nil {
		return nil
	}
	return cmp.Or(gateway.Refusal(err), fmt.Errorf("could not ask %s: %.200v", cmp.Or(e.cfg.APIURL, "Discord"), gateway.Cause(err)))
}

func (e *exam) intents(app application) {
	switch {
	case !e.cfg.MessageContent:
		e.check("intents", nil, "none that is privileged; in guilds the prefix works only after a mention")
	case app.Flags&messageContentFlags == 0:
		e.check("intents", gateway.ErrIntent, "")
	default:
		e.check("intents", nil, "Message Content is switched on")
	}
	if app.Endpoint != "" {
		e.warn("intents", "the application has an Interactions Endpoint URL, so the slash command and buttons will not reach this bot")
	}
}

func (e *exam) access(app application) {
	command := e.cfg.Command
	who := strings.Join(command.Owners, ", ")
	switch {
	case who != "":
	case app.Team != nil:
		who = "the admins and developers of the team " + app.Team.Name
	case app.Owner.ID != "":
		who = fmt.Sprintf("%s (%s), who owns the application", app.Owner.Username, app.Owner.ID)
	default:
		e.check("owners", errors.New("the application names no owner; set EXECBOT_OWNERS"), "")
		return
	}
	if len(command.Roles) > 0 {
		who += "; members of the roles " + strings.Join(command.Roles, ", ")
	}
	if command.Public.Enabled {
		who += "; everyone else in the public tier"
	}
	e.check("owners", nil, "%s", who)
}

func (e *exam) shards(advice *discordgo.GatewayBotResponse) {
	count, starts := cmp.Or(e.cfg.Shards.Count, advice.Shards), advice.SessionStartLimit
	switch {
	case count < advice.Shards:
		e.warn("gateway", "shards.count is %d, and Discord recommends %d", count, advice.Shards)
	case starts.Remaining < count:
		e.warn("gateway", "only %d of today's %d connections are left", starts.Remaining, starts.Total)
	default:
		e.check("gateway", nil, "shards.count is %d, and %d of today's %d connections are left", count, starts.Remaining, starts.Total)
	}
}
