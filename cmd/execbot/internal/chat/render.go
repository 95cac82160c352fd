package chat

import (
	"fmt"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/internal/ansi"
)

const fence = "```"

// body lays out all that a message holds.
func (s *screen) body(m discordtest.Message) string {
	var lines []string
	if m.Content != "" && m.Author.ID == s.discord.BotID {
		lines = append(lines, s.text(m.Content))
	} else if m.Content != "" {
		lines = append(lines, m.Content)
	}
	for _, embed := range m.Embeds {
		for line := range strings.SplitSeq(s.text(strings.Join(embedLines(embed), "\n")), "\n") {
			lines = append(lines, "┃ "+line)
		}
	}
	for _, file := range m.Files {
		lines = append(lines, fmt.Sprintf("📎 %s (%d bytes)", file.Name, len(file.Data)))
	}
	if m.Poll != nil {
		lines = append(lines, "📊 "+m.Poll.Question+" "+strings.Join(m.Poll.Answers, " / "))
	}
	for _, menu := range m.Selects() {
		lines = append(lines, selectLine(menu))
	}
	var buttons []string
	for _, button := range m.Buttons() {
		if button.Disabled {
			buttons = append(buttons, "("+buttonName(button)+")")
		} else {
			buttons = append(buttons, "["+buttonName(button)+"]")
		}
	}
	if buttons != nil {
		lines = append(lines, strings.Join(buttons, " "))
	}
	return strings.Join(lines, "\n")
}

// text does a little of what Discord's client does: it hides fences, and names mentions outside them.
func (s *screen) text(content string) string {
	if !s.colours {
		content = ansi.Strip(content)
	}
	var lines []string
	inCode := false
	for line := range strings.SplitSeq(content, "\n") {
		if tag, ok := strings.CutPrefix(line, fence); ok && strings.Trim(tag, "abcdefghijklmnopqrstuvwxyz") == "" {
			inCode = !inCode
			continue
		}
		if !inCode && strings.Contains(line, "<") {
			for id, name := range s.names {
				line = strings.NewReplacer("<@"+id+">", "@"+name, "<#"+id+">", "#"+name).Replace(line)
			}
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "\n")
}

func embedLines(e *discordgo.MessageEmbed) (lines []string) {
	add := func(label, text string) {
		if text != "" {
			lines = append(lines, label+text)
		}
	}
	if e.Author != nil {
		add("", e.Author.Name)
	}
	add("", e.Title)
	add("", e.URL)
	add("", e.Description)
	for _, field := range e.Fields {
		add(field.Name+": ", field.Value)
	}
	if e.Thumbnail != nil {
		add("thumbnail: ", e.Thumbnail.URL)
	}
	if e.Image != nil {
		add("image: ", e.Image.URL)
	}
	if e.Footer != nil {
		add("", e.Footer.Text)
	}
	add("", e.Timestamp)
	return lines
}

// describe words an action other than a send or an edit.
func (s *screen) describe(a discordtest.Action) string {
	wording, known := map[discordtest.ActionKind]string{
		discordtest.ActionDelete:         "deleted {message}",
		discordtest.ActionPin:            "pinned {message}",
		discordtest.ActionUnpin:          "unpinned {message}",
		discordtest.ActionReact:          "reacted to {message} with {emoji}",
		discordtest.ActionUnreact:        "removed {user}'s {emoji} from {message}",
		discordtest.ActionClearReactions: "cleared the reactions {emoji} of {message}",
		discordtest.ActionKick:           "kicked {user}",
		discordtest.ActionBan:            "banned {user}",
		discordtest.ActionUnban:          "unbanned {user}",
		discordtest.ActionTimeout:        "set the end of {user}'s time-out to {detail}",
		discordtest.ActionNick:           "set {user}'s nickname to {detail}",
		discordtest.ActionAddRole:        "gave {user} the role {detail}",
		discordtest.ActionRemoveRole:     "took the role {detail} from {user}",
		discordtest.ActionChange:         "{detail}",
	}[a.Kind]
	if !known {
		wording = "did " + string(a.Kind) + ": {detail}"
	}
	message, detail := "", a.Detail
	if a.Message.ID != "" {
		message = s.number(a.Message.ID)
	}
	if detail == "" {
		detail = "none"
	}
	wording = strings.NewReplacer("{message}", message, "{emoji}", a.Emoji, "{user}", s.known(a.UserID), "{detail}", detail).Replace(wording)
	if a.Reason != "" {
		wording += " (" + a.Reason + ")"
	}
	return strings.ReplaceAll(wording, "  ", " ")
}
