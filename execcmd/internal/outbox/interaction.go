package outbox

import (
	"context"
	"encoding/json"
	"net/http"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/rest"
)

// TokenLife is how long an interaction's token is used: Discord's 15 minutes, less a margin.
const TokenLife = 15*time.Minute - 10*time.Second

// Interaction is a slash command, click or modal that can be answered. Its
// methods may be called from any goroutine.
type Interaction struct {
	outbox    *Outbox
	dg        *discordgo.Session
	id, token string
	webhook   string
	received  time.Time

	// semaphore lets one request at a time use the fields below. It is no mutex,
	// because a caller must be able to give up while another request is under way.
	semaphore chan struct{}
	answered  bool
	failure   error
	// loading says that the answer is still Discord's "thinking" placeholder.
	// Discord would put the first follow-up in its place.
	loading bool
}

// Interaction wraps an interaction that has just arrived.
func (o *Outbox) Interaction(dg *discordgo.Session, i *discordgo.Interaction) *Interaction {
	return &Interaction{
		outbox: o, dg: dg, id: i.ID, token: i.Token, received: o.tasks.Now(),
		webhook: discordgo.EndpointWebhookToken(i.AppID, i.Token), semaphore: make(chan struct{}, 1),
	}
}

// acquire waits until no other request of the interaction is under way.
func (i *Interaction) acquire(ctx context.Context) error {
	select {
	case i.semaphore <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (i *Interaction) release() { <-i.semaphore }

func (i *Interaction) expired() bool { return i.outbox.tasks.Now().Sub(i.received) >= TokenLife }

// answer gives the first response, unless one has been given. There is no time
// to back off before Discord's deadline, so it retries at once.
func (i *Interaction) answer(ctx context.Context, kind discordgo.InteractionResponseType, data any) (first bool, err error) {
	if err := i.acquire(ctx); err != nil {
		return false, err
	}
	defer i.release()
	if i.answered {
		return false, i.failure
	}
	request := rest.Request{Method: http.MethodPost, URL: discordgo.EndpointInteractionResponse(i.id, i.token), JSON: struct {
		Type discordgo.InteractionResponseType `json:"type"`
		Data any                               `json:"data,omitempty"`
	}{kind, data}}
	for attempt := range 3 {
		err = request.Do(ctx, i.dg, nil)
		if attempt > 0 && rest.HasCode(err, discordgo.ErrCodeInteractionHasAlreadyBeenAcknowledged) {
			err = nil // an earlier attempt got through
		}
		if !rest.Temporary(err) {
			break
		}
	}
	i.answered, i.failure = true, err
	i.loading = kind == discordgo.InteractionResponseDeferredChannelMessageWithSource
	return true, err
}

// Defer promises a message, unless the interaction has been answered.
func (i *Interaction) Defer(ctx context.Context, private bool) error {
	_, err := i.answer(ctx, discordgo.InteractionResponseDeferredChannelMessageWithSource, struct {
		Flags discordgo.MessageFlags `json:"flags,omitempty"`
	}{flags(private)})
	return err
}

// Acknowledge accepts a click, unless the interaction has been answered.
func (i *Interaction) Acknowledge(ctx context.Context) error {
	_, err := i.answer(ctx, discordgo.InteractionResponseDeferredMessageUpdate, nil)
	return err
}

// Modal opens a form of one required input, unless the interaction has been answered.
func (i *Interaction) Modal(ctx context.Context, customID, title string, input discordgo.TextInput) error {
	// Required is a bool or a *bool, depending on the version of discordgo. JSON sets either.
	_ = json.Unmarshal([]byte("true"), &input.Required)
	_, err := i.answer(ctx, discordgo.InteractionResponseModal, map[string]any{
		"custom_id": customID, "title": title,
		"components": []discordgo.ActionsRow{{Components: []discordgo.MessageComponent{input}}},
	})
	return err
}

// Update changes the text and buttons of the message that was clicked.
func (i *Interaction) Update(ctx context.Context, body Body) error {
	first, err := i.answer(ctx, discordgo.InteractionResponseUpdateMessage, body.payload())
	if first || err != nil {
		return err
	}
	return i.edit(ctx, original, body.payload(), nil, nil)
}

// TellPrivately tells the user something, privately unless a public answer was promised.
func (i *Interaction) TellPrivately(ctx context.Context, text string) error {
	p := Body{Content: text}.payload()
	p.Flags = flags(true)
	first, err := i.answer(ctx, discordgo.InteractionResponseChannelMessageWithSource, p)
	if first || err != nil {
		return err
	}
	return rest.Request{Method: http.MethodPost, URL: i.webhook, JSON: p}.Do(ctx, i.dg, nil)
}

const original = "@original"

func (i *Interaction) edit(ctx context.Context, messageID string, body any, files []File, into any) error {
	if err := i.acquire(ctx); err != nil {
		return err
	}
	defer i.release()
	err := rest.Request{Method: http.MethodPatch, URL: i.webhook + "/messages/" + messageID, JSON: body, Files: files}.Do(ctx, i.dg, into)
	if err == nil && messageID == original {
		i.loading = false
	}
	return err
}

// followUp posts another message. If the answer is still a placeholder, it first fills
// that in, so that the answer remains available for the command's result.
func (i *Interaction) followUp(ctx context.Context, body any, files []File, into any) error {
	if err := i.acquire(ctx); err != nil {
		return err
	}
	defer i.release()
	if i.loading {
		fill := rest.Request{Method: http.MethodPatch, URL: i.webhook + "/messages/" + original, JSON: Body{Content: Running}.payload()}
		if err := fill.Do(ctx, i.dg, nil); rest.Temporary(err) {
			return err
		}
		i.loading = false
	}
	return rest.Request{Method: http.MethodPost, URL: i.webhook, JSON: body, Files: files}.Do(ctx, i.dg, into)
}

// Running is what a reply says until there is more to show.
const Running = "⏳ Running"

func flags(private bool) discordgo.MessageFlags {
	if private {
		return discordgo.MessageFlagsEphemeral
	}
	return 0
}

// Send posts a message of the code's own through the interaction of to. r is a request
// that would post the message to the channel, and its JSON is a map. Once the interaction
// has expired, a private message goes by DM and any other to the channel.
func (to Address) Send(ctx context.Context, r rest.Request) (sent json.RawMessage, err error) {
	const ephemeral = int64(discordgo.MessageFlagsEphemeral)
	fields, _ := r.JSON.(map[string]any)
	bits, _ := fields["flags"].(int64)
	if bits |= int64(flags(to.Private)); bits != 0 {
		fields["flags"] = bits
	}
	delete(fields, "message_reference")
	if !to.Interaction.expired() {
		delete(fields, "nonce")
		delete(fields, "enforce_nonce")
		err = rest.Persist(ctx, false, func() error { return to.Interaction.followUp(ctx, fields, r.Files, &sent) })
		return sent, err
	}
	err = rest.Persist(ctx, fields["enforce_nonce"] == true, func() (err error) {
		channelID := to.ChannelID
		if bits&ephemeral != 0 {
			fields["flags"] = bits &^ ephemeral
			if channelID, err = openDM(ctx, to); err != nil {
				return err
			}
		}
		return create(channelID, fields, r.Files).Do(ctx, to.Session, &sent)
	})
	return sent, err
}

// Change makes a request about a private message that Send returned. r is that request as it would go to the channel.
func (i *Interaction) Change(ctx context.Context, messageID string, r rest.Request) (answer json.RawMessage, err error) {
	r.URL, r.Bucket = i.webhook+"/messages/"+messageID, ""
	err = rest.Persist(ctx, r.Method != http.MethodDelete && len(r.Files) == 0, func() error { return r.Do(ctx, i.dg, &answer) })
	return answer, err
}
