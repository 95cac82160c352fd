package gate

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/rest"
)

// Discord closes the connection of a bot that sends frames too fast or too large,
// and takes five changes of presence in 20 seconds.
const (
	maxPresences     = 5
	presenceWindow   = 20 * time.Second
	maxPresenceBytes = 4000
)

// SetPresence changes the bot's status and activities on the given shards. data
// has the shape of the gateway's presence update. The request is summarised with
// the method "GATEWAY" and the path "/presence".
func (g *Gate) SetPresence(ctx context.Context, command Command, shards []*discordgo.Session, data any) error {
	presence, body, err := g.checkPresence(data)
	if err != nil {
		return err
	}
	summary := Summary{Method: "GATEWAY", Path: "/presence", Body: body}
	if err := g.permit(ctx, command, summary); err != nil {
		return err
	}
	if wait := g.presences.Take("", g.config.Clock.Now()); wait > 0 {
		return refuse("Discord takes %d changes of presence in %s; try again in %s", maxPresences, presenceWindow, max(wait.Round(time.Second), time.Second))
	}
	// discordgo waits for a shard that is reconnecting, whatever the context.
	results := make(chan error, len(shards))
	for _, dg := range shards {
		go func() { results <- dg.UpdateStatusComplex(presence) }()
	}
	for range shards {
		select {
		case failure := <-results:
			if failure != nil {
				err = &rest.Error{Text: fmt.Sprintf("a shard is not connected (%.200s)", failure)}
			}
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	g.log(ctx, command, summary, err)
	return err
}

// checkPresence refuses what Discord would answer by closing the connection.
func (g *Gate) checkPresence(data any) (presence discordgo.UpdateStatusData, body json.RawMessage, err error) {
	m := masker{mask: g.config.Mask, left: rest.MaxBytes}
	if data = m.value(data, 0); m.err != nil {
		return presence, nil, m.err
	}
	var given struct {
		Status string
		Since  *int
		AFK    bool
		// These are all the fields of an activity that a bot may set.
		Activities []struct {
			Name, State, URL string
			Type             discordgo.ActivityType
		}
	}
	if body, err = json.Marshal(data); err == nil {
		err = json.Unmarshal(body, &given)
	}
	presence = discordgo.UpdateStatusData{Status: cmp.Or(given.Status, "online"), IdleSince: given.Since, AFK: given.AFK}
	for _, a := range given.Activities {
		if a.Name == "" || a.Type < 0 || a.Type > discordgo.ActivityTypeCompeting {
			err = errors.New("an activity needs a name, and a type from 0 to 5")
		}
		presence.Activities = append(presence.Activities, &discordgo.Activity{Name: a.Name, State: a.State, URL: a.URL, Type: a.Type})
	}
	if statuses := []string{"online", "idle", "dnd", "invisible", "offline"}; !slices.Contains(statuses, presence.Status) {
		err = fmt.Errorf("the status %.20q is not one of %q", presence.Status, statuses)
	}
	if err == nil {
		if body, err = json.Marshal(presence); len(body) > maxPresenceBytes {
			err = errors.New("it is too long")
		}
	}
	if err != nil {
		return presence, nil, malformed("cannot set this presence: %v", err)
	}
	return presence, body, nil
}
