package execcmd

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/rest"
	"github.com/execbot/execbot/execcmd/internal/task"
)

const (
	// ownersLifetime is how long the list of owners is cached, and so how long
	// someone who has left the team stays an owner.
	ownersLifetime = 5 * time.Minute
	// ownersPause is how long a failed lookup is cached, so that strangers
	// cannot make the bot repeat a failing request.
	ownersPause      = 5 * time.Second
	authorizeTimeout = 10 * time.Second
)

var errStranger = errors.New("not allowed to run code")

// authorizer decides who may run code.
type authorizer struct {
	config Config
	tasks  *task.Group
	logger *slog.Logger

	mu   sync.Mutex
	apps map[string]*application // by token
}

// application is what the shards of one bot share.
type application struct {
	slashRegistered atomic.Bool

	// The authorizer's lock guards the rest.
	owners  []string // as of the last lookup that worked
	failure error
	expires time.Time
	lookup  chan struct{} // closed when the lookup that is under way ends; nil if there is none
}

// Owners returns the IDs of the users who count as owners, asking Discord
// through dg if none are configured.
func (c *Command) Owners(ctx context.Context, dg *discordgo.Session) ([]string, error) {
	owners, err := c.access.owners(ctx, dg)
	if err != nil {
		return nil, fmt.Errorf("execcmd: %w", err)
	}
	return slices.Clone(owners), nil
}

func (a *authorizer) application(dg *discordgo.Session) *application {
	a.mu.Lock()
	defer a.mu.Unlock()
	app := a.apps[dg.Token]
	if app == nil {
		app = new(application)
		a.apps[dg.Token] = app
	}
	return app
}

// owners returns the owners' IDs. If they cannot be looked up, it returns the
// last known ones along with the error. Callers share one lookup.
func (a *authorizer) owners(ctx context.Context, dg *discordgo.Session) ([]string, error) {
	if len(a.config.Owners) > 0 {
		return a.config.Owners, nil
	}
	app := a.application(dg)
	for {
		now := a.tasks.Now()
		a.mu.Lock()
		owners, failure, fresh, lookup := app.owners, app.failure, now.Before(app.expires), app.lookup
		if !fresh && lookup == nil {
			app.lookup = make(chan struct{})
		}
		a.mu.Unlock()
		switch {
		case fresh:
			return owners, failure
		case lookup == nil:
			owners, err := a.lookUpOwners(ctx, dg, app)
			if err != nil && ctx.Err() == nil {
				a.logger.Error("exec: nobody counts as an owner", "error", err)
			}
			return owners, err
		}
		select {
		case <-lookup:
		case <-ctx.Done():
			return owners, fmt.Errorf("the owners could not be determined: %w", ctx.Err())
		}
	}
}

// lookUpOwners does the lookup that its caller has claimed by setting app.lookup.
func (a *authorizer) lookUpOwners(ctx context.Context, dg *discordgo.Session, app *application) ([]string, error) {
	defer func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		close(app.lookup)
		app.lookup = nil
	}()
	owners, err := fetchOwners(ctx, dg)
	now := a.tasks.Now()
	a.mu.Lock()
	defer a.mu.Unlock()
	if err == nil {
		app.owners, app.failure, app.expires = owners, nil, now.Add(ownersLifetime)
		return owners, nil
	}
	err = fmt.Errorf("the owners could not be determined: %w", err)
	if ctx.Err() == nil {
		app.failure, app.expires = err, now.Add(ownersPause)
	}
	return app.owners, err
}

// fetchOwners asks Discord who owns the application. It decodes the answer
// itself, since discordgo drops a team member's role.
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
	if err := (rest.Request{Method: http.MethodGet, URL: url, Bucket: url}).Do(ctx, dg, &app); err != nil {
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

// authorize decides whether the caller is an admin or belongs to the public tier,
// and sets inv.public. It returns the reason if the caller may not run code at all.
func (a *authorizer) authorize(t *task.Task, inv *invocation) (refusal error) {
	caller := &inv.caller
	caller.Roles = a.roles(t, inv)
	caller.Allowed = slices.ContainsFunc(caller.Roles, func(id string) bool { return slices.Contains(a.config.Roles, id) })
	refusal = errStranger
	if !caller.Allowed {
		owners, err := a.owners(t.Context(), inv.to.Session)
		if rest.Temporary(err) && t.Sleep(ownersPause) {
			owners, err = a.owners(t.Context(), inv.to.Session)
		}
		listed := slices.Contains(owners, caller.UserID)
		caller.Allowed = listed && err == nil
		switch {
		case err != nil && listed:
			refusal = explainedRefusal("Nothing was run: Discord would not confirm who owns the bot. Try again in a moment.")
		case err != nil:
			refusal = err
		}
	}

	admin := caller.Allowed
	if a.config.Authorize != nil {
		var err error
		if admin, err = a.askCallback(t, *caller); err != nil {
			return fmt.Errorf("refused by the Authorize callback: %w", err)
		}
	}
	if _, wasOwner := refusal.(explainedRefusal); !admin && (wasOwner || !a.config.Public.Enabled) {
		return refusal
	}
	inv.public = !admin
	return nil
}

// askCallback calls Config.Authorize, and turns its panic into an error.
func (a *authorizer) askCallback(t *task.Task, caller Caller) (allowed bool, err error) {
	ctx, cancel := t.WithTimeout(authorizeTimeout)
	defer cancel()
	defer a.tasks.Recover()
	caller.Roles, err = slices.Clone(caller.Roles), errors.New("it panicked")
	return a.config.Authorize(ctx, caller)
}

// roles returns the IDs of the caller's roles. It asks Discord only if the event
// did not bring them and a setting depends on them.
func (a *authorizer) roles(t *task.Task, inv *invocation) []string {
	if inv.member != nil {
		return inv.member.Roles
	}
	caller := inv.caller
	if caller.GuildID == "" || len(a.config.Roles) == 0 && a.config.Authorize == nil {
		return nil
	}
	var member struct{ Roles []string }
	url := discordgo.EndpointGuildMember(caller.GuildID, caller.UserID)
	if err := rest.Fetch(t, inv.to.Session, url, discordgo.EndpointGuildMember(caller.GuildID, ""), &member); err != nil {
		a.logger.Warn("exec: could not look up a member's roles", "user", caller.UserID, "error", err)
	}
	return member.Roles
}
