package execcmd

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/outbox"
	"github.com/execbot/execbot/execcmd/internal/task"
)

const (
	// ownersLife is how long someone who has left the team stays an owner.
	ownersLife = 5 * time.Minute
	// ownersPause keeps strangers from making the bot repeat a failing request.
	ownersPause      = 5 * time.Second
	authorizeTimeout = 10 * time.Second
)

var errStranger = errors.New("not allowed to run code")

// application is what the shards of one bot share.
type application struct {
	slashRegistered atomic.Bool

	mu      sync.Mutex // held during a lookup
	owners  []string   // as of the last lookup that worked
	failure error
	expires time.Time
}

func (c *Command) application(dg *discordgo.Session) *application {
	c.mu.Lock()
	defer c.mu.Unlock()
	app := c.apps[dg.Token]
	if app == nil {
		app = new(application)
		c.apps[dg.Token] = app
	}
	return app
}

// Owners returns the IDs of the users who count as owners, asking Discord
// through dg if none are configured.
func (c *Command) Owners(ctx context.Context, dg *discordgo.Session) ([]string, error) {
	owners, err := c.owners(ctx, dg)
	if err != nil {
		return nil, fmt.Errorf("execcmd: %w", err)
	}
	return slices.Clone(owners), nil
}

// owners gives the last known owners along with an error.
func (c *Command) owners(ctx context.Context, dg *discordgo.Session) ([]string, error) {
	if len(c.config.Owners) > 0 {
		return c.config.Owners, nil
	}
	app := c.application(dg)
	app.mu.Lock()
	defer app.mu.Unlock()
	if c.tasks.Now().Before(app.expires) {
		return app.owners, app.failure
	}
	owners, err := fetchOwners(ctx, dg)
	if err == nil {
		app.owners, app.failure, app.expires = owners, nil, c.tasks.Now().Add(ownersLife)
		return owners, nil
	}
	err = fmt.Errorf("the owners could not be determined: %w", err)
	if ctx.Err() == nil {
		app.failure, app.expires = err, c.tasks.Now().Add(ownersPause)
		c.logger.Error("exec: nobody counts as an owner", "error", err)
	}
	return app.owners, err
}

// fetchOwners decodes the answer itself, since discordgo drops a team member's role.
func fetchOwners(ctx context.Context, dg *discordgo.Session) (owners []string, err error) {
	type user struct{ ID string }
	var app struct {
		Owner user
		Team  *struct {
			OwnerID string `json:"owner_user_id"`
			Members []struct {
				User  user
				Role  string
				State discordgo.MembershipState `json:"membership_state"`
			}
		}
	}
	url := discordgo.EndpointOAuth2Application("@me")
	if err := (outbox.Request{Method: http.MethodGet, URL: url, Bucket: url}).Do(ctx, dg, &app); err != nil {
		return nil, err
	}
	if app.Team == nil {
		owners = []string{app.Owner.ID}
	} else {
		owners = []string{app.Team.OwnerID}
		for _, m := range app.Team.Members {
			trusted := m.Role == "admin" || m.Role == "developer"
			if trusted && m.State == discordgo.MembershipStateAccepted && m.User.ID != app.Team.OwnerID {
				owners = append(owners, m.User.ID)
			}
		}
	}
	if owners = slices.DeleteFunc(owners, func(id string) bool { return id == "" }); len(owners) == 0 {
		return nil, errors.New("the application names no owner")
	}
	return owners, nil
}

// authorize decides afresh whether the caller is an admin or one of the public,
// and returns the reason if they are neither.
func (c *Command) authorize(t *task.Task, req *request) (refusal error) {
	caller := &req.caller
	caller.Roles = c.roles(t, req)
	caller.Allowed = slices.ContainsFunc(caller.Roles, func(id string) bool { return slices.Contains(c.config.Roles, id) })
	refusal = errStranger
	if !caller.Allowed {
		owners, err := c.owners(t.Context(), req.to.Session)
		if outbox.Temporary(err) && t.Sleep(ownersPause) {
			owners, err = c.owners(t.Context(), req.to.Session)
		}
		listed := slices.Contains(owners, caller.UserID)
		caller.Allowed = listed && err == nil
		switch {
		case err != nil && listed:
			refusal = told("Nothing was run: Discord would not confirm who owns the bot. Try again in a moment.")
		case err != nil:
			refusal = err
		}
	}

	admin := caller.Allowed
	if c.config.Authorize != nil {
		var err error
		if admin, err = c.askCallback(t, *caller); err != nil {
			return fmt.Errorf("refused by the Authorize callback: %w", err)
		}
	}
	if _, wasOwner := refusal.(told); !admin && (wasOwner || !c.config.Public.Enabled) {
		return refusal
	}
	req.public = !admin
	return nil
}

func (c *Command) askCallback(t *task.Task, caller Caller) (allowed bool, err error) {
	ctx, cancel := c.within(t, authorizeTimeout)
	defer cancel()
	defer c.tasks.Recover()
	caller.Roles, err = slices.Clone(caller.Roles), errors.New("it panicked")
	return c.config.Authorize(ctx, caller)
}

// roles asks Discord only if the event did not say and the answer could matter.
func (c *Command) roles(t *task.Task, req *request) []string {
	if req.member != nil {
		return req.member.Roles
	}
	caller := req.caller
	if caller.GuildID == "" || len(c.config.Roles) == 0 && c.config.Authorize == nil {
		return nil
	}
	var member struct{ Roles []string }
	url := discordgo.EndpointGuildMember(caller.GuildID, caller.UserID)
	if err := outbox.Fetch(t, req.to.Session, url, discordgo.EndpointGuildMember(caller.GuildID, ""), &member); err != nil {
		c.logger.Warn("exec: could not look up a member's roles", "user", caller.UserID, "error", err)
	}
	return member.Roles
}
