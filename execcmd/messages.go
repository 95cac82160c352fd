package execcmd

import (
	"slices"
	"strings"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/execcmd/internal/trigger"
	"github.com/execbot/execbot/internal/conversation"
	"github.com/execbot/execbot/transform"
)

// Handle runs a command that the bot's own router has matched. text is what
// follows the command's name in message. It returns at once, checks the author
// as usual, and may be called from any event handler.
//
// From the first call on, the command listens on dg for what follows from its
// runs: edits, buttons, REPL mode, awaited events and the slash command.
// A message that arrives by both Handle and Attach runs once.
func (c *Command) Handle(dg *discordgo.Session, message *discordgo.Message, text string) {
	defer c.tasks.Recover()
	m := snapshot(dg, message)
	if !byPerson(m) {
		return
	}
	l := c.listenerFor(dg, func(l *listener) { l.routed.Store(true) })
	call := call{text: text, via: viaMessage}
	if at := strings.LastIndex(m.Content, text); at >= 0 {
		call.head = strings.TrimSpace(m.Content[:at])
	}
	l.consider(m, call)
}

// call is what a message asks for.
type call struct {
	text, via string
	// head is what the bot's router took for the prefix and name.
	head string
	// pasted marks an empty message whose message.txt may start with the command.
	pasted bool
}

// byPerson leaves out notices too. That of a new thread bears its maker's name and the
// thread's, which by default is the start of someone's message.
func byPerson(m *discordgo.Message) bool {
	return m != nil && !m.Author.Bot && !m.Author.System && m.WebhookID == "" &&
		(m.Type == discordgo.MessageTypeDefault || m.Type == discordgo.MessageTypeReply)
}

func (c *Command) match(dg *discordgo.Session, content string) (text string, ok bool) {
	bot, _ := identity(dg)
	return c.trigger.Match(content, bot.ID)
}

// onMessage reports whether code that waits for a message should see this one.
func (l *listener) onMessage(m *discordgo.Message) (forWaits bool) {
	c := l.command
	if !byPerson(m) {
		c.overhearMessage(l.dg, conversation.Say, m, false)
		return true
	}
	at := seat{m.ChannelID, m.Author.ID}
	asked := c.hub.AwaitingInput(m.ChannelID, m.Author.ID)
	text, prefixed := c.match(l.dg, m.Content)
	// Otherwise ".cancel" would answer the very wait that it is meant to end.
	var debugging bool
	if prefixed {
		_, _, debugging = debugCommand(text)
	} else if c.sessions.inREPL(at) && c.forREPL(m.Content) {
		_, _, debugging = debugCommand(m.Content)
	}
	ours := true
	switch {
	case prefixed && l.attached.Load() > 0:
		l.consider(m, call{text: text, via: viaMessage})
	case prefixed: // the router decides
	case asked && !debugging:
		ours = false
		c.seen.claim(m, "")
		c.answered(at)
	// The message that switches REPL mode on may still be in the lane, or leave it
	// between these two looks, so the lane comes first.
	case c.forREPL(m.Content) && (c.lanes.Busy(at) || c.sessions.inREPL(at)):
		l.consider(m, call{text: m.Content, via: viaREPL})
	case m.Content == "" && l.attached.Load() > 0 && slices.ContainsFunc(m.Attachments, isPaste):
		l.consider(m, call{via: viaMessage, pasted: true})
	default:
		ours = false
	}
	c.overhearMessage(l.dg, conversation.Say, m, ours)
	return !debugging && (!prefixed || !asked)
}

// forREPL leaves the bot's other commands alone, even if they hold code.
func (c *Command) forREPL(content string) bool {
	return transform.IsFormatted(content) && !strings.HasPrefix(content, c.config.Prefix) || quits(content)
}

func quits(text string) bool {
	word := strings.TrimSuffix(trigger.Word(transform.Extract(text)), "()")
	return word == "quit" || word == "exit"
}

// onUpdate runs a command again if its author has changed it, and runs one that
// has only now become a command.
func (l *listener) onUpdate(m *discordgo.Message) {
	c := l.command
	if !byPerson(m) {
		return
	}
	earlier, known := c.seen.get(m.ID)
	if m.EditedTimestamp == nil && !(known && earlier.plainlyDiffers(m)) {
		return
	}
	age := editedAfter(m)
	if known {
		age = c.tasks.Now().Sub(earlier.heard)
	}
	text, ours := c.match(l.dg, m.Content)
	rest, routed := cutHead(m.Content, earlier.head)
	switch {
	case age > c.config.EditWindow, !known && !c.seen.wouldKnow(m):
		ours = false
	case routed:
		ours = true
		l.consider(m, call{text: rest, via: viaEdit, head: earlier.head})
	case ours && l.attached.Load() > 0:
		l.consider(m, call{text: text, via: viaEdit})
	case known && !ours && c.forREPL(m.Content) && c.replies.has(m.ID):
		ours = true
		l.consider(m, call{text: m.Content, via: viaREPL})
	case known && !ours:
		c.seen.claim(m, earlier.head)
	}
	c.overhearMessage(l.dg, conversation.Edit, m, ours)
}

// editedAfter is how long after it was sent m was last edited, if it says.
func editedAfter(m *discordgo.Message) time.Duration {
	if m.EditedTimestamp == nil || m.Timestamp.IsZero() {
		return 0
	}
	return m.EditedTimestamp.Sub(m.Timestamp)
}

// cutHead finds the text after the router's prefix and name.
func cutHead(content, head string) (text string, ok bool) {
	if head == "" {
		return "", false
	}
	return trigger.Trigger{Names: []string{head}}.Match(content, "")
}

// consider queues a message that may be a command. Waits hear of events from now on.
func (l *listener) consider(m *discordgo.Message, call call) {
	c := l.command
	req := c.messageRequest(l.dg, m, call)
	c.enqueue(req, func(t *task.Task) {
		l.install()
		if call.via == viaREPL && !c.sessions.inREPL(req.seat()) {
			c.sessions.get(req.seat()).note(c.eventOf(req))
			if m.EditedTimestamp != nil { // or a later unfurl would pass for the edit
				c.seen.claim(m, "")
			}
			return
		}
		fresh, edited := c.seen.claim(m, call.head)
		if !fresh {
			return
		}
		if edited {
			req.via = viaEdit
		}
		refusal := c.authorize(t, req)
		if call.pasted && (refusal != nil || req.public || !c.readPaste(t, req)) {
			return
		}
		if refusal != nil {
			c.turnAway(req, refusal)
			return
		}
		c.serve(t, req)
	})
}
