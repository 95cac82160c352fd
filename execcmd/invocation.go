package execcmd

import (
	"errors"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/objects"
	"github.com/execbot/execbot/execcmd/internal/outbox"
	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/execcmd/internal/trigger"
	"github.com/execbot/execbot/internal/conversation"
	"github.com/execbot/execbot/transform"
)

// invocation is one use of the command: a message, an edit of a message, or an
// interaction. It asks either to run code or to carry out a chat command.
type invocation struct {
	to     outbox.Address
	caller Caller
	// member is nil if the event did not bring the caller's roles.
	member *discordgo.Member
	// message is nil for an interaction.
	message     *discordgo.Message
	attachments []*discordgo.MessageAttachment
	via         string
	// action is actionRun or a chat command, and text its code or argument.
	action, text string
	typed        string // the text as it was sent
	scope        *objects.Scope

	// These are filled in as the invocation is served.
	public   bool
	session  *session // nil in the public tier
	recorded bool     // it is in the session's recording
	reply    *reply
	revision int      // which of the invocations that have used reply this is, from 1
	remarks  []string // to go under the status line
	run      *run
}

const actionRun = "run"

func (inv *invocation) sessionKey() sessionKey {
	return sessionKey{inv.caller.ChannelID, inv.caller.UserID}
}

func (inv *invocation) user() conversation.Named {
	return conversation.Named{ID: inv.caller.UserID, Name: inv.caller.Username}
}

func newInvocation(dg *discordgo.Session, origin, guildID, channelID string, user *discordgo.User, member *discordgo.Member) *invocation {
	return &invocation{
		to:     outbox.Address{Session: dg, ChannelID: channelID, UserID: user.ID, Origin: origin},
		caller: Caller{UserID: user.ID, Username: user.Username, GuildID: guildID, ChannelID: channelID},
		member: member,
	}
}

func (inv *invocation) setText(text string) {
	inv.action, inv.text, inv.typed = actionRun, text, text
	if name, argument, ok := cutChatCommand(text); ok {
		inv.action, inv.text = name, argument
	}
}

// cutChatCommand splits text into the name and argument of a chat command, which
// may be inside backticks. It reports false if text is code.
func cutChatCommand(text string) (name, argument string, ok bool) {
	if name, argument, ok = trigger.ChatCommand(text); ok {
		return name, argument, true
	}
	return trigger.ChatCommand(transform.Extract(text))
}

func (c *Command) messageInvocation(dg *discordgo.Session, m *discordgo.Message, typed commandText) *invocation {
	inv := newInvocation(dg, m.ID, m.GuildID, m.ChannelID, m.Author, m.Member)
	inv.message, inv.attachments, inv.via = m, m.Attachments, typed.via
	inv.setText(typed.text)
	if typed.via == viaREPL && quits(typed.text) {
		inv.action, inv.text = "repl", "off"
	}
	c.openScope(inv, m.Author)
	return inv
}

// openScope opens the invocation's scope: the Discord objects that its code would see.
// From here on, that code can wait for events.
func (c *Command) openScope(inv *invocation, author *discordgo.User) {
	origin := objects.Invocation{
		ID: inv.to.Origin, Session: inv.to.Session, GuildID: inv.caller.GuildID, ChannelID: inv.caller.ChannelID,
		Author: author, Member: inv.member, Message: inv.message, Allow: c.requestCheck(inv),
		Prompt: func(text string) { inv.run.prompt(text) },
	}
	if interaction := inv.to.Interaction; interaction != nil {
		origin.Send, origin.Change = inv.to.Send, interaction.Change
	}
	inv.scope = c.hub.Begin(origin)
}

// enqueue runs job once the caller's earlier invocations in the channel have been started.
func (c *Command) enqueue(inv *invocation, job func(*task.Task)) {
	queued := c.queues.Add(inv.sessionKey(), func(t *task.Task) {
		defer func() {
			if inv.run == nil {
				inv.scope.End()
			}
		}()
		job(t)
	})
	if !queued {
		inv.scope.End()
		c.replies.refuseLater(inv, errors.New("too many of this user's commands are waiting"))
	}
}

// serve carries out an invocation whose caller has been authorized.
func (c *Command) serve(t *task.Task, inv *invocation) {
	if inv.public {
		if refusal := c.public.allow(inv.caller.UserID, c.tasks.Now()); refusal != nil {
			c.replies.refuse(inv, refusal)
			return
		}
	}
	if c.isClosing() && inv.action != "cancel" && inv.action != "tasks" {
		c.replies.refuse(inv, explainedRefusal(shuttingDown))
		return
	}
	c.replies.assign(t, inv)
	if !inv.public {
		inv.session = c.sessions.acquire(inv.sessionKey(), func() *session { return c.newSession(inv) })
		defer inv.session.references.Add(-1)
		for _, idle := range c.sessions.sweep(func(s *session) bool { return c.recorder.keepsInMemory(s) || s.Stats().Live }) {
			c.closeSession(idle)
		}
		inv.session.callbackOutput.follow(inv)
		c.recorder.addInvocation(inv)
	}
	if inv.action == actionRun {
		c.execute(t, inv, "")
	} else {
		c.chatCommands.perform(t, inv)
	}
}
