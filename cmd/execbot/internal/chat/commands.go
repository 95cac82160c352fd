package chat

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/internal/spell"
	"github.com/execbot/execbot/internal/timespan"
)

var errUsage = errors.New("wrong arguments")

// terminalCommand stands for something that people do in Discord's client other than typing a
// message.
type terminalCommand struct {
	name, arguments, help string
	do                    func(c *chat, ctx context.Context, rest string) error
}

func terminalCommands() []terminalCommand {
	return []terminalCommand{
		{"/edit", "[#N] TEXT", "change your last message", (*chat).edit},
		{"/delete", "[#N]", "delete your last message", (*chat).delete},
		{"/reply", "[#N] TEXT", "reply to the last message", (*chat).reply},
		{"/click", "[#N] LABEL", "press a button", (*chat).click},
		{"/select", "[#N] CHOICE, ...", "choose in a menu", (*chat).choose},
		{"/vote", "[#N] ANSWER", "vote in a poll", (*chat).vote},
		{"/react", "[#N] EMOJI", "react to the last message", (*chat).react},
		{"/unreact", "[#N] EMOJI", "take a reaction back", (*chat).unreact},
		{"/attach", "FILE [TEXT]", "send a file, with a message", (*chat).attach},
		{"/save", "[#N] [PATH]", "save the last attachments, or one as PATH", (*chat).save},
		{"/as", "NAME [TEXT]", "be someone else, from now on or for one message", (*chat).become},
		{"/exec", "[private] [CODE]", "use the slash command; with no code, the next message fills its form", (*chat).slash},
		{"/wait", "DURATION", "let time pass at once", (*chat).wait},
		{"/list", "", "show the messages as they now stand", (*chat).list},
		{"/help", "", "show this", (*chat).help},
		{"/quit", "", "leave, cancelling what is running", func(*chat, context.Context, string) error { return errQuit }},
	}
}

// Help describes the terminal commands.
func Help() string {
	var text strings.Builder
	text.WriteString("Each line is a message; one that opens a ``` fence goes on until it closes.\n\n")
	for _, v := range terminalCommands() {
		fmt.Fprintf(&text, "  %-26s%s\n", v.name+" "+v.arguments, v.help)
	}
	text.WriteString("\nThe lines after a form has opened fill it in; a command closes it.\n")
	text.WriteString("#N picks another message by its number. @execbot mentions the bot, and // sends a leading /.\n")
	return text.String()
}

func completeVerb(before string) (words []string, replace int) {
	for _, v := range terminalCommands() {
		if strings.HasPrefix(v.name, before) {
			words = append(words, v.name+" ")
		}
	}
	return words, len(before)
}

// perform sends text as a message, or carries out the terminal command that it is.
func (c *chat) perform(ctx context.Context, text string) error {
	word, rest := cutWord(text)
	if strings.HasPrefix(text, "//") {
		return c.post(discordtest.Post{Content: text[1:]})
	}
	var names []string
	for _, v := range terminalCommands() {
		names = append(names, v.name)
		if strings.EqualFold(word, v.name) || v.name == "/exec" && strings.EqualFold(word, "/"+c.cfg.Command.Name) {
			err := v.do(c, ctx, rest)
			if errors.Is(err, errUsage) {
				return fmt.Errorf("usage: %s %s", v.name, v.arguments)
			}
			return err
		}
	}
	if strings.HasPrefix(text, "/") && !strings.HasPrefix(c.cfg.Command.Prefix, "/") {
		return fmt.Errorf("there is no %.20s%s", word, cmp.Or(spell.Hint(word, names), "; /help lists the terminal commands"))
	}
	return c.post(discordtest.Post{Content: text})
}

func cutWord(text string) (word, rest string) {
	text = strings.TrimLeftFunc(text, unicode.IsSpace)
	end := strings.IndexFunc(text, unicode.IsSpace)
	if end < 0 {
		return text, ""
	}
	return text[:end], strings.TrimLeftFunc(text[end:], unicode.IsSpace)
}

// pick returns the message that a leading #N names, or else the newest that fits.
func (c *chat) pick(arguments, wanted string, fits func(discordtest.Message) bool) (m numbered, rest string, err error) {
	word, rest := cutWord(arguments)
	number, err := strconv.Atoi(strings.TrimPrefix(word, "#"))
	named := err == nil && strings.HasPrefix(word, "#")
	if !named {
		rest = arguments
	}
	for m := range c.screen.messages() {
		if (!named || m.number == number) && (fits == nil || fits(m.Message)) {
			return m, strings.TrimSpace(rest), nil
		}
	}
	if named {
		return m, rest, fmt.Errorf("%s is not a %s", word, wanted)
	}
	return m, rest, fmt.Errorf("there is no %s", wanted)
}

// echoAction prints what the user did, when the input is piped. On a terminal the typed line is
// already visible.
func (c *chat) echoAction(format string, args ...any) {
	if !c.console.Interactive() {
		fmt.Fprintf(c.console.Out, "* %s %s\n\n", c.screen.name(c.userID), fmt.Sprintf(format, args...))
	}
}

func (c *chat) mine(m discordtest.Message) bool { return m.Author.ID == c.userID }

func (c *chat) edit(_ context.Context, arguments string) error {
	m, text, err := c.pick(arguments, "message of yours", c.mine)
	if err != nil || text == "" {
		return cmp.Or(err, errUsage)
	}
	return c.screen.act(!c.console.Interactive(), func() (discordtest.Message, error) {
		err := c.discord.Edit(m.ID, c.withMention(text))
		edited, _ := c.discord.Message(m.ID)
		return edited, err
	})
}

