package execcmd

import (
	"context"
	"errors"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/objects"
	"github.com/execbot/execbot/execcmd/internal/outbox"
	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/execcmd/internal/trigger"
	"github.com/execbot/execbot/transform"
)

// request is one use of the command: a message, an edit of it, or an interaction.
type request struct {
	to     outbox.Address
	caller Caller
	// member is nil if the event did not bring the caller's roles.
	member *discordgo.Member
	// message is nil for an interaction.
	message     *discordgo.Message
	attachments []*discordgo.MessageAttachment
	via         string
	// action is actionRun or a debugging command, and text its code or argument.
	action, text string
	typed        string // the text as it was sent
	scope        *objects.Scope

	// These are filled in as the request is served.
	public  bool
	session *session // nil in the public tier
	noted   bool     // it is in the session's recording
	reply   *reply
	turn    int      // of the requests that have used reply
	remarks []string // for the foot of the reply
	run     *run
}

const actionRun = "run"

func (req *request) seat() seat { return seat{req.caller.ChannelID, req.caller.UserID} }

func newRequest(dg *discordgo.Session, origin, guildID, channelID string, user *discordgo.User, member *discordgo.Member) *request {
	return &request{
		to:     outbox.Address{Session: dg, ChannelID: channelID, UserID: user.ID, Origin: origin},
		caller: Caller{UserID: user.ID, Username: user.Username, GuildID: guildID, ChannelID: channelID},
		member: member,
	}
}

func (req *request) setText(text string) {
	req.action, req.text, req.typed = actionRun, text, text
	if name, argument, ok := debugCommand(text); ok {
		req.action, req.text = name, argument
	}
}

// debugCommand tells code from a debugging command, which may be formatted as code too.
func debugCommand(text string) (name, argument string, ok bool) {
	if name, argument, ok = trigger.Debug(text); ok {
		return name, argument, true
	}
	return trigger.Debug(transform.Extract(text))
}

func (c *Command) messageRequest(dg *discordgo.Session, m *discordgo.Message, call call) *request {
	req := newRequest(dg, m.ID, m.GuildID, m.ChannelID, m.Author, m.Member)
	req.message, req.attachments, req.via = m, m.Attachments, call.via
	req.setText(call.text)
	if call.via == viaREPL && quits(call.text) {
		req.action, req.text = "repl", "off"
	}
	c.begin(req, m.Author)
	return req
}

// begin opens the scope in which the request's code would run.
func (c *Command) begin(req *request, author *discordgo.User) {
	invocation := objects.Invocation{
		Session: req.to.Session, GuildID: req.caller.GuildID, ChannelID: req.caller.ChannelID,
		Author: author, Member: req.member, Message: req.message,
		Prompt: func(text string) { req.run.prompt(text) },
	}
	if interaction := req.to.Interaction; interaction != nil {
		invocation.Edit, invocation.Delete = interaction.Edit, interaction.Delete
		invocation.Send = func(ctx context.Context, send *discordgo.MessageSend) (*discordgo.Message, error) {
			return c.outbox.Send(ctx, req.to, send)
		}
	}
	req.scope = c.hub.Begin(invocation)
}

// enqueue runs job after the caller's earlier requests in the channel have been started.
func (c *Command) enqueue(req *request, job func(*task.Task)) {
	queued := c.lanes.Add(req.seat(), func(t *task.Task) {
		defer func() {
			if req.run == nil {
				req.scope.End()
			}
		}()
		job(t)
	})
	if !queued {
		req.scope.End()
		c.turnAway(req, errors.New("too many of this user's commands are waiting"))
	}
}

// serve carries out a request whose caller has been authorized.
func (c *Command) serve(t *task.Task, req *request) {
	if req.public {
		if refusal := c.public.allow(req.caller.UserID, c.tasks.Now()); refusal != nil {
			c.turnAway(req, refusal)
			return
		}
	}
	if c.isClosing() && req.action != "cancel" && req.action != "tasks" {
		c.turnAway(req, told(shuttingDown))
		return
	}
	c.takeReply(t, req)
	if !req.public {
		req.session = c.sessions.acquire(req.seat(), func() *session { return c.newSession(req) })
		defer req.session.users.Add(-1)
		for _, idle := range c.sessions.sweep() {
			c.closeSession(idle)
		}
		req.session.stray.follow(req)
		c.noteRequest(req)
	}
	c.perform(t, req)
}

// told is a refusal whose reason the caller may read. Strangers hear nothing,
// so they cannot make the bot talk.
type told string

func (t told) Error() string { return string(t) }

// turnAway refuses a request without touching any earlier reply to it.
func (c *Command) turnAway(req *request, reason error) {
	c.auditRefusal(req, reason.Error())
	text, explained := errors.AsType[told](reason)
	switch {
	case req.to.Interaction != nil:
		if !explained {
			text = "You may not use this command."
		}
		c.whisper(req.to.Interaction, refused+string(text))
	case explained && (!req.public || c.public.mayTell(req.caller.UserID, c.tasks.Now())):
		c.outbox.Extra(req.to).Show(outbox.Update{
			Paced:  req.public,
			Render: func(outbox.Fallback) outbox.Body { return outbox.Body{Content: refused + string(text)} },
		})
	}
}

const refused = "🚫 "

// reject answers a request that cannot be carried out as it stands. An edit may put it right.
func (c *Command) reject(req *request, reason string) {
	c.auditRefusal(req, reason)
	c.answer(req, display{status: refused + reason}, nil)
}

func (c *Command) whisper(interaction *outbox.Interaction, text string) {
	c.tasks.Go(func(t *task.Task) { c.warnIf(interaction.TellPrivately(t.Context(), text)) })
}

func (c *Command) warnIf(err error) {
	if err != nil {
		c.logger.Warn("exec: could not answer an interaction", "error", err)
	}
}
