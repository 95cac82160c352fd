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
//
// discordgo gives the router an empty message for one that replies to a message with
// components that it does not know. The command runs such a message by itself, if it
// starts like the last one that Handle got from that user in that channel.
func (c *Command) Handle(dg *discordgo.Session, message *discordgo.Message, text string) {
	defer c.tasks.Recover()
	m := snapshot(dg, message)
	if !byPerson(m) {
		return
	}
	l := c.listenerFor(dg, func(l *listener) { l.routed.Store(true) })
	typed := commandText{text: text, via: viaMessage}
	if at := strings.LastIndex(m.Content, text); at >= 0 {
		typed.head = strings.TrimSpace(m.Content[:at])
	}
	c.routedHeads.Put(m.ChannelID+"/"+m.Author.ID, typed.head, 1)
	l.consider(m, typed)
}

// standInForRouter runs a command that the bot's router cannot see, because discordgo
// failed to decode its message. The router may have rules of its own, so the message must
// start like the last one that the router accepted from that user in that channel.
func (l *listener) standInForRouter(m *discordgo.Message) {
	if !byPerson(m) {
		return
	}
	head, _ := l.command.routedHeads.Get(m.ChannelID + "/" + m.Author.ID)
	if text, ok := cutHead(m.Content, head); ok && l.routed.Load() {
		l.consider(m, commandText{text: text, via: viaMessage, head: head})
	}
}

// commandText is the part of a message that follows the command's name, and how it was recognised.
type commandText struct {
	text, via string
	// head is what the bot's router took for the prefix and name.
	head string
	// pasted marks an empty message whose message.txt may start with the command.
	pasted bool
}

// byPerson reports whether a person typed m. System notices do not count: a new
// thread's notice has a human author and can look like a command.
func byPerson(m *discordgo.Message) bool {
	return m != nil && !m.Author.Bot && !m.Author.System && m.WebhookID == "" &&
		(m.Type == discordgo.MessageTypeDefault || m.Type == discordgo.MessageTypeReply)
}

// matchCommand returns the text after the command's name, if content starts with the command.
func matchCommand(t trigger.Trigger, dg *discordgo.Session, content string) (text string, ok bool) {
	bot, _ := identity(dg)
	return t.Match(content, bot.ID)
}

// onMessage handles a new message. It reports whether code that is waiting for a
// message should see this one too.
func (l *listener) onMessage(m *discordgo.Message) (forWaits bool) {
	c := l.command
	if !byPerson(m) {
		c.recorder.addChannelMessage(l.dg, conversation.Say, m, false)
		return true
	}
	key := sessionKey{m.ChannelID, m.Author.ID}
	asked := c.hub.AwaitingInput(m.ChannelID, m.Author.ID)
	text, prefixed := matchCommand(c.trigger, l.dg, m.Content)
	// Waiting code never sees a chat command, or ".cancel" would answer the very
	// wait that it is meant to end.
	var isChatCommand bool
	if prefixed {
		_, _, isChatCommand = cutChatCommand(text)
	} else if c.sessions.inREPL(key) && c.forREPL(m.Content) {
		_, _, isChatCommand = cutChatCommand(m.Content)
	}
	ours := true
	switch {
	case prefixed && l.attached.Load() > 0:
		l.consider(m, commandText{text: text, via: viaMessage})
	case prefixed: // the bot's router decides whether to call Handle
	case asked && !isChatCommand:
		ours = false
		c.seen.claim(m, "")
		c.answered(key)
	// A ".repl" may still be in the queue. It could also finish between these two
	// checks, so the queue is checked first.
	case c.forREPL(m.Content) && (c.queues.Busy(key) || c.sessions.inREPL(key)):
		l.consider(m, commandText{text: m.Content, via: viaREPL})
	case m.Content == "" && l.attached.Load() > 0 && slices.ContainsFunc(m.Attachments, isPaste):
		l.consider(m, commandText{via: viaMessage, pasted: true})
	default:
		ours = false
	}
	c.recorder.addChannelMessage(l.dg, conversation.Say, m, ours)
	return !isChatCommand && (!prefixed || !asked)
}

// forREPL reports whether REPL mode would take a message: one that is all code in
// backticks, or "quit". It leaves the bot's other commands alone, even if they hold code.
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
	text, ours := matchCommand(c.trigger, l.dg, m.Content)
	rest, routed := cutHead(m.Content, earlier.head)
	switch {
	case age > c.config.EditWindow, !known && !c.seen.wouldKnow(m):
		ours = false
	case routed:
		ours = true
		l.consider(m, commandText{text: rest, via: viaEdit, head: earlier.head})
	case ours && l.attached.Load() > 0:
		l.consider(m, commandText{text: text, via: viaEdit})
	case known && !ours && c.forREPL(m.Content) && c.replies.has(m.ID):
		ours = true
		l.consider(m, commandText{text: m.Content, via: viaREPL})
	case known && !ours:
		c.seen.claim(m, earlier.head)
	}
	c.recorder.addChannelMessage(l.dg, conversation.Edit, m, ours)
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

// consider queues a message that may be an invocation. When its time comes, the
// message is checked for being new, its author for their rights, and it is served.
func (l *listener) consider(m *discordgo.Message, typed commandText) {
	c := l.command
	inv := c.messageInvocation(l.dg, m, typed)
	c.enqueue(inv, func(t *task.Task) {
		l.install()
		if typed.via == viaREPL && !c.sessions.inREPL(inv.sessionKey()) {
			c.sessions.get(inv.sessionKey()).annotate(c.recorder.eventOf(inv))
			if m.EditedTimestamp != nil { // or a later link preview would be taken for this edit
				c.seen.claim(m, "")
			}
			return
		}
		fresh, edited := c.seen.claim(m, typed.head)
		if !fresh {
			return
		}
		if edited {
			inv.via = viaEdit
		}
		refusal := c.access.authorize(t, inv)
		if typed.pasted && (refusal != nil || inv.public || !c.code.readPaste(t, inv)) {
			return
		}
		if refusal != nil {
			c.replies.refuse(inv, refusal)
			return
		}
		c.serve(t, inv)
	})
}