func (c *chat) delete(_ context.Context, arguments string) error {
	m, rest, err := c.pick(arguments, "message", func(m discordtest.Message) bool { return arguments != "" || c.mine(m) })
	if err != nil || rest != "" {
		return cmp.Or(err, errUsage)
	}
	c.echoAction("deleted #%d", m.number)
	return c.discord.Delete(m.ID)
}

func (c *chat) reply(_ context.Context, arguments string) error {
	m, text, err := c.pick(arguments, "message", nil)
	if err != nil || text == "" {
		return cmp.Or(err, errUsage)
	}
	return c.post(discordtest.Post{ChannelID: m.ChannelID, ReplyTo: m.ID, Content: text})
}

func (c *chat) click(ctx context.Context, arguments string) error {
	label := strings.TrimSpace(arguments)
	if word, rest := cutWord(arguments); strings.HasPrefix(word, "#") {
		label = strings.TrimSpace(rest)
	}
	if label = strings.Trim(label, "[]"); label == "" {
		return errUsage
	}
	var customID string
	find := func() (numbered, error) {
		m, _, err := c.pick(arguments, "message with a button "+label, func(m discordtest.Message) bool {
			for _, button := range m.Buttons() {
				if strings.EqualFold(buttonName(button), label) && !button.Disabled {
					customID = button.CustomID
					return true
				}
			}
			return false
		})
		return m, err
	}
	m, err := find()
	if err != nil && !c.console.Interactive() {
		// A person would wait for the button to appear.
		c.skip(ctx, maxBusyWait, func() bool { _, err := find(); return err == nil })
		m, err = find()
	}
	if err != nil {
		return err
	}
	c.echoAction("clicked %s on #%d", label, m.number)
	if _, err = c.discord.Click(m.ID, c.userID, customID); err == nil && !isExecCommands(customID) {
		c.settle(ctx) // a form may follow
	}
	return err
}

func (c *chat) react(_ context.Context, arguments string) error {
	return c.reaction(arguments, "reacted to #%d with %s", c.discord.React)
}

func (c *chat) unreact(_ context.Context, arguments string) error {
	return c.reaction(arguments, "took back from #%d the reaction %s", c.discord.Unreact)
}

func (c *chat) reaction(arguments, wording string, do func(messageID, userID, emoji string) error) error {
	m, emoji, err := c.pick(arguments, "message", nil)
	if err != nil || emoji == "" {
		return cmp.Or(err, errUsage)
	}
	if err = do(m.ID, c.userID, emoji); err == nil {
		c.echoAction(wording, m.number, emoji)
	}
	return err
}

func (c *chat) become(ctx context.Context, arguments string) error {
	name, text := cutWord(arguments)
	if name = strings.TrimPrefix(name, "@"); name == "" || len(name) > 32 {
		return errUsage
	}
	id, err := c.screen.user(name)
	if err != nil {
		return err
	}
	before := c.userID
	if c.userID = id; text == "" {
		return nil
	}
	defer func() { c.userID = before }()
	return c.perform(ctx, text)
}

func (c *chat) slash(ctx context.Context, code string) error {
	if !c.cfg.Command.Slash {
		return errors.New("the slash command is switched off in the settings")
	}
	options, manner := map[string]any{}, ""
	if word, rest := cutWord(code); strings.EqualFold(word, "private") {
		options["private"], code, manner = true, rest, " privately"
	}
	if code != "" {
		options["code"] = code
	}
	name := strings.ToLower(c.cfg.Command.Name)
	c.echoAction("used /%s%s%s", name, manner, strings.TrimSuffix(": "+code, ": "))
	id, err := c.discord.Slash(c.discord.ChannelID, c.userID, name, options)
	if err != nil || code != "" {
		return err
	}
	answering, cancel := context.WithTimeout(ctx, maxBusyWait)
	defer cancel()
	response, err := c.discord.WaitResponse(answering, id)
	if err != nil || response.Kind != discordtest.ActionModal {
		return err
	}
	return c.fillIn(ctx, response.Modal)
}

func (c *chat) fillIn(ctx context.Context, modal discordtest.Modal) error {
	values := map[string]string{}
	for _, input := range modal.Inputs {
		if c.console.Interactive() {
			fmt.Fprintf(c.console.Out, "%s. Several lines go in a ``` fence.\n", modal.Title)
		}
		text, err := c.read(ctx, input.Label+"> ")
		if err != nil {
			return fmt.Errorf("the form was closed: %w", err)
		}
		values[input.CustomID] = text
		c.echoAction("submitted: %s", text)
	}
	_, err := c.discord.SubmitModal(modal, values)
	return err
}

func (c *chat) wait(ctx context.Context, arguments string) error {
	if _, err := strconv.ParseFloat(strings.TrimSpace(arguments), 64); err == nil {
		arguments += "s"
	}
	d, err := timespan.Parse(arguments)
	if err != nil {
		return fmt.Errorf("usage: /wait DURATION: %w", err)
	}
	c.echoAction("waited %s", d)
	c.screen.setPaused(true)
	c.pass(ctx, d)
	return nil
}

func (c *chat) list(context.Context, string) error {
	var messages []discordtest.Message
	for _, m := range slices.Backward(slices.Collect(c.screen.messages())) {
		messages = append(messages, m.Message)
	}
	c.screen.show(messages)
	return nil
}

func (c *chat) help(context.Context, string) error {
	fmt.Fprintf(c.console.Out, "%s'%s .help' describes the bot's own commands.\n\n", Help(), c.trigger())
	return nil
}
