package chat

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/discordtest"
)

// form is a modal that code has shown, with the values that have been typed so far.
type form struct {
	discordtest.Modal
	values map[string]string
}

func (f *form) nextInput() discordgo.TextInput { return f.Inputs[len(f.values)] }

// isExecCommands tells the exec command's own buttons and form from those that code makes.
func isExecCommands(customID string) bool { return strings.HasPrefix(customID, "execbot:") }

func hasExecButtons(m discordtest.Message) bool {
	return slices.ContainsFunc(m.Buttons(), func(b discordgo.Button) bool { return isExecCommands(b.CustomID) })
}

// buttonName is what a button shows, and what /click takes.
func buttonName(b discordgo.Button) string {
	if b.Label == "" && b.Emoji != nil {
		return b.Emoji.Name
	}
	return b.Label
}

func selectLine(menu discordgo.SelectMenu) string {
	choices := map[discordgo.ComponentType][]string{
		discordgo.UserSelectMenuComponent:        {"users"},
		discordgo.RoleSelectMenuComponent:        {"roles"},
		discordgo.MentionableSelectMenuComponent: {"users and roles"},
		discordgo.ChannelSelectMenuComponent:     {"channels"},
	}[menu.Type()]
	for _, option := range menu.Options {
		choices = append(choices, option.Label)
	}
	text := strings.TrimSpace(menu.Placeholder + " ▾ " + strings.Join(choices, ", "))
	if menu.Disabled {
		return "(" + text + ")"
	}
	return "[" + text + "]"
}

// choose uses the newest select menu that has all the choices.
func (c *chat) choose(ctx context.Context, arguments string) error {
	text := strings.TrimSpace(arguments)
	if word, rest := cutWord(arguments); strings.HasPrefix(word, "#") && strings.Trim(word, "#0123456789") == "" {
		text = strings.TrimSpace(rest)
	}
	if text == "" {
		return errUsage
	}
	var customID string
	var values []string
	m, _, err := c.pick(arguments, "message with a menu that has "+text, func(m discordtest.Message) bool {
		return slices.ContainsFunc(m.Selects(), func(menu discordgo.SelectMenu) bool {
			customID, values = menu.CustomID, c.choices(menu, []string{text}) // a label may have a comma in it
			if values == nil {
				values = c.choices(menu, strings.Split(text, ","))
			}
			return values != nil && !menu.Disabled
		})
	})
	if err != nil {
		return err
	}
	c.echoAction("chose %s on #%d", text, m.number)
	if _, err = c.discord.Select(m.ID, c.userID, customID, values...); err == nil {
		c.settle(ctx) // a form may follow
	}
	return err
}

// choices returns the menu's values for labels or names, or nil if it lacks one.
func (c *chat) choices(menu discordgo.SelectMenu, names []string) (values []string) {
	for _, name := range names {
		name = strings.TrimSpace(name)
		value := ""
		if menu.Type() != discordgo.SelectMenuComponent {
			value = c.screen.idOf(strings.TrimLeft(name, "@#"), menu.Type())
		}
		for _, option := range menu.Options {
			if strings.EqualFold(option.Label, name) {
				value = option.Value
			}
		}
		if value == "" {
			return nil
		}
		values = append(values, value)
	}
	return values
}

// idOf returns the ID of the user, role or channel with that name, if a menu of this kind lists such things.
func (s *screen) idOf(name string, kind discordgo.ComponentType) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id, known := range s.names {
		listedBy := cmp.Or(s.menuKinds[id], discordgo.UserSelectMenuComponent)
		mentionable := kind == discordgo.MentionableSelectMenuComponent && listedBy != discordgo.ChannelSelectMenuComponent
		if strings.EqualFold(known, name) && (listedBy == kind || mentionable) {
			return id
		}
	}
	return ""
}

func (c *chat) vote(_ context.Context, arguments string) error {
	m, text, err := c.pick(arguments, "poll", func(m discordtest.Message) bool { return m.Poll != nil })
	if err != nil || text == "" {
		return cmp.Or(err, errUsage)
	}
	if i := slices.IndexFunc(m.Poll.Answers, func(answer string) bool { return strings.EqualFold(answer, text) }); i >= 0 {
		text = m.Poll.Answers[i]
	}
	if err = c.discord.Vote(m.ID, c.userID, text); err == nil {
		c.echoAction("voted for %s on #%d", text, m.number)
	}
	return err
}

// showFormLocked prints a modal that code has opened. The lines that are typed next fill it in.
func (s *screen) showFormLocked(a discordtest.Action) {
	var labels []string
	for _, input := range a.Modal.Inputs {
		labels = append(labels, input.Label)
	}
	fmt.Fprintf(s.out, "* execbot showed %s the form %s: %s\n\n", s.known(a.UserID), a.Modal.Title, strings.Join(labels, ", "))
	s.form = &form{a.Modal, map[string]string{}}
}

// openForm returns the form that is being filled in, or nil.
func (c *chat) openForm() *form {
	c.screen.mu.Lock()
	defer c.screen.mu.Unlock()
	c.screen.catchUpLocked()
	if c.screen.form != nil {
		c.form, c.screen.form = c.screen.form, nil
	}
	return c.form
}

// fill takes text as the form's next value, and submits the form after its last. A blank line
// keeps the value that the input has. A terminal command or an exec command closes the form instead.
func (c *chat) fill(ctx context.Context, f *form, text string) error {
	isCommand := strings.HasPrefix(text, "/") && !strings.HasPrefix(text, "//")
	if isCommand || strings.HasPrefix(text, c.trigger()) {
		c.form = nil
		c.echoAction("closed the form")
		return c.perform(ctx, text)
	}
	input := f.nextInput()
	f.values[input.CustomID] = cmp.Or(strings.TrimPrefix(text, "/"), input.Value)
	c.echoAction("filled in %s: %s", input.Label, f.values[input.CustomID])
	if len(f.values) < len(f.Inputs) {
		return nil
	}
	c.form = nil
	_, err := c.discord.SubmitModal(f.Modal, f.values)
	if err != nil && c.console.Interactive() { // as in Discord, the form stays open
		c.form = &form{f.Modal, map[string]string{}}
	}
	return err
}
